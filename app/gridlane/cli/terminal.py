"""What every command prints with. Users' names stay text: they are never read as markup or control codes."""

import json
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridlane.cli.encoding import SPELL_OUT
from gridlane_shared import currency

if TYPE_CHECKING:
    from rich.console import Console
    from rich.text import Text

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


@cache
def console(*, stderr: bool) -> "Console":
    """Standard output for results, or standard error for all else. Rich is slow to load, so that waits."""
    from rich.console import Console

    return Console(markup=False, highlight=False, emoji=False, stderr=stderr)


def plain(value: object, style: str = "") -> "Text":
    """Any value as text, with its control characters spelled out, and money in the scenario's currency."""
    from rich.text import Text

    text = currency.current().shown(str(value))
    return Text(_CONTROL.sub(lambda found: ascii(found.group())[1:-1], text), style=style)


def say(value: object = "", style: str = "") -> None:
    """Print a line of the result."""
    console(stderr=False).print(plain(value, style), soft_wrap=True)


def note(value: object, style: str = "") -> None:
    """Print a line beside the result."""
    console(stderr=True).print(plain(value, style), soft_wrap=True)


def warn(problems: Iterable[object]) -> None:
    """Print each warning."""
    for problem in problems:
        note(f"Warning: {problem}", "yellow")


def show_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], *, text_columns: int = 1, tight: bool = False
) -> None:
    """Print a table whose first columns are text and whose others are numbers, already formatted."""
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=tight)
    for number, header in enumerate(headers):
        table.add_column(plain(header), justify="left" if number < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*(plain(_as_printed(cell)) for cell in row))
    console(stderr=False).print(table)


def show_columns(columns: Mapping[str, Iterable[object]], *, text_columns: int = 1) -> None:
    """The same, from the cells under each header."""
    show_table(list(columns), zip(*columns.values(), strict=True), text_columns=text_columns)


def _as_printed(cell: object) -> str:
    """Columns line up only if they are measured after any spelling out."""
    out = console(stderr=False)
    errors, text = getattr(out.file, "errors", None), currency.current().shown(str(cell))
    return text.encode(out.encoding, SPELL_OUT).decode(out.encoding) if errors == SPELL_OUT else text


def name_report(folder: Path | None, *, as_json: bool) -> None:
    """Say where the report is, if there is one."""
    if folder is not None:
        (note if as_json else say)(f"Report: {folder / 'report.html'}")


def print_json(document: Mapping[str, Any]) -> None:
    """Print the one JSON object that ``--json`` promises."""
    sys.stdout.write(json.dumps(document, allow_nan=False) + "\n")
