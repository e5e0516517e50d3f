"""What every command prints with. Users' names stay text: they are never read as markup or control codes."""

import json
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gridlane.cli.encoding import SPELL_OUT
from gridlane_shared import currency

out = Console(markup=False, highlight=False, emoji=False)
"""Standard output, for results."""

err = Console(markup=False, highlight=False, emoji=False, stderr=True)
"""Standard error, for progress, warnings and errors."""

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def plain(value: object, style: str = "") -> Text:
    """Any value as text, with its control characters spelled out, and money in the scenario's currency."""
    text = currency.current().shown(str(value))
    return Text(_CONTROL.sub(lambda found: ascii(found.group())[1:-1], text), style=style)


def say(value: object = "", style: str = "") -> None:
    """Print a line of the result."""
    out.print(plain(value, style), soft_wrap=True)


def note(value: object, style: str = "") -> None:
    """Print a line beside the result."""
    err.print(plain(value, style), soft_wrap=True)


def warn(problems: Iterable[object]) -> None:
    """Print each warning."""
    for problem in problems:
        note(f"Warning: {problem}", "yellow")


def show_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], *, text_columns: int = 1, tight: bool = False
) -> None:
    """Print a table whose first columns are text and whose others are numbers, already formatted."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=tight)
    for number, header in enumerate(headers):
        table.add_column(plain(header), justify="left" if number < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*(plain(_as_printed(cell)) for cell in row))
    out.print(table)


def _as_printed(cell: object) -> str:
    """Columns line up only if they are measured after any spelling out."""
    errors, text = getattr(out.file, "errors", None), currency.current().shown(str(cell))
    return text.encode(out.encoding, SPELL_OUT).decode(out.encoding) if errors == SPELL_OUT else text


def name_report(folder: Path | None, *, as_json: bool) -> None:
    """Say where the report is, if there is one."""
    if folder is not None:
        (note if as_json else say)(f"Report: {folder / 'report.html'}")


def print_json(document: Mapping[str, Any]) -> None:
    """Print the one JSON object that ``--json`` promises."""
    sys.stdout.write(json.dumps(document, allow_nan=False) + "\n")
