"""The value of an expression, within a budget of work."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from gridlane_shared.arrays import Ints
from gridlane_shared.matpower.library import CONSTANTS, FILLS, FUNCTIONS, OPERATORS, Matrix, scalar
from gridlane_shared.matpower.tokens import LimitError, MatlabError, Rows, Token
from gridlane_shared.reading.findings import quoted

MOST_CELLS = 100_000_000
"""How many numbers a file may compute in all."""

_LEVELS = (
    ("||",),
    ("&&",),
    ("|",),
    ("&",),
    ("==", "~=", "!=", "<", "<=", ">", ">="),
    (":",),
    ("+", "-"),
    ("*", "/", ".*", "./"),
)
_PRECEDENCE = {sign: level for level, signs in enumerate(_LEVELS) for sign in signs}
_PREFIXES = ("-", "+", "~", "!")


@dataclass
class Workspace:
    """Values by name, such as ``mpc.bus``. One that is not understood holds the reason why."""

    values: dict[str, Matrix | MatlabError] = field(default_factory=dict)
    lines: dict[str, list[int]] = field(default_factory=dict)
    """The line of each row, for matrices that were written out."""
    cells_left: float = MOST_CELLS

    def spend(self, cells: float, line: int) -> None:
        """Account for numbers before they are made."""
        self.cells_left -= cells
        if not self.cells_left >= 0:
            raise LimitError(f"the file computes more than the limit of {MOST_CELLS:,} numbers", line)

    def fields(self, struct: str, line: int) -> dict[str, Matrix | MatlabError]:
        """The values of a struct, by what follows its name, such as ``.bus``."""
        self.spend(10 * len(self.values), line)
        prefix = f"{struct}."
        return {name[len(struct) :]: value for name, value in self.values.items() if name.startswith(prefix)}

    def get(self, name: str, line: int) -> Matrix:
        """A variable's value."""
        value = self.values.get(name, self.values.get(name.partition(".")[0]))
        if isinstance(value, MatlabError):
            raise value.with_traceback(None)
        if value is None or name not in self.values:
            mend = "A case file is read and never run, so write the values out as plain numbers"
            raise MatlabError(f"{quoted(name)} is no variable of this file or known function", line, mend)
        return value


class Expression:
    """A cursor over a statement that evaluates what it passes."""

    def __init__(self, tokens: Sequence[Token], workspace: Workspace) -> None:
        self.tokens = tokens
        self.workspace = workspace
        self.position = 0
        self.literal: Rows | None = None
        """The last matrix that was written out."""
        self._ends: list[int] = []

    @property
    def line(self) -> int:
        """The line of the token at the cursor."""
        return self.tokens[min(self.position, len(self.tokens) - 1)].line

    def peek(self, ahead: int = 0) -> str | None:
        """The text of a coming token; None past the end."""
        place = self.position + ahead
        return self.tokens[place].text if place < len(self.tokens) else None

    def take(self, *texts: str) -> str | None:
        """Pass the next token if it is one of these."""
        text = self.peek()
        if text not in texts:
            return None
        self.position += 1
        return text

    def expect(self, text: str | None) -> None:
        """Pass a token that must come next; None stands for the end."""
        if self.peek() != text:
            raise self._unexpected()
        self.position += 1

    def name(self) -> str:
        """Pass a name with its fields, such as ``mpc.bus``."""
        parts: list[str] = []
        while not parts or self.take("."):
            if self.peek() is None or self.tokens[self.position].kind != "name":
                raise self._unexpected()
            parts.append(self.tokens[self.position].text)
            self.position += 1
        return ".".join(parts)

    def value(self, lowest: int = 0) -> Matrix:
        """Pass an expression whose operators bind at least this tightly."""
        left = self._signed(with_powers=True)
        while (level := _PRECEDENCE.get(sign := self.peek() or "", -1)) >= lowest:
            self.position += 1
            right = self.value(level + 1)
            left = self._range(left, right) if sign == ":" else self._apply(sign, left, right)
        return left

    def subscripts(self, matrix: Matrix) -> list[Ints]:
        """Pass ``rows, columns)`` or ``places)``. They count from 0, and may lie past the matrix."""
        sizes = matrix.shape if self._has_second_subscript() else (matrix.size,)
        found: list[Ints] = []
        for size in sizes:
            if found:
                self.expect(",")
            self._ends.append(size)
            whole = self.peek(1) in (",", ")") and self.take(":")
            found.append(np.arange(size) if whole else self._places(self.value()))
            self._ends.pop()
        self.expect(")")
        self.workspace.spend(math.prod(max(len(places), 1) for places in found), self.line)
        return found

    def _has_second_subscript(self) -> bool:
        depth = 0
        for place in range(self.position, len(self.tokens)):
            text = self.tokens[place].text
            depth += (text in ("(", "[", "{")) - (text in (")", "]", "}"))
            if depth < 0 or (depth == 0 and text == ","):
                return depth == 0
        return False

    def _places(self, index: Matrix) -> Ints:
        self.workspace.spend(index.size, self.line)
        flat = index.T.ravel()
        if flat.dtype == np.bool_:
            return np.flatnonzero(flat)
        if not np.all((flat >= 1) & (flat <= MOST_CELLS) & (flat == np.floor(flat))):
            raise MatlabError("an index is no whole number from 1 up", self.line, "Correct the index")
        return flat.astype(np.int64) - 1

    def _signed(self, *, with_powers: bool) -> Matrix:
        """A sign binds less tightly than a power, except within an exponent."""
        signs = []
        while sign := self.take(*_PREFIXES):
            signs.append(sign)
        value = self._operand()
        while with_powers and (sign := self.take("^", ".^", "'", ".'")):
            value = value.T if "'" in sign else self._apply(sign, value, self._signed(with_powers=False))
        for sign in reversed(signs):
            value = self._apply(sign if sign in "+-" else "==", scalar(0), value)
        return value

    def _operand(self) -> Matrix:
        if self.take("("):
            value = self.value()
            self.expect(")")
            return value
        if self.take("["):
            return self._matrix()
        if self._ends and self.take("end"):
            return scalar(self._ends[-1])
        if self.peek() is not None and (token := self.tokens[self.position]).kind == "number":
            self.position += 1
            return scalar(float(token.text.lower().replace("d", "e")))
        name = self.name()
        if name not in self.workspace.values and (builtin := self._builtin(name)) is not None:
            return builtin
        value = self.workspace.get(name, self.line)
        return self._part(value) if self.take("(") else value

    def _part(self, matrix: Matrix) -> Matrix:
        as_column = self.peek() == ":" or (matrix.shape[1] == 1 and len(matrix) > 1)
        places = self.subscripts(matrix)
        if len(places) == 1 and not as_column and len(matrix) > 1 and len(places[0]) > 1:
            raise MatlabError("one index picks several values of a table", self.line, "Give rows and columns")
        try:
            if len(places) == 2:
                return matrix[np.ix_(*places)]
            picked: Matrix = matrix.T.flat[places[0]]
        except IndexError:
            raise MatlabError("an index lies outside its table", self.line, "Correct the index") from None
        return picked[:, None] if as_column else picked[None, :]

    def _builtin(self, name: str) -> Matrix | None:
        if name in CONSTANTS:
            return scalar(CONSTANTS[name])
        if name not in (*FILLS, "size", *(known for known, _ in FUNCTIONS)) or not self.take("("):
            return None
        arguments = [self.value()]
        while self.take(","):
            arguments.append(self.value())
        self.expect(")")
        if function := FUNCTIONS.get((name, len(arguments))):
            return function(*self._matched(*arguments))
        if name == "size" and len(arguments) == 2 and (axis := self._single(arguments[1])) in (1, 2):
            return scalar(arguments[0].shape[int(axis) - 1])
        if name in FILLS and len(arguments) == 2:
            rows, columns = (max(self._single(size), 0) for size in arguments)
            self.workspace.spend(max(rows, 1) * max(columns, 1), self.line)
            return np.full((int(rows), int(columns)), FILLS[name])
        raise MatlabError(f"this use of {name} is not understood", self.line)

    def _matrix(self) -> Matrix:
        blocks: list[Rows] = []
        while not self.take("]"):
            if not self.take(";") and (block := self._block()).values.size:
                width, above = block.values.shape[1], (blocks[-1] if blocks else block).values.shape[1]
                if width != above:
                    cause = f"this row has {width} values and the row above has {above}"
                    raise MatlabError(cause, block.lines[0], "Give every row the same columns")
                blocks.append(block)
        self.workspace.spend(sum(block.values.size for block in blocks), self.line)
        values = np.vstack([block.values for block in blocks]) if blocks else np.zeros((0, 0))
        self.literal = Rows(values, [line for block in blocks for line in block.lines])
        return values

    def _block(self) -> Rows:
        """Pass plain rows, or values that stand side by side."""
        first = self.tokens[self.position]
        if first.rows:
            self.position += 1
            return first.rows
        parts = [self.value()]
        while self.take(",") and self.peek() not in (";", "]"):
            parts.append(self.value())
        if self.peek() not in (";", "]"):
            raise self._unexpected()
        parts = [part for part in parts if part.size] or [np.zeros((0, 0))]
        if len({len(part) for part in parts}) > 1:
            raise MatlabError("the parts of this row differ in height", first.line)
        self.workspace.spend(sum(part.size + 4 * len(part) for part in parts), first.line)
        return Rows(np.hstack(parts), [first.line] * len(parts[0]))

    def _range(self, start: Matrix, second: Matrix) -> Matrix:
        first, step, last = self._single(start), 1.0, self._single(second)
        if self.take(":"):
            step, last = last, self._single(self.value(_PRECEDENCE[":"] + 1))
        length = max((last - first) / step + 1 + 1e-10, 0) if step else 0
        self.workspace.spend(length, self.line)
        return first + step * np.arange(int(length), dtype=np.float64)[None, :]

    def _apply(self, sign: str, left: Matrix, right: Matrix) -> Matrix:
        elementwise = {
            "*": 1 in (left.size, right.size),
            "/": right.size == 1,
            "^": left.size == right.size == 1,
        }
        if not elementwise.get(sign, True):
            raise MatlabError(f"{sign} between matrices is not understood", self.line)
        return OPERATORS[sign](*self._matched(left, right))

    def _matched(self, *matrices: Matrix) -> list[Matrix]:
        """The operands as floats, once their sizes are known to agree and are paid for."""
        try:
            shape = np.broadcast_shapes(*(matrix.shape for matrix in matrices))
        except ValueError:
            raise MatlabError("the sizes of the two sides differ", self.line, "Make them agree") from None
        self.workspace.spend(math.prod(shape), self.line)
        return [matrix.astype(np.float64, copy=False) for matrix in matrices]

    def _single(self, matrix: Matrix) -> float:
        if matrix.size != 1 or not np.isfinite(matrix.item()):
            raise MatlabError("one finite number was expected", self.line)
        return float(matrix.item())

    def _unexpected(self) -> MatlabError:
        text = self.peek()
        cause = "the statement ends too soon" if text is None else f"{quoted(text)} is not understood here"
        return MatlabError(cause, self.line)
