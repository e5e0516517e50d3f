"""Options that several commands share."""

from collections.abc import Callable
from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import typer

from gridlane_shared.errors import InputError, Problem


def option(value: str, meaning: str, default: object = None, *, name: str = "", **limits: Any) -> Any:
    """An option of one command. `value` is what its help calls the value, or empty to show the type."""
    return typer.Option(default, *filter(None, [name]), metavar=value or None, help=meaning, **limits)


def flag(name: str, meaning: str) -> Any:
    """An option that takes no value, and is off unless given."""
    return typer.Option(False, name, help=meaning)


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


def scheme_options(
    *,
    scheme: Literal["admm", "subgradient", "greedy", "central"] | None = option(
        "", "How prices are found.  [default: admm]"
    ),
    max_rounds: int | None = option(
        "N", "Stop after N rounds.  [default: admm 200, subgradient 500, greedy 50]"
    ),
    step: float | None = option("A", "The step of subgradient or first slope of admm, in $/MWh per MW."),
    dual_step: Literal["explicit", "implicit"] | None = option(
        "", "With subgradient: how the grid moves its prices.  [default: what suits its costs]"
    ),
    reserves: bool = flag("--reserves", "With subgradient: hold reserves in every round."),
    bound: Literal["observed", "paper"] | None = option(
        "", "The bound on violations that sizes the reserves.  [default: observed]"
    ),
) -> None:
    """An option for each of the coordinator's settings."""


CommandT = TypeVar("CommandT", bound=Callable[..., None])


def with_scheme_options(command: CommandT) -> CommandT:
    """Give a command every option of `scheme_options`. They reach it as its ``**`` keywords."""
    own = [one for one in signature(command).parameters.values() if one.kind is not Parameter.VAR_KEYWORD]
    flags = signature(scheme_options).parameters.values()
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
