"""``gridlane reserves``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gridlane.cli.options import AsJson

if TYPE_CHECKING:
    from gridlane_ipso.results import ReserveResult

_ROWS_SHOWN = 30
_MEANINGS = {
    "sampled": "This is a lower estimate: it corrects only a sample of the violations.",
    "exact": "These are the cheapest reserves that correct every such violation.",
    "conservative": "These reserves correct every such violation. Cheaper ones may exist.",
}


def reserves(
    grid: Annotated[Path, typer.Argument(metavar="GRID.toml", help="The grid operator's file.")],
    imbalance: Annotated[float, typer.Option(metavar="MW", help="The most that supply may miss demand by.")],
    overload: Annotated[float, typer.Option(metavar="MW", help="The most that a line may be overloaded by.")],
    method: Annotated[
        Literal["conservative", "exact", "sampled"],
        typer.Option(help="A cover for any grid, the optimum for a small one, or a lower estimate."),
    ] = "conservative",
    as_json: AsJson = False,
) -> None:
    """Size reserves for an imbalance and for overloaded lines."""
    from gridlane.cli import terminal
    from gridlane_ipso.files import load_grid
    from gridlane_ipso.service.operator import size_reserves

    model = load_grid(grid)
    terminal.warn(model.warnings)
    with terminal.err.status("Sizing reserves"):
        result = size_reserves(model, imbalance, overload, method)
    if as_json:
        terminal.print_json({"format": 1, **result.model_dump()})
        return
    _show(result)
    if model.note:
        terminal.say(model.note)


def _show(result: "ReserveResult") -> None:
    from gridlane.cli.terminal import say, show_table

    say(f"Reserves ({result.method}): {result.total_mw:,.2f} MW for ${result.cost:,.2f}", "bold")
    say(f"Imbalance up to {result.imbalance_mw:,g} MW, and overloads up to {result.overload_mw:,g} MW.")
    say(_MEANINGS[result.method])
    held = sorted(((bus, mw) for bus, mw in result.by_bus.items() if round(mw, 2)), key=lambda row: -row[1])
    if held:
        part = "" if len(held) <= _ROWS_SHOWN else f" (largest {_ROWS_SHOWN} of {len(held):,})"
        show_table([f"Bus{part}", "Reserve (MW)"], [[bus, f"{mw:,.2f}"] for bus, mw in held[:_ROWS_SHOWN]])
