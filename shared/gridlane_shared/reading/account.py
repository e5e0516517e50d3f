"""The account of how tables were understood, which `init` and `check` print."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_lines: ContextVar[list[str] | None] = ContextVar("account", default=None)


@contextmanager
def recording() -> Iterator[list[str]]:
    """A list that gains a sentence for each table that is read inside the block."""
    lines: list[str] = []
    token = _lines.set(lines)
    try:
        yield lines
    finally:
        _lines.reset(token)


def record(file: str, text: str) -> None:
    """Say how a file was read. A reading with no file's name is only a trial."""
    lines, line = _lines.get(), f"{file}: {text}."
    if file and lines is not None and line not in lines:
        lines.append(line)
