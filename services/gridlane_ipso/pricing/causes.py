"""The limits to blame for a shortfall, read from the phase-one multipliers, in words for the owner."""

import numpy as np

from gridlane_ipso.market.devices.generators import generator_name
from gridlane_ipso.market.grid import Charging, Grid
from gridlane_ipso.market.market import Clearing
from gridlane_ipso.network.rows import INTACT
from gridlane_ipso.results.names import bus_name, line_name
from gridlane_shared.arrays import Floats
from gridlane_shared.tolerances import NOISE_MW

_BLAMED = 1e-4
"""A limit is a cause if one more MW of it removes at least this much shortfall."""

_MOST_CAUSES = 10


def listed(grid: Grid, missing_mw: Floats, surplus_mw: Floats, causes: list[str]) -> tuple[str, ...]:
    """The first few causes. With ``[time]`` they follow the periods that fall short, and their MWh."""
    horizon = grid.model.horizon
    amounts = [
        f"{mw @ grid.hours:,.6g} MWh {what}{grid.model.horizon.at(mw > 0)}"
        for mw, what in ((missing_mw, "are missing"), (surplus_mw, "are surplus, with nowhere to go,"))
        if horizon.stated and mw.any()
    ]
    if len(causes) > _MOST_CAUSES + 1:
        causes = [*causes[:_MOST_CAUSES], f"{len(causes) - _MOST_CAUSES:,} more limits bind"]
    return (*amounts, *causes)


def of_points(grid: Grid, charging: Charging) -> list[str]:
    """The connections that are too small."""
    causes, beyond_mw = [], charging.mw - grid.held_mw(charging)
    for point, mw, over_mw in zip(grid.model.points, charging.mw, beyond_mw, strict=True):
        limit = f"its max_mw is {point.max_mw or 0:,.6g}"
        limit += f" with at most {point.expand_mw:,.6g} to be added" if point.expand_mw else ""
        up_to = "up to " * (grid.periods > 1)
        if (drawing := over_mw > NOISE_MW).any():
            asked = f"is asked for {up_to}{mw.max():,.6g} MW{grid.model.horizon.at(drawing)}"
            causes.append(f'Point "{point.name}" {asked}, and {limit}')
        if (feeding := over_mw < -NOISE_MW).any():
            limit = limit if grid.model.feeds_back else "nothing is fed back without [time]"
            asked = f"is to feed back {up_to}{-mw.min():,.6g} MW{grid.model.horizon.at(feeding)}"
            causes.append(f'Point "{point.name}" {asked}, and {limit}')
    return causes


def of_clearing(grid: Grid, clearing: Clearing) -> list[str]:
    """The islands that are short as a whole, the lines and devices that bind, and the generators behind."""
    return (
        _islands(grid, clearing)
        + _lines(grid, clearing)
        + _rules(grid, clearing)
        + _generators(grid, clearing)
    )


def without_load(grid: Grid) -> list[str]:
    """Why the limits break whatever is shed."""
    flow_mw = np.repeat(grid.network.idle_flow_mw[:, None], grid.periods, axis=1)
    rows, model = grid.limits.broken(flow_mw), grid.model
    causes = [
        f"B{line_name(model, line)[1:]} breaks its "
        + ("rating or angle limits" if outage == INTACT else f"emergency rating{_after(grid, outage)}")
        + " even with no load"
        for line, outage, _ in rows.by_limit()
    ]
    return causes or [
        "The limits of the generators, ramps and stores contradict each other, whatever the load"
    ]


def _islands(grid: Grid, clearing: Clearing) -> list[str]:
    network, market = grid.network, clearing.market
    own = np.arange(len(market.offers)) < len(grid.offers)
    load_mw = network.by_island(market.load_mw)
    least_mw, most_mw = (
        network.by_island(market.supply(np.where(own, end, 0.0)))
        for end in (market.offers.min_mw, market.offers.max_mw)
    )
    causes = []
    for over_mw, limit_mw, words in (
        (load_mw - most_mw, most_mw, "can make at most"),
        (least_mw - load_mw, least_mw, "must make"),
    ):
        for island in np.flatnonzero(over_mw.max(axis=1) > NOISE_MW):
            worst = over_mw[island].argmax()
            slack = bus_name(grid.model, network.slack[island])
            place = "The grid" if network.island_count == 1 else f"The island of bus {slack}"
            when = grid.model.horizon.at(np.arange(grid.periods) == worst)
            load = f"{load_mw[island, worst]:,.6g} MW of load{when}"
            causes.append(f"{place} has {load}, and its generators {words} {limit_mw[island, worst]:,.6g} MW")
    return causes


def _lines(grid: Grid, clearing: Clearing) -> list[str]:
    weights = np.abs(clearing.multipliers.lines)
    order = np.argsort(-weights, kind="stable")
    rows = clearing.multipliers.rows[order[weights[order] > _BLAMED]]
    flow_mw, causes = np.abs(rows.flows(clearing.flow_mw)), []
    for line, outage, same in rows.by_limit():
        mw, rating_mw = flow_mw[same][0], grid.model.limit_mw[line, rows.period[same][0]]
        if outage != INTACT:
            limit = f"emergency rating of {rows.most_mw[same][0]:,.6g} MW{_after(grid, outage)}"
        elif np.isclose(mw, rating_mw, rtol=1e-4):
            limit = f"rating of {rating_mw:,.6g} MW"
        else:
            limit = f"angle limit, with {mw:,.6g} MW"
        name = line_name(grid.model, line)
        when = grid.model.horizon.at(np.isin(range(grid.periods), rows.period[same]))
        causes.append(f"{name[0].upper()}{name[1:]} is at its {limit}{when}")
    return causes


def _rules(grid: Grid, clearing: Clearing) -> list[str]:
    causes = []
    for named in grid.draft.named:
        binding = np.abs(clearing.multipliers.devices[named.rows]) > _BLAMED
        for thing in np.flatnonzero(binding.any(axis=1)).tolist():
            periods = np.append(np.zeros(grid.periods - binding.shape[1], dtype=bool), binding[thing])
            timed = binding.shape[1] > 1 and not periods.all()
            causes.append(f"{named.names[thing]} binds{grid.model.horizon.at(periods) if timed else ''}")
    return list(dict.fromkeys(causes))


def _generators(grid: Grid, clearing: Clearing) -> list[str]:
    generation, bus = grid.generation, grid.model.generators.bus
    output_mw, free = generation.outputs(clearing.mw), generation.most_mw > generation.least_mw
    causes = []
    for index in np.flatnonzero((np.abs(clearing.lmp[bus]) > _BLAMED).any(axis=1)).tolist():
        for sign, end, limit_mw in ((1, "maximum", generation.most_mw), (-1, "minimum", generation.least_mw)):
            at_end = np.isclose(output_mw[index], limit_mw[index], atol=1e-3)
            binding = free[index] & at_end & (sign * clearing.lmp[bus[index]] > _BLAMED)
            if binding.any():
                ends_mw = limit_mw[index, binding]
                size = f" of {ends_mw[0]:,.6g} MW" if np.ptp(ends_mw) == 0 else ""
                name = f"G{generator_name(grid.model, index)[1:]} at bus {bus_name(grid.model, bus[index])}"
                causes.append(f"{name} is at its {end}{size}{grid.model.horizon.at(binding)}")
    return causes


def _after(grid: Grid, outage: int) -> str:
    return f" after the loss of {line_name(grid.model, outage)}"
