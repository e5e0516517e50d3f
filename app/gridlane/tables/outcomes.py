"""Columns that compare the outcomes of several runs."""

from collections.abc import Sequence

from gridlane.results import Costs
from gridlane_ipso.results.records import Totals
from gridlane_shared.horizon import Horizon
from gridlane_shared.pages.table import Column
from gridlane_shared.pages.units import MW, MWH, TONNES, money


def cost_columns(by_run: Sequence[Costs | None], horizon: Horizon) -> list[Column]:
    """The total cost and its parts, for the runs that have them. Wear and building show if there is any."""
    parts = ["total", "travel", "generation"]
    parts += [part for part in ("wear", "building") if any(getattr(costs, part, 0) for costs in by_run)]
    return [
        Column(f"{part.capitalize()} cost", [getattr(costs, part, None) for costs in by_run], money(horizon))
        for part in parts
    ]


def total_columns(by_run: Sequence[Totals | None]) -> list[Column]:
    """The grid's peak, CO2, curtailment and shed load, for the runs that have them."""
    return [
        Column("Peak", [totals.peak_mw if totals else None for totals in by_run], MW),
        Column("CO2", [totals.co2_t if totals else None for totals in by_run], TONNES),
        Column("Curtailed", [totals.curtailed_mwh if totals else None for totals in by_run], MWH),
        Column("Unserved", [totals.unserved_mwh if totals else None for totals in by_run], MWH),
    ]
