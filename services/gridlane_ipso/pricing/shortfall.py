"""A phase-one problem: the 1-norm distance from a demand to those that the grid can serve.

Its subgradient gives the coordinator a Benders feasibility cut.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridlane_ipso.market.backends import InfeasibleError
from gridlane_ipso.market.grid import Charging, Cut, Grid
from gridlane_ipso.market.market import Market
from gridlane_ipso.market.solver import MarketSolver
from gridlane_ipso.pricing import causes
from gridlane_shared.arrays import Floats
from gridlane_shared.tolerances import NOISE_MW, served_within_mw
from gridlane_shared.wire import AGREED_MW


@dataclass(frozen=True, eq=False)
class Shortage:
    """The distance from a demand to the nearest one that the grid can serve."""

    missing_mw: Floats
    """By period: the demand that must go."""
    surplus_mw: Floats
    """By period: the power that nothing can take."""
    slopes: Floats
    """A subgradient of the distance, by point and period. If `hopeless`, 1 for a lack, -1 for a surplus."""
    causes: tuple[str, ...] = ()
    """For the owner only."""
    hopeless: bool = False
    """The grid can serve no demand at all, and the MW are what its own load lacks."""
    negligible: bool = False
    """It is so small that the demand counts as served."""
    connections_alone: bool = False
    """The demand can be served once it is held within each `max_mw`."""

    @classmethod
    def none(cls, grid: Grid) -> Self:
        """That of a demand which is served."""
        nothing_mw, slopes = np.zeros(grid.periods), np.zeros((len(grid.point_bus), grid.periods))
        return cls(nothing_mw, nothing_mw, slopes, negligible=True, connections_alone=True)

    @property
    def by_period(self) -> Floats:
        """The distance in each period."""
        return self.missing_mw + self.surplus_mw

    @property
    def mw(self) -> float:
        """The distance, summed over the periods."""
        return float(self.by_period.sum())


def find_shortage(grid: Grid, solver: MarketSolver, charging: Charging) -> Shortage:
    """The least total MW by which the demand must change.

    If no change is enough, it is the least MW of the grid's own load that must go.
    """
    with solver.costless() as costless:
        return _shortage(grid, costless, charging)


def _shortage(grid: Grid, solver: MarketSolver, charging: Charging) -> Shortage:
    held_mw = grid.held_mw(charging)
    market = _without_costs(grid, grid.market(held_mw, *demand_moves(grid, charging, 1 / grid.weights)))
    clearing = solver.try_clear(market)
    if clearing is None:
        own = _own_shortage(grid, solver, charging, price=0.0)
        if own.mw > AGREED_MW:
            return own
        try:
            clearing = solver.clear(market)
        except InfeasibleError:
            return own
    cut_mw = charging.mw - held_mw + grid.cut_mw(clearing, 2)
    missing_mw, surplus_mw = _by_sign(cut_mw)
    if not (missing_mw.any() or surplus_mw.any()):
        return Shortage.none(grid)
    served = (np.abs(cut_mw) <= served_within_mw(charging.mw)).all()
    inside = np.clip(grid.pricing(clearing.multipliers, clearing.lmp).prices * grid.weights, -1, 1)
    blamed = causes.of_points(grid, charging)
    blamed += causes.of_clearing(grid, clearing) if clearing.cost >= NOISE_MW else []
    return Shortage(
        missing_mw,
        surplus_mw,
        np.where(charging.mw == held_mw, inside, np.sign(charging.mw - held_mw)),
        causes.listed(grid, missing_mw, surplus_mw, blamed),
        negligible=bool((missing_mw + surplus_mw).max() <= AGREED_MW and served),
        connections_alone=clearing.cost < NOISE_MW,
    )


def total_shortage(grid: Grid, solver: MarketSolver, charging: Charging) -> Shortage:
    """For a grid that can serve no demand: the least MW of this demand and of its own load that must go."""
    with solver.costless() as costless:
        return _own_shortage(grid, costless, charging, price=1.0)


def demand_moves(grid: Grid, charging: Charging, price: Floats | float) -> tuple[Cut, Cut]:
    """Offers to cut each point's demand, once held to `max_mw`, and then offers to raise it."""
    held_mw, (least_mw, most_mw) = grid.held_mw(charging), grid.range_mw(charging)
    return Cut(0.0, held_mw - least_mw, price), Cut(held_mw - most_mw, 0.0, -price)


def _without_costs(grid: Grid, market: Market) -> Market:
    """The market with the grid's own offers free of charge."""
    theirs = np.arange(len(market.offers)) >= len(grid.offers)
    offers = market.offers
    return replace(
        market, offers=replace(offers, linear=theirs * offers.linear, quadratic=0 * offers.quadratic)
    )


def _own_shortage(grid: Grid, solver: MarketSolver, charging: Charging, price: float) -> Shortage:
    """Shed load, or spill what cannot help being made, until the limits hold. Demand moves at this price."""
    held_mw, load_mw, each = grid.held_mw(charging), grid.own_load_mw, 1 / grid.weights
    market = _without_costs(grid, grid.market(held_mw, *demand_moves(grid, charging, price * each)))
    own = replace(market, offers=grid.offers)
    drawn_mw = own.supply(np.minimum(own.offers.max_mw, 0))
    made_mw = own.supply(np.maximum(own.offers.min_mw, 0))
    # A ramp can carry what a generator must do in one period into the others.
    must_draw_mw = np.maximum(load_mw, 0) - drawn_mw.min(axis=1, keepdims=True)
    must_make_mw = np.maximum(-load_mw, 0) + made_mw.max(axis=1, keepdims=True)
    draft, buses = grid.draft.continued(market.offers, market.rules), np.arange(len(load_mw))
    shed, spilt = draft.offer(buses, 0, must_draw_mw, each), draft.offer(buses, -must_make_mw, 0, -each)
    try:
        clearing = solver.clear(replace(market, offers=draft.finished()[0]))
    except InfeasibleError:
        whole_mw, nothing_mw = must_draw_mw.sum(axis=0), np.zeros(grid.periods)
        blamed = causes.listed(grid, nothing_mw, nothing_mw, causes.without_load(grid))
        return Shortage(whole_mw, nothing_mw, np.zeros_like(held_mw), blamed, hopeless=True)
    moved_mw = (charging.mw - held_mw + grid.cut_mw(clearing, 2)) * price
    missing_mw, surplus_mw = _by_sign(np.vstack([clearing.mw[shed] + clearing.mw[spilt], moved_mw]))
    blamed = causes.listed(grid, missing_mw, surplus_mw, causes.of_clearing(grid, clearing))
    direction = np.zeros_like(held_mw) + np.sign(missing_mw - surplus_mw)
    return Shortage(missing_mw, surplus_mw, direction, blamed, hopeless=True)


def _by_sign(cut_mw: Floats) -> tuple[Floats, Floats]:
    """What is cut and what is added in each period, without the solver's rounding."""
    sums_mw = np.array([np.maximum(cut_mw, 0).sum(axis=0), np.maximum(-cut_mw, 0).sum(axis=0)])
    missing_mw, surplus_mw = np.where(sums_mw < NOISE_MW, 0.0, sums_mw)
    return missing_mw, surplus_mw
