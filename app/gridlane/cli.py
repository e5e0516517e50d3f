"""The ``gridlane`` command: its list of subcommands, and how errors become exit statuses."""

import logging
import sys
from importlib import import_module
from importlib.util import find_spec

import typer

from gridlane_shared.errors import GridlaneError

COMMANDS = ("demo", "init", "check", "run", "sweep", "report", "serve", "coordinate")
COMMANDS += ("assign", "route", "dispatch", "reserves", "schema")

app = typer.Typer(
    help="Price a road network and a power grid together.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for _name in COMMANDS:
    if find_spec(f"gridlane.commands.{_name}"):
        _command = getattr(import_module(f"gridlane.commands.{_name}"), _name)
        if isinstance(_command, typer.Typer):
            app.add_typer(_command, name=_name)
        else:
            app.command(_name)(_command)


@app.callback()
def _start() -> None:
    logging.basicConfig(format="%(message)s")


def main() -> None:
    """Run a command. An error of Gridlane's own ends it with a message and no traceback."""
    try:
        app(prog_name="gridlane")
    except GridlaneError as error:
        from gridlane.terminal import note

        note(f"Error: {error}", "red")
        sys.exit(error.exit_status)
