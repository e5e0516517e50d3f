"""MATLAB text as statements of tokens. Runs of plain numeric rows, the bulk of a case, are one token."""

import re
from array import array
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from gridlane_shared.arrays import Floats

DEEPEST = 32
MOST_TOKENS = 1_000_000
"""Not counting the numbers of plain rows."""


class MatlabError(Exception):
    """Something at a line that is wrong, or beyond what is understood."""

    def __init__(self, cause: str, line: int, mend: str = "Write the values out as plain numbers") -> None:
        super().__init__(cause)
        self.cause, self.line, self.mend = cause, line, mend


class LimitError(MatlabError):
    """The file asks for more than a stated limit allows."""


class Cells(MatlabError):
    """A cell array of plain text and numbers, such as a list of names. No table can be made from it."""

    def __init__(self, name: str, line: int, rows: list[list[str]]) -> None:
        super().__init__(f"{name} is a cell array, where numbers were expected", line)
        self.rows = rows


class Rows(NamedTuple):
    """Rows of a matrix, with the line of each."""

    values: Floats
    lines: list[int]


class Token(NamedTuple):
    """A word of a statement."""

    kind: Literal["number", "name", "string", "sign", "rows"]
    text: str
    line: int
    rows: Rows | None = None


_TOKEN = re.compile(
    r"(?P<space>(?:[^\S\n]++|[%#][^\n]*+|\.\.\.[^\n]*+\n?)*+)(?:"
    r"(?P<number>(?:[0-9]++(?:\.(?![*/^']|\.\.)[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?)"
    r"|(?P<name>[A-Za-z]\w*+)|(?P<sign>\.[*/^']|[=~!<>]=|&&|\|\||.|\n)|\Z)"
)
_STRING = re.compile(r"""'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\"""")
_PLAIN_ROW = re.compile(r"((?:[-+0-9.eE \t,]++|Inf|NaN)*+)(?:;[ \t]*+|(?=[%\n\]]))(?:%[^\n]*+)?(\n?)")
_EMPTY_CELL = re.compile(r",[ \t]*+,")
_BLOCK_MARK = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)
CLOSERS = {"(": ")", "[": "]", "{": "}"}


def statements(text: str) -> Iterator[list[Token]]:
    """The statements of a file. Within brackets, commas and semicolons stand for spaces and line ends."""
    return _Scanner(_without_block_comments(text)).statements()


def _without_block_comments(text: str) -> str:
    """Each line of a block becomes an ordinary comment, so that line numbers hold."""
    if "%{" not in text and "#{" not in text:
        return text
    kept, start, depth = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        if mark[1] == "{":
            if depth == 0:
                kept.append(text[start : mark.start()])
                start = mark.start()
            depth += 1
        elif depth:
            depth -= 1
            if depth == 0:
                kept.append("%\n" * text.count("\n", start, mark.end()) + "%")
                start = mark.end()
    if depth:
        raise MatlabError("this block comment never ends", text.count("\n", 0, start) + 1, "Close it with %}")
    return "".join(kept) + text[start:]


class _Scanner:
    def __init__(self, text: str) -> None:
        self.text = text
        self.position = 0
        self.line = 1
        self.open: list[Token] = []
        self.tokens: list[Token] = []

    def statements(self) -> Iterator[list[Token]]:
        for _ in range(MOST_TOKENS):
            token = self._next()
            if token is None and self.open:
                bracket = self.open[-1]
                mend = f"Add its {CLOSERS[bracket.text]}, or check that the file is whole"
                raise MatlabError(f"this {bracket.text} is never closed", bracket.line, mend)
            if token is None or (not self.open and token.text in (";", ",", "\n")):
                if self.tokens:
                    yield self.tokens
                if token is None:
                    return
                self.tokens = []
            else:
                self._add(token)
        raise LimitError(f"the file has over {MOST_TOKENS:,} words outside its plain rows", self.line)

    def _next(self) -> Token | None:
        found = _TOKEN.match(self.text, self.position)
        assert found is not None
        self.line += found["space"].count("\n")
        self.position = found.end()
        if found.lastgroup == "space":
            return None
        text = found["number"] or found["name"] or found["sign"]
        token = Token("number" if found["number"] else "name" if found["name"] else "sign", text, self.line)
        parted = bool(found["space"]) and self._in_list()
        if text == '"' or (text == "'" and (parted or not self._after_value())):
            token = self._string()
        if parted and self._after_value() and self._starts_value(token):
            self.tokens.append(Token("sign", ",", self.line))
        self.line += text == "\n"
        return token

    def _string(self) -> Token:
        found = _STRING.match(self.text, self.position - 1)
        if not found:
            raise MatlabError("a quote is never closed", self.line, "Close it on the same line")
        self.position = found.end()
        return Token("string", found[0], self.line)

    def _in_list(self) -> bool:
        return bool(self.open) and self.open[-1].text != "("

    def _after_value(self) -> bool:
        last = self.tokens[-1] if self.tokens else None
        return last is not None and (last.kind != "sign" or last.text in (")", "]", "}", "'", ".'"))

    def _starts_value(self, token: Token) -> bool:
        """``[1 -2]`` has two values and ``[1 - 2]`` has one."""
        if token.text in ("+", "-"):
            return not self.text[self.position : self.position + 1].isspace()
        return token.kind != "sign" or token.text in ("(", "[", "{", "~", "!", "@")

    def _add(self, token: Token) -> None:
        if token.text in CLOSERS:
            self.open.append(token)
            if len(self.open) > DEEPEST:
                raise LimitError(f"brackets are nested deeper than the limit of {DEEPEST}", token.line)
        elif token.text in CLOSERS.values() and not (
            self.open and CLOSERS[self.open.pop().text] == token.text
        ):
            raise MatlabError(f"this {token.text} closes nothing", token.line, "Check the brackets above it")
        self.tokens.append(token._replace(text=";") if token.text == "\n" else token)
        if self.open and self.open[-1].text == "[" and token.text in ("[", ";", "\n"):
            self._add_plain_rows()

    def _add_plain_rows(self) -> None:
        """Take rows for as long as they hold only numbers, and equally many."""
        values, lines, width = array("d"), [], 0
        while (found := _PLAIN_ROW.match(self.text, self.position)) and found.end() > self.position:
            cells = found[1]
            if "," in cells and _EMPTY_CELL.search(cells):
                break
            try:
                row = array("d", map(float, cells.replace(",", " ").split()))
            except ValueError:
                break
            if row:
                if width and len(row) != width:
                    break
                width = len(row)
                values.extend(row)
                lines.append(self.line)
            self.position = found.end()
            self.line += len(found[2])
        if lines:
            rows = Rows(np.frombuffer(values).reshape(-1, width), lines)
            self.tokens += [Token("rows", "", lines[0], rows), Token("sign", ";", self.line)]
