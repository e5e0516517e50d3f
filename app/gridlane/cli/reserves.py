"""``gridlane reserves``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gridlane.cli import terminal
from gridlane.cli.options import AsJson, option
from gridlane.cli.terminal import say, show_table
from gridlane_shared import currency

if TYPE_CHECKING:
    from gridlane_ipso.results import ReserveResult

_ROWS_SHOWN = 30
_MEANINGS = {
    "sampled": "This is a lower estimate: it corrects only a sample of the violations.",
    "exact": "These are the cheapest reserves that correct every such violation.",
    "conservative": "These reserves correct every such violation.",
}


def reserves(
    grid: Annotated[Path, typer.Argument(metavar="GRID.toml", help="The grid operator's file.")],
    imbalance: Annotated[float, typer.Option(metavar="MW", help="The most that supply may miss demand by.")],
    overload: Annotated[float, typer.Option(metavar="MW", help="The most that a line may be overloaded by.")],
    method: Literal["conservative", "exact", "sampled"] = option(
        "", "A cover for any grid, the optimum for a small one, or a lower estimate.", "conservative"
    ),
    as_json: AsJson = False,
) -> None:
    """Size reserves for an imbalance and for overloaded lines."""
    from gridlane_ipso.files import load_grid
    from gridlane_ipso.service.operator import size_reserves

    model = load_grid(grid)
    currency.use(model)
    terminal.warn(model.warnings)
    with terminal.console(stderr=True).status("Sizing reserves"):
        result = size_reserves(model, imbalance, overload, method)
    if as_json:
        terminal.print_json({"format": model.horizon.format, **result.model_dump()})
        return
    _show(result)
    if model.note:
        terminal.say(model.note)


def _show(result: "ReserveResult") -> None:
    from gridlane_shared.horizon import by_period

    total_mw, least_mw = by_period(result.total_mw), by_period(result.lower_bound_mw or 0.0)
    amount = f"{'up to ' * (len(total_mw) > 1)}{total_mw.max():,.2f} MW"
    say(f"Reserves ({result.method}): {amount} for ${result.cost:,.2f}", "bold")
    say(f"Imbalance up to {result.imbalance_mw:,g} MW, and overloads up to {result.overload_mw:,g} MW.")
    say(_MEANINGS[result.method])
    if result.method == "conservative" and result.lower_bound_cost:
        waste = 1 - result.lower_bound_cost / result.cost
        say(
            f"No cover needs less than {least_mw.max():,.2f} MW or ${result.lower_bound_cost:,.2f}, "
            f"so at most {waste:.1%} of the cost is waste."
        )
    most_mw = ((bus, by_period(mw).max()) for bus, mw in result.by_bus.items())
    held = sorted(((bus, mw) for bus, mw in most_mw if round(mw, 2)), key=lambda row: -row[1])
    if held:
        part = "" if len(held) <= _ROWS_SHOWN else f" (largest {_ROWS_SHOWN} of {len(held):,})"
        headers = [f"Bus{part}", "Reserve (MW)" if len(total_mw) == 1 else "Most in any period (MW)"]
        show_table(headers, [[bus, f"{mw:,.2f}"] for bus, mw in held[:_ROWS_SHOWN]])
