"""A run period by period, as far as its results tell: load, fleets, fuels, prices and storage."""

import numpy as np

from gridlane.results import Result
from gridlane.tables.runs import road_results
from gridlane_ipso.view import day as grid_day
from gridlane_itso.view.day import fleet_chart
from gridlane_shared.horizon import by_period, summed
from gridlane_shared.pages.canvas import COLOURS, FAINT, GREEN, VERMILION
from gridlane_shared.pages.page import Block, Chart, Key
from gridlane_shared.pages.periods import during, spells
from gridlane_shared.pages.points import demand_map, price_map
from gridlane_shared.pages.scales import Scale
from gridlane_shared.pages.timelines import NOTHING, Band, stack_chart
from gridlane_shared.pages.units import MW

CHARGING = Scale(MW.label("Charging"), from_zero=True)


def charts(result: Result) -> list[Block]:
    """A run against URLs has only the coordinator's prices and MW to draw."""
    horizon, operators = result.horizon, road_results(result)
    blocks: list[Block] = [_missing(result)] if result.missing_mw_by_period else []
    blocks += grid_day.charts(result.grid) if result.grid else []
    if result.prices:
        blocks.append(fleet_chart(list(operators.values())) if operators else _all_charging(result))
    if result.grid:
        blocks += grid_day.storage_chart(result.grid)
    if result.prices:
        blocks.append(price_map(result.prices, horizon))
    if result.vehicles_mw:
        blocks.append(demand_map(result.vehicles_mw, horizon))
    if len(operators) > 1:
        blocks.append(_by_operator(result))
    return blocks


def _missing(result: Result) -> Chart:
    mw, horizon = by_period(result.missing_mw_by_period or 0.0), result.horizon
    quantity = "Surplus" if result.surplus else "Missing"
    when = spells(horizon, np.flatnonzero(mw >= NOTHING).tolist())
    description = f"At most {MW.amount(mw.max())}. Periods: {when}."
    bands = [Band(Key("", VERMILION), mw)]
    return stack_chart(f"{quantity} power", description, horizon, bands, Scale(MW.label(quantity), True))


def _all_charging(result: Result) -> Chart:
    total = result.charging_mw
    description = (
        f"Charging peaks at {MW.amount(total.max())}{during(result.horizon, int(total.argmax()))}. "
        "Fleets, other load and generation are known only to the operators, whose own pages show them."
    )
    return stack_chart(
        "Charging at all points", description, result.horizon, [Band(Key("", GREEN), total)], CHARGING
    )


def _by_operator(result: Result) -> Chart:
    bands = [
        Band(
            Key(name, COLOURS[number]) if number < len(COLOURS) else Key("Other operators", FAINT),
            summed(roads.demand_mw, result.horizon),
        )
        for number, (name, roads) in enumerate(road_results(result).items())
    ]
    description = "What each operator's vehicles draw, less what they feed back. No operator sees another's."
    return stack_chart("Charging by operator", description, result.horizon, bands, CHARGING)
