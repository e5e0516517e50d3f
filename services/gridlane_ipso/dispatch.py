"""The economic dispatch (15) and its prices (17)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridlane_ipso.grid import Charging, Grid, Pricing
from gridlane_ipso.model import GridModel
from gridlane_ipso.offers import Offers
from gridlane_ipso.readout import Operation, tabulate
from gridlane_ipso.results import GridResult
from gridlane_ipso.shortfall import Lack, find_lack
from gridlane_ipso.solver.backends import UnboundedError
from gridlane_ipso.solver.clearer import Clearer
from gridlane_ipso.solver.forms import Watchlist
from gridlane_ipso.solver.market import Clearing
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError, Problem, RequestError
from gridlane_shared.wire import AGREED_MW, LARGEST, require_points

_EDGE_MW = 1e-5
"""How far a demand may move in from the edge of what the grid can serve, where prices have no upper end."""


@dataclass(frozen=True, eq=False)
class Dispatch:
    """A demand, its distance from what the grid can serve, and the operation that comes nearest to it."""

    charging: Charging
    lack: Lack
    operation: Operation | None = None
    pricing: Pricing | None = None

    @property
    def served(self) -> bool:
        """Whether the grid meets the demand, to within `AGREED_MW`."""
        return self.lack.nearest_mw is not None and self.lack.mw <= AGREED_MW

    def result(self, grid: Grid) -> GridResult:
        """The owner's tables."""
        summary = GridResult(
            status="optimal" if self.served else "infeasible",
            shortfall_mw=self.lack.mw,
            causes=() if self.served else self.lack.causes,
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
    return serve(grid, Clearer(Watchlist.of(grid.network)), grid.charging(demand_mw)).result(grid)


def serve(grid: Grid, clearer: Clearer, charging: Charging, *, within_mw: float = AGREED_MW) -> Dispatch:
    """Dispatch a demand, or else the nearest servable one if that is no further than `within_mw`."""
    clearing = clearer.try_clear(grid.market(charging.mw)) if (charging.mw <= grid.max_mw).all() else None
    if clearing:
        served_mw, lack = charging.mw, Lack(0.0, charging.mw, np.zeros(len(charging.mw)))
    else:
        lack = find_lack(grid, clearer, charging)
        if lack.nearest_mw is None or lack.mw > within_mw:
            return Dispatch(charging, lack)
        served_mw, clearing = _serve_edge(grid, clearer, lack.nearest_mw, grid.room_mw(charging))
    operation = Operation(served_mw, clearing.mw[: len(grid.fleet.offers)], clearing.flow_mw)
    return Dispatch(charging, lack, operation, grid.pricing(clearing.multipliers))


def _serve_edge(grid: Grid, clearer: Clearer, edge_mw: Floats, room_mw: Floats) -> tuple[Floats, Clearing]:
    play = Offers.of(grid.point_bus, np.maximum(edge_mw - room_mw, -_EDGE_MW), np.minimum(edge_mw, _EDGE_MW))
    try:
        clearing = clearer.clear(grid.market(edge_mw, play))
    except UnboundedError:
        cause = "generators without limits can trade power for an endless profit"
        raise InputError(Problem(cause, "Give them a finite Pmin and Pmax", grid.model.source)) from None
    return edge_mw - clearing.mw[len(grid.fleet.offers) :], clearing
