"""``gridlane schema``."""

from typing import Annotated, Literal

import typer


def schema(
    kind: Annotated[
        Literal["roads", "grid", "feeders"], typer.Argument(metavar="roads|grid|feeders", help="Which file.")
    ],
) -> None:
    """Print the JSON Schema of roads.toml, grid.toml or feeders.toml."""
    from gridlane.schemas import schema_text

    typer.echo(schema_text(kind), nl=False)
