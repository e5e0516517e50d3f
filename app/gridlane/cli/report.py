"""``gridlane report``."""

from pathlib import Path
from typing import Annotated

import typer

from gridlane.cli import terminal
from gridlane.cli.options import AsJson

Folder = Annotated[
    Path, typer.Argument(metavar="DIR", help="A saved result, or a folder of them to compare.")
]


def report(folder: Folder, as_json: AsJson = False) -> None:
    """Draw report.html again from saved results."""
    from gridlane.saving import output

    path = output.redraw(folder)
    if as_json:
        terminal.print_json({"report": str(path)})
    else:
        terminal.say(f"The report is in {path}")
