"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object on standard output.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files that are already there.")]

Folder = Annotated[Path, typer.Argument(metavar="FOLDER", help="A folder with roads.toml and grid.toml.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write the results, tables and report to this folder.")
]
Resume = Annotated[bool, typer.Option("--resume", help="Go on from the journal in the --out folder.")]
Ca = Annotated[Path | None, typer.Option(metavar="FILE", help="Trust the certificates in this PEM file.")]

SchemeName = Annotated[
    Literal["admm", "subgradient", "greedy", "central"] | None,
    typer.Option("--scheme", help="How prices are found.  [default: admm]"),
]
MaxRounds = Annotated[
    int | None,
    typer.Option(metavar="N", help="Stop after N rounds.  [default: admm 200, subgradient 500, greedy 50]"),
]
StepSize = Annotated[
    float | None,
    typer.Option(
        "--step", metavar="A", help="The step of subgradient or first slope of admm, in $/MWh per MW."
    ),
]
Reserves = Annotated[bool, typer.Option("--reserves", help="With subgradient: hold reserves in every round.")]
BoundName = Annotated[
    Literal["observed", "paper"] | None,
    typer.Option("--bound", help="The bound on violations that sizes the reserves.  [default: observed]"),
]


def given(**options: Any) -> dict[str, Any]:
    """The options that were set, so that defaults stand in one place and a journal can fill in the rest."""
    return {name: value for name, value in options.items() if value is not None and value is not False}
