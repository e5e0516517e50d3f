"""``gridlane schema``."""

from typing import Annotated, Literal

import typer


def schema(
    kind: Annotated[Literal["roads", "grid"], typer.Argument(metavar="roads|grid", help="Which file.")],
) -> None:
    """Print the JSON Schema of roads.toml or grid.toml."""
    from gridlane.schemas import schema_text

    typer.echo(schema_text(kind), nl=False)
