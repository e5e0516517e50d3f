"""The economic dispatch (15) and its prices (17)."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gridlane_ipso.market.backends import NoAnswerError, UnboundedError
from gridlane_ipso.market.forms import Watchlist
from gridlane_ipso.market.grid import Charging, Grid, Pricing
from gridlane_ipso.market.market import Clearing
from gridlane_ipso.market.offers import Offers
from gridlane_ipso.market.solver import MarketSolver
from gridlane_ipso.model import GridModel
from gridlane_ipso.pricing.shortfall import Shortage, demand_moves, find_shortage, total_shortage
from gridlane_ipso.results import GridResult
from gridlane_ipso.results.readout import Operation, tabulate
from gridlane_shared.errors import InputError, Problem, RequestError
from gridlane_shared.wire import AGREED_MW, LARGEST, require_points

_EDGE_MW = 1e-5
"""How far a demand may move in from the edge of what the grid can serve, where prices have no upper end."""

_MOVE_MARKUP = 100
"""Moving a demand that cannot be served costs this many times the dearest generator's price."""


@dataclass(frozen=True, eq=False)
class Dispatch:
    """A demand, its distance from what the grid can serve, and the operation that comes nearest to it."""

    charging: Charging
    shortage: Shortage
    operation: Operation | None = None
    pricing: Pricing | None = None

    @property
    def served(self) -> bool:
        """Whether the grid meets the demand, to within `AGREED_MW`."""
        return not self.shortage.hopeless and self.shortage.mw <= AGREED_MW

    def result(self, grid: Grid) -> GridResult:
        """The owner's tables."""
        summary = GridResult(
            status="optimal" if self.served else "infeasible",
            shortfall_mw=self.shortage.mw,
            causes=() if self.served else self.shortage.causes,
            note=grid.model.note,
        )
        if self.operation is None or self.pricing is None:
            return summary
        return tabulate(summary, grid, self.charging.mw, self.operation, self.pricing)


def dispatch(model: GridModel, demand_mw: Mapping[str, float] | None = None) -> GridResult:
    """The cheapest generation for the grid's own load plus this charging demand, with its prices.

    A point that is not named draws nothing. A demand that the grid cannot serve gives the status
    ``infeasible``, the shortfall and its causes.
    """
    demand_mw = demand_mw or {}
    require_points("demand", demand_mw, model.point_names, every=False)
    for name, mw in demand_mw.items():
        if not (math.isfinite(mw) and 0 <= mw <= LARGEST):
            mend = f"Give a number from 0 to {LARGEST:,.0f}"
            raise RequestError(Problem(f'"{name}" cannot draw {mw:g} MW', mend, where="demand"))
    grid = Grid(model)
    return quote(grid, MarketSolver(Watchlist.of(grid.network)), grid.charging(demand_mw)).result(grid)


def quote(grid: Grid, solver: MarketSolver, charging: Charging, *, within_mw: float = AGREED_MW) -> Dispatch:
    """Dispatch and price a demand. One that is short by at most `within_mw` is priced where it is met."""
    found = serve(grid, solver, charging, within_mw=within_mw)
    if found.shortage.hopeless:
        return replace(found, shortage=total_shortage(grid, solver, charging))
    if found.operation is None or not _on_edge(grid, found):
        return found
    edge_mw, room_mw = found.operation.served_mw, grid.room_mw(charging)
    play = Offers.of(grid.point_bus, np.maximum(edge_mw - room_mw, -_EDGE_MW), np.minimum(edge_mw, _EDGE_MW))
    with suppress(NoAnswerError):
        return replace(found, pricing=grid.pricing(solver.clear(grid.market(edge_mw, play)).multipliers))
    return found


def serve(grid: Grid, solver: MarketSolver, charging: Charging, *, within_mw: float) -> Dispatch:
    """Dispatch a demand, or else the nearest servable one if that is no further than `within_mw`."""
    clearing = solver.try_clear(grid.market(charging.mw)) if (charging.mw <= grid.max_mw).all() else None
    shortage = (
        Shortage(0.0, np.zeros(len(charging.mw))) if clearing else find_shortage(grid, solver, charging)
    )
    if clearing is None:
        if shortage.hopeless or shortage.mw > within_mw:
            return Dispatch(charging, shortage)
        try:
            clearing = _clear_nearest(grid, solver, charging, shortage)
        except UnboundedError:
            cause = "generators without limits can trade power for an endless profit"
            raise InputError(Problem(cause, "Give them a finite Pmin and Pmax", grid.model.source)) from None
    offer_mw, moves_mw = np.split(clearing.mw, [len(grid.generation.offers)])
    served_mw = np.minimum(charging.mw, grid.max_mw)
    if len(moves_mw):
        served_mw -= moves_mw.reshape(2, -1).sum(axis=0)
    operation = Operation(served_mw, offer_mw, clearing.flow_mw)
    return Dispatch(charging, shortage, operation, grid.pricing(clearing.multipliers))


def _clear_nearest(grid: Grid, solver: MarketSolver, charging: Charging, shortage: Shortage) -> Clearing:
    """Of the nearest servable demands, take the cheapest. Moving one has a high but finite price.

    On a meshed grid the very last kW can cost millions per MWh, and no solver is accurate there.
    """
    held_mw = np.minimum(charging.mw, grid.max_mw)
    if shortage.mw == 0:
        with suppress(NoAnswerError):
            return solver.clear(grid.market(held_mw))
    return solver.clear(grid.market(held_mw, demand_moves(grid, charging, _MOVE_MARKUP * grid.top_price)))


def _on_edge(grid: Grid, found: Dispatch) -> bool:
    """Whether prices may have no upper end: the demand was moved, or a price is beyond every cost."""
    dear = found.pricing is not None and np.abs(found.pricing.prices).max(initial=0) > grid.top_price
    return bool(found.shortage.mw > 0 or dear)
