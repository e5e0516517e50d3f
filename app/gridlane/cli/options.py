"""Options that several commands share."""

from collections.abc import Callable
from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import typer

from gridlane_shared.errors import InputError, Problem

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object on standard output.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files that are already there.")]

Folder = Annotated[Path, typer.Argument(metavar="FOLDER", help="A folder with roads.toml and grid.toml.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write the results, tables and report to this folder.")
]
Resume = Annotated[bool, typer.Option("--resume", help="Go on with the unfinished work in the --out folder.")]
Ca = Annotated[Path | None, typer.Option(metavar="FILE", help="Trust the certificates in this PEM file.")]
Dsos = Annotated[
    list[str] | None, typer.Option(metavar="[NAME=]URL", help="A distribution operator. May be repeated.")
]

DemandScale = Annotated[
    float, typer.Option(metavar="X", help="Multiply every trip and every parked fleet by X.")
]
Tolls = Annotated[
    Literal["all", "stations", "none"],
    typer.Option(help="What drivers can be charged: tolls and plug-in fees, only the fees, or neither."),
]

SCHEME_OPTIONS: dict[str, Any] = {
    "scheme": Annotated[
        Literal["admm", "subgradient", "greedy", "central"] | None,
        typer.Option(help="How prices are found.  [default: admm]"),
    ],
    "max_rounds": Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Stop after N rounds.  [default: admm 200, subgradient 500, greedy 50]"
        ),
    ],
    "step": Annotated[
        float | None,
        typer.Option(metavar="A", help="The step of subgradient or first slope of admm, in $/MWh per MW."),
    ],
    "dual_step": Annotated[
        Literal["explicit", "implicit"] | None,
        typer.Option(
            help="With subgradient: how the grid moves its prices.  [default: what suits its costs]"
        ),
    ],
    "reserves": Annotated[
        bool, typer.Option("--reserves", help="With subgradient: hold reserves in every round.")
    ],
    "bound": Annotated[
        Literal["observed", "paper"] | None,
        typer.Option(help="The bound on violations that sizes the reserves.  [default: observed]"),
    ],
}
"""A flag for each of the coordinator's settings."""

CommandT = TypeVar("CommandT", bound=Callable[..., None])


def with_scheme_options(command: CommandT) -> CommandT:
    """Give a command every flag of `SCHEME_OPTIONS`. They reach it as its ``**`` keywords."""
    own = [one for one in signature(command).parameters.values() if one.kind is not Parameter.VAR_KEYWORD]
    flags = [
        Parameter(
            name, Parameter.KEYWORD_ONLY, default=False if name == "reserves" else None, annotation=kind
        )
        for name, kind in SCHEME_OPTIONS.items()
    ]
    command.__signature__ = signature(command).replace(parameters=[*own, *flags])  # type: ignore[attr-defined]
    command.__annotations__ = {one.name: one.annotation for one in (*own, *flags)}
    return command


def given(**options: Any) -> dict[str, Any]:
    """The options that were set, so that defaults stand in one place and a journal can fill in the rest."""
    return {name: value for name, value in options.items() if value is not None and value is not False}


def figure(text: str, periods: int) -> float | list[float]:
    """One number, or one for each period with commas between. Raises `ValueError` for anything else."""
    if periods == 1 or "," not in text:
        return float(text)
    values = [float(part) for part in text.split(",")]
    if len(values) != periods:
        cause = f'"{text}" has {len(values)} values, and there are {periods} periods'
        raise InputError(
            Problem(cause, "Give one for each period, or one for all, with a point for decimals")
        )
    return values
