"""The ``gridlane`` command: its list of subcommands, and how errors become exit statuses."""

import atexit
import gc
import logging
import sys
from importlib import import_module
from typing import Annotated

import typer

from gridlane.cli.encoding import tolerate_narrow_encodings
from gridlane.cli.terminal import note
from gridlane_shared import __version__, currency
from gridlane_shared.errors import GridlaneError

COMMANDS = (
    *("demo", "init", "check", "run", "compare", "capacity", "sweep", "report"),
    *("serve", "coordinate", "compose"),
    *("assign", "route", "dispatch", "reserves", "schema"),
)

app = typer.Typer(
    help="Price a road network and a power grid together.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for _name in COMMANDS:
    _command = getattr(import_module(f"gridlane.cli.{_name}"), _name)
    if isinstance(_command, typer.Typer):
        app.add_typer(_command, name=_name)
    else:
        app.command(_name)(_command)


class _TerminalHandler(logging.Handler):
    """Logs as plain text, above any live progress."""

    def emit(self, record: logging.LogRecord) -> None:
        note(self.format(record))


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"gridlane {__version__}")
        raise typer.Exit


@app.callback()
def _start(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    logging.basicConfig(format="%(message)s", handlers=[_TerminalHandler()])
    logging.getLogger("gridlane.progress").setLevel(logging.INFO)


def main() -> None:
    """Run a command. An error of Gridlane's own ends it with a message and no traceback."""
    atexit.register(gc.freeze)  # spares the collector a last pass over all that was loaded
    gc.set_threshold(50_000)  # loading makes many objects and little garbage
    tolerate_narrow_encodings()
    try:
        with currency.using():
            app(prog_name="gridlane")
    except GridlaneError as error:
        note(f"Error: {error}", "red")
        for line in getattr(error, "__notes__", ()):
            note(line)
        sys.exit(error.exit_status)
