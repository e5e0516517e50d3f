"""How far a demand is from one that the grid can serve, and which limits are to blame."""

from dataclasses import dataclass, replace

import numpy as np

from gridlane_ipso.market.backends import InfeasibleError
from gridlane_ipso.market.grid import Charging, Grid
from gridlane_ipso.market.market import Clearing
from gridlane_ipso.market.offers import Offers
from gridlane_ipso.market.solver import MarketSolver
from gridlane_shared.arrays import Floats

NOISE_MW = 1e-6
"""A smaller shortfall is the solver's rounding."""

_BLAMED = 1e-4
"""A limit is a cause if one more MW of it removes at least this much shortfall."""

_MOST_CAUSES = 10


@dataclass(frozen=True, eq=False)
class Shortage:
    """The distance from a demand to the nearest one that the grid can serve."""

    mw: float
    slopes: Floats
    """A subgradient of the distance, by point."""
    causes: tuple[str, ...] = ()
    """For the owner only."""
    hopeless: bool = False
    """The grid can serve no demand at all, and `mw` is what its own load lacks."""


def find_shortage(grid: Grid, solver: MarketSolver, charging: Charging) -> Shortage:
    """The least total MW by which the demand must change.

    If no change is enough, it is the least MW of the grid's own load that must go.
    """
    held_mw = np.minimum(charging.mw, grid.max_mw)
    moves = demand_moves(grid, charging, price=1.0)
    try:
        clearing = _least_relief(grid, solver, held_mw, moves)
    except InfeasibleError:
        return _own_shortage(grid, solver, held_mw, moves.free_of_charge())
    shortage_mw = clearing.cost + float(np.sum(charging.mw - held_mw))
    if shortage_mw < NOISE_MW:
        return Shortage(0.0, np.zeros(len(held_mw)))
    slopes = np.where(charging.mw > held_mw, 1.0, np.clip(clearing.lmp[grid.point_bus], -1, 1))
    causes = _point_causes(grid, charging) + (_causes(grid, clearing) if clearing.cost >= NOISE_MW else [])
    return Shortage(shortage_mw, slopes, _shortened(causes))


def total_shortage(grid: Grid, solver: MarketSolver, charging: Charging) -> Shortage:
    """For a grid that can serve no demand: the least MW of this demand and of its own load that must go."""
    held_mw = np.minimum(charging.mw, grid.max_mw)
    shortage = _own_shortage(grid, solver, held_mw, demand_moves(grid, charging, price=1.0))
    return replace(shortage, mw=shortage.mw + float(np.sum(charging.mw - held_mw)))


def demand_moves(grid: Grid, charging: Charging, price: float) -> Offers:
    """Offers to cut each point's demand, once held to `max_mw`, and then offers to raise it."""
    held_mw = np.minimum(charging.mw, grid.max_mw)
    cuts = Offers.of(grid.point_bus, 0.0, held_mw, linear=price)
    return cuts + Offers.of(grid.point_bus, held_mw - grid.room_mw(charging), 0.0, linear=-price)


def _least_relief(grid: Grid, solver: MarketSolver, charging_mw: Floats, relief: Offers) -> Clearing:
    market = replace(grid.market(charging_mw), offers=grid.generation.offers.free_of_charge() + relief)
    # Generation at no cost loads other lines than a dispatch does, so those stay off the caller's list.
    return replace(solver).clear(market)


def _own_shortage(grid: Grid, solver: MarketSolver, charging_mw: Floats, moves: Offers) -> Shortage:
    """Shed load, or spill what generators cannot help making, until the limits hold."""
    offers, load_mw = grid.generation.offers, grid.model.buses.load_mw
    buses = np.arange(len(load_mw))
    must_draw_mw = np.maximum(load_mw, 0) - grid.network.by_bus(offers.bus, np.minimum(offers.max_mw, 0))
    must_make_mw = np.maximum(-load_mw, 0) + grid.network.by_bus(offers.bus, np.maximum(offers.min_mw, 0))
    shed = Offers.of(buses, 0.0, must_draw_mw, linear=1.0)
    spill = Offers.of(buses, -must_make_mw, 0.0, linear=-1.0)
    no_slopes = np.zeros(len(charging_mw))
    try:
        clearing = _least_relief(grid, solver, charging_mw, moves + shed + spill)
    except InfeasibleError:
        return Shortage(
            float(must_draw_mw.sum()), no_slopes, _shortened(_forced_flow_causes(grid)), hopeless=True
        )
    return Shortage(max(clearing.cost, 0.0), no_slopes, _shortened(_causes(grid, clearing)), hopeless=True)


def _point_causes(grid: Grid, charging: Charging) -> list[str]:
    return [
        f'Point "{point.name}" is asked for {mw:,.6g} MW, and its max_mw is {point.max_mw:,.6g}'
        for point, mw, max_mw in zip(grid.model.points, charging.mw, grid.max_mw, strict=True)
        if mw > max_mw + NOISE_MW
    ]


def _causes(grid: Grid, clearing: Clearing) -> list[str]:
    """The islands that are short as a whole, the lines that bind, and then the generators behind them."""
    weights = np.abs(clearing.multipliers.lines)
    lines = [line for line in np.argsort(-weights, kind="stable") if weights[line] > _BLAMED]
    causes = _island_causes(grid, clearing)
    causes += [
        f"{_line_name(grid, line)} is at its {_limit_name(grid, line, clearing.flow_mw[line])}"
        for line in lines
    ]
    generators = grid.model.generators
    for row, bus, min_mw, max_mw in zip(
        generators.rows, generators.bus, generators.min_mw, generators.max_mw, strict=True
    ):
        if abs(clearing.lmp[bus]) > _BLAMED and max_mw > min_mw:
            end = f"maximum of {max_mw:,.6g}" if clearing.lmp[bus] > 0 else f"minimum of {min_mw:,.6g}"
            causes.append(f"Generator {row} at bus {grid.model.buses.ids[bus]} is at its {end} MW")
    return causes


def _island_causes(grid: Grid, clearing: Clearing) -> list[str]:
    network, offers = grid.network, grid.generation.offers
    load_mw = network.by_island(clearing.market.load_mw)
    least_mw = network.by_island(network.by_bus(offers.bus, offers.min_mw))
    most_mw = network.by_island(network.by_bus(offers.bus, offers.max_mw))
    causes = []
    for island in np.flatnonzero((load_mw > most_mw + NOISE_MW) | (load_mw < least_mw - NOISE_MW)):
        slack_id = grid.model.buses.ids[network.slack[island]]
        place = "The grid" if network.island_count == 1 else f"The island of bus {slack_id}"
        short = load_mw[island] > most_mw[island]
        limit = f"can make at most {most_mw[island]:,.6g}" if short else f"must make {least_mw[island]:,.6g}"
        causes.append(f"{place} has {load_mw[island]:,.6g} MW of load, and its generators {limit} MW")
    return causes


def _forced_flow_causes(grid: Grid) -> list[str]:
    network = grid.network
    return [
        f"{_line_name(grid, line)} breaks its rating or angle limits even with no load"
        for line in np.flatnonzero(network.overload(network.idle_flow_mw) > 0).tolist()
    ]


def _line_name(grid: Grid, line: int) -> str:
    branches, ids = grid.model.branches, grid.model.buses.ids
    return (
        f"Branch {branches.rows[line]} from bus {ids[branches.tail[line]]} to bus {ids[branches.head[line]]}"
    )


def _limit_name(grid: Grid, line: int, flow_mw: float) -> str:
    rating_mw = grid.model.branches.limit_mw[line]
    if np.isclose(abs(flow_mw), rating_mw, rtol=1e-4):
        return f"rating of {rating_mw:,.6g} MW"
    return f"angle limit, with {abs(flow_mw):,.6g} MW"


def _shortened(causes: list[str]) -> tuple[str, ...]:
    if len(causes) <= _MOST_CAUSES + 1:
        return tuple(causes)
    return (*causes[:_MOST_CAUSES], f"{len(causes) - _MOST_CAUSES:,} more limits bind")
