"""Following a file's statements in order. One that might change the data is applied or refused."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from gridlane_shared.arrays import Ints
from gridlane_shared.matpower.expressions import Expression, Workspace
from gridlane_shared.matpower.library import INDEX_FUNCTIONS, Matrix, scalar
from gridlane_shared.matpower.tokens import DEEPEST, Cells, LimitError, MatlabError, Token, statements
from gridlane_shared.reading.findings import quoted

_BLOCKS = ("if", "for", "parfor", "while", "switch", "try")
_ENDS = ("end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction")
_ONLY_PRINT = ("disp", "fprintf", "warning", "clc", "format")
_REACH_VARIABLES = {"eval", "evalc", "evalin", "assignin", "feval", "builtin", "run", "cellfun", "str2func"}
_NEVER_RUN = "A case file is read and never run. Remove this, or save the case again with MATPOWER's savecase"


@dataclass
class Program:
    """What a file returns, and the variables at its end."""

    outputs: list[str] = field(default_factory=list)
    workspace: Workspace = field(default_factory=Workspace)


@dataclass
class _Block:
    line: int
    running: bool
    settled: bool
    """Whether no later branch can run."""


def read_program(text: str) -> Program:
    """Follow the first function of a file, or the whole of a script."""
    program = Program()
    with np.errstate(all="ignore"):
        for tokens in _running_statements(text, program):
            _follow(tokens, program.workspace)
    return program


def _running_statements(text: str, program: Program) -> Iterator[list[Token]]:
    blocks: list[_Block] = []
    for number, tokens in enumerate(statements(text)):
        while tokens and tokens[0].text in ("if", "elseif", "else"):
            tokens = _branch(tokens, blocks, program.workspace)
        word = tokens[0].text if tokens else ""
        running = not blocks or blocks[-1].running
        if word == "function" and number == 0:
            program.outputs = [token.text for token in tokens[1 : _equals(tokens)] if token.kind == "name"]
        elif word == "return" and running:
            return
        elif word == "function" or (word in _ENDS and not blocks and program.outputs):
            break
        elif word in _ENDS and blocks:
            blocks.pop()
        elif word in _BLOCKS and not running:
            blocks.append(_Block(tokens[0].line, running=False, settled=True))
        elif tokens and running:
            yield tokens
    if blocks:
        raise MatlabError("this block has no end", blocks[-1].line, "Close it with end")


def _branch(tokens: list[Token], blocks: list[_Block], workspace: Workspace) -> list[Token]:
    """Enter a branch of an ``if``, and return what follows its condition on the same line."""
    word, line = tokens[0].text, tokens[0].line
    if word == "if":
        blocks.append(_Block(line, running=False, settled=bool(blocks) and not blocks[-1].running))
    if len(blocks) > DEEPEST:
        raise LimitError(f"blocks are nested deeper than the limit of {DEEPEST}", line)
    if not blocks:
        raise MatlabError(f"this {word} has no if", line, "Remove it")
    block, cursor = blocks[-1], Expression(tokens, workspace)
    workspace.spend(len(tokens), line)
    cursor.expect(word)
    if block.settled:
        block.running = False
        return tokens[1:] if word == "else" else []
    condition = scalar(True) if word == "else" else cursor.value()
    workspace.spend(condition.size, line)
    block.running = block.settled = bool(condition.size and condition.all())
    return tokens[cursor.position :]


def _equals(tokens: list[Token]) -> int:
    """The place of an assignment's sign; 0 if the statement has none."""
    return next((place for place, token in enumerate(tokens) if token.text == "="), 0)


def _follow(tokens: list[Token], workspace: Workspace) -> None:
    first, equals = tokens[0], _equals(tokens)
    texts = [token.text for token in tokens]
    if first.text in (*_BLOCKS, *_ENDS) or not _REACH_VARIABLES.isdisjoint(texts):
        raise MatlabError(f"the statement {_opening(tokens)} is not followed", first.line, _NEVER_RUN)
    if texts in (["define_constants"], ["define_constants", "(", ")"]):
        for constants in INDEX_FUNCTIONS.values():
            workspace.values.update({name: scalar(number) for name, number in constants.items()})
    elif equals and first.text == "[":
        _name_columns(tokens[:equals], texts[equals + 1 :], workspace)
    elif equals:
        _assign(tokens, workspace)
    elif first.text not in _ONLY_PRINT and "".join(texts) not in workspace.values:
        raise MatlabError(f"the statement {_opening(tokens)} is not understood", first.line, _NEVER_RUN)


def _opening(tokens: list[Token]) -> str:
    return quoted(" ".join(token.text for token in tokens[:12]), 40)


def _name_columns(targets: list[Token], call: list[str], workspace: Workspace) -> None:
    """Follow ``[PQ, PV, ...] = idx_bus``, which gives numbers by position."""
    names = [token.text for token in targets if token.text not in ("[", ",", "]")]
    numbers = INDEX_FUNCTIONS.get("".join(call).removesuffix("()"), {}).values()
    if len(names) > len(numbers) or not all(name.isidentifier() or name == "~" for name in names):
        raise MatlabError("this assignment to several names is not understood", targets[0].line, _NEVER_RUN)
    workspace.values.update({name: scalar(number) for name, number in zip(names, numbers, strict=False)})


def _assign(tokens: list[Token], workspace: Workspace) -> None:
    """A value that is not understood does no harm until something needs it, as with a list of bus names."""
    cursor, line = Expression(tokens, workspace), tokens[0].line
    name = cursor.name()
    name, nested = ".".join(name.split(".")[:2]), name.count(".") > 1
    if "." not in name and _replace_struct(name, cursor, workspace):
        return
    try:
        if nested:
            raise MatlabError(f"{name} is given fields, where numbers were expected", line)
        if cursor.take("("):
            _assign_part(name, cursor, workspace)
        else:
            _assign_whole(name, cursor, workspace)
    except LimitError:
        raise
    except MatlabError as error:
        workspace.values[name] = error.with_traceback(None)


def _replace_struct(name: str, cursor: Expression, workspace: Workspace) -> bool:
    """Drop a name's fields, and tell whether that is all: ``a = struct()``, or ``a = b`` for a struct."""
    line, rest = cursor.line, [token.text for token in cursor.tokens[1:6]]
    copied = workspace.fields(rest[1], line) if len(rest) == 2 and rest[1] not in workspace.values else {}
    for suffix in workspace.fields(name, line):
        del workspace.values[name + suffix]
    for suffix, value in copied.items():
        workspace.spend(100 if isinstance(value, MatlabError) else 100 + value.size, line)
        workspace.values[name + suffix] = value if isinstance(value, MatlabError) else value.copy()
        workspace.lines[name + suffix] = workspace.lines.get(rest[1] + suffix, [])
    if done := bool(copied) or "".join(rest) in ("=struct", "=struct()"):
        workspace.values.pop(name, None)
    return done


def _assign_whole(name: str, cursor: Expression, workspace: Workspace) -> None:
    cursor.expect("=")
    if (rows := _plain_cells(cursor.tokens[cursor.position :])) is not None:
        raise Cells(name, cursor.line, rows)
    value = cursor.value()
    cursor.expect(None)
    workspace.lines.pop(name, None)
    if cursor.literal and value is cursor.literal.values:
        workspace.values[name], workspace.lines[name] = value, cursor.literal.lines
    else:
        workspace.spend(value.size, cursor.line)
        workspace.values[name] = value.copy()


def _plain_cells(tokens: Sequence[Token]) -> list[list[str]] | None:
    """The rows of ``{'a' 1; 'b' 2}``, or None if the tokens are anything else."""
    if tokens and tokens[-1].text == "'":
        tokens = tokens[:-1]
    if len(tokens) < 2 or (tokens[0].text, tokens[-1].text) != ("{", "}"):
        return None
    rows: list[list[str]] = [[]]
    for kind, text, *_ in tokens[1:-1]:
        if kind in ("string", "number"):
            rows[-1].append(text[1:-1].replace(text[0] * 2, text[0]) if kind == "string" else text)
        elif text == ";":
            rows.append([])
        elif text not in (",", "-", "+"):
            return None
    return [row for row in rows if row]


def _assign_part(name: str, cursor: Expression, workspace: Workspace) -> None:
    line = cursor.line
    matrix = workspace.get(name, line)
    places = cursor.subscripts(matrix)
    cursor.expect("=")
    deletes = (cursor.peek(), cursor.peek(1), cursor.peek(2)) == ("[", "]", None)
    value = cursor.value()
    cursor.expect(None)
    if len(places) == 1:
        changed = _with_values(matrix.T.reshape(-1, 1), places[0], np.arange(1), value, workspace, line)
        workspace.spend(matrix.size, line)
        if changed.size != matrix.size:
            raise MatlabError("an index lies outside its table", line, "Give rows and columns")
        changed = changed.reshape(matrix.T.shape).T
    elif deletes:
        workspace.spend(matrix.size, line)
        changed = _without(matrix, places[0], places[1], line)
    else:
        changed = _with_values(matrix, places[0], places[1], value, workspace, line)
    workspace.values[name] = changed
    if len(changed) != len(matrix):
        workspace.lines.pop(name, None)


def _with_values(
    matrix: Matrix, rows: Ints, columns: Ints, value: Matrix, workspace: Workspace, line: int
) -> Matrix:
    """The matrix with a part replaced. As in MATLAB, it grows with zeros to hold that part."""
    part = (len(rows), len(columns))
    if value.size != 1 and [n for n in value.shape if n != 1] != [n for n in part if n != 1]:
        raise MatlabError("the sizes of the two sides differ", line, "Make them agree")
    shape = np.maximum(matrix.shape, (rows.max(initial=-1) + 1, columns.max(initial=-1) + 1))
    if tuple(shape) != matrix.shape or matrix.dtype != value.dtype:
        workspace.spend(int(shape.prod()), line)
        matrix = np.pad(matrix.astype(np.float64), [(0, more) for more in shape - matrix.shape])
    matrix[np.ix_(rows, columns)] = value if value.size == 1 else value.reshape(part).copy()
    return matrix


def _without(matrix: Matrix, rows: Ints, columns: Ints, line: int) -> Matrix:
    for axis, (gone, others) in enumerate(((rows, columns), (columns, rows))):
        whole = np.array_equal(others, np.arange(matrix.shape[1 - axis]))
        if whole and gone.max(initial=-1) < matrix.shape[axis]:
            return np.delete(matrix, gone, axis=axis)
    raise MatlabError("only whole rows or columns of a table can be deleted", line, "Correct the index")
