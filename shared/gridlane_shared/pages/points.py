"""Prices and MW by delivery point and period, which both operators and the coordinator know."""

from collections.abc import Mapping

from gridlane_shared.horizon import Figure, Horizon, summed
from gridlane_shared.pages.page import Chart, Fact
from gridlane_shared.pages.periods import during
from gridlane_shared.pages.timelines import heat_map
from gridlane_shared.pages.units import MW, PRICE, terms

# From Cynthia Brewer's ColorBrewer. Each darkens steadily, so its order survives any colour blindness.
PRICE_SHADES = ("#ffffcc", "#fed976", "#fd8d3c", "#e31a1c", "#800026")
POWER_SHADES = ("#ffffd9", "#c7e9b4", "#41b6c4", "#225ea8", "#081d58")


def price_map(
    prices: Mapping[str, Figure], horizon: Horizon, thing: str = "point", things: str = "points"
) -> Chart:
    """A heat map of prices."""
    rows = dict(zip(prices, horizon.array(prices.values()), strict=True))
    return heat_map(f"Price by {thing} and period", horizon, rows, things, "Price", PRICE, PRICE_SHADES)


def demand_map(demand_mw: Mapping[str, Figure], horizon: Horizon) -> Chart:
    """A heat map of charging."""
    rows = dict(zip(demand_mw, horizon.array(demand_mw.values()), strict=True))
    return heat_map("Charging by point and period", horizon, rows, "points", "Charging", MW, POWER_SHADES)


def drawn(demand_mw: Mapping[str, Figure], horizon: Horizon) -> float:
    """All the charging, in MWh or an hour's MW."""
    by_point = (sum(mw) if isinstance(mw, list) else mw for mw in demand_mw.values())
    return sum(by_point) * horizon.period_hours


def charging_fact(demand_mw: Mapping[str, Figure], horizon: Horizon, detail: str) -> Fact:
    """All the charging, and its peak where there are periods."""
    total = summed(demand_mw, horizon)
    if horizon.stated:
        detail += f"; at most {MW.amount(total.max())},{during(horizon, int(total.argmax()))}"
    return Fact("Charging", terms(horizon).drawn.amount(drawn(demand_mw, horizon)), detail)
