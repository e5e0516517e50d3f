"""Decides whether the grid can serve any demand that the roads can produce.

Prices cannot tell: where the two sets of demands do not meet, they rise for ever. So each side is asked
about its own set. The grid gives planes under its shortfall, and the roads give the demand that lies
lowest on such a plane. A small LP over both closes in on the least shortfall from above and below.
"""

from dataclasses import dataclass

import numpy as np

from gridlane_coordinator.exchange import Exchange
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import SolverError
from gridlane_shared.wire import AGREED_MW

WEIGHT_NOISE = 1e-7


@dataclass(frozen=True)
class _Plane:
    """``offset_mw + weights · demand`` is at most the shortfall of any demand."""

    weights: Floats
    offset_mw: float


class Feasibility:
    """Bounds on the least shortfall over all possible demands. Each `narrow` costs one call to each side."""

    def __init__(self, exchange: Exchange) -> None:
        self.at_least_mw = 0.0
        self.at_most_mw = np.inf
        self.nearest_mw = np.zeros(exchange.entries.size)
        """The demand whose shortfall is `at_most_mw`."""
        self.by_period_mw = np.zeros(exchange.entries.periods)
        """That shortfall in each period."""
        self._exchange = exchange
        self._demands: list[Floats] = []
        self._planes: list[_Plane] = []
        self._can_waste = False

    @property
    def proven_infeasible(self) -> bool:
        """Whether every demand falls short."""
        return self.at_least_mw > AGREED_MW

    @property
    def settled(self) -> bool:
        """Whether a servable demand is known, or else the least shortfall is."""
        if self.proven_infeasible:
            return self.at_most_mw - self.at_least_mw <= AGREED_MW
        return self.at_most_mw <= AGREED_MW

    @property
    def lacks_supply(self) -> bool:
        """Whether less demand would only help. If not, the grid needs more load somewhere."""
        return all((plane.weights > -WEIGHT_NOISE).all() for plane in self._planes)

    def narrow(self, demand_mw: Floats) -> None:
        """Take in a demand that the roads have produced, and tighten both bounds."""
        if self.settled:
            return
        self._demands.append(demand_mw)
        trial = self._best_mix()[0] if self._planes else demand_mw
        reply = self._exchange.grid.shortfall(trial)
        shortfall_mw = sum(reply.shortfall_mw)
        if shortfall_mw < self.at_most_mw:
            self.at_most_mw, self.nearest_mw = shortfall_mw, trial
            self.by_period_mw = np.array(reply.shortfall_mw)
        if self.settled or reply.status != "optimal":
            return
        weights = self._exchange.entries.vector(reply.prices)
        self._planes.append(_Plane(weights, shortfall_mw - float(weights @ trial)))
        plane = self._best_mix()[1]
        lowest = self._exchange.roads.least_demand(plane.weights)
        if lowest is None:
            self._can_waste = True
        else:
            self._demands.append(lowest)
            self.at_least_mw = max(self.at_least_mw, plane.offset_mw + float(plane.weights @ lowest))

    def _best_mix(self) -> tuple[Floats, _Plane]:
        """The mix of known demands that is lowest under all planes, and the mix of planes that holds it up.

        Where drivers can burn energy in loops, any demand may also be raised. That only widens the roads'
        set, so a proof of infeasibility stays sound.
        """
        from scipy.optimize import linprog

        demands = np.array(self._demands).T
        columns = np.hstack([demands, np.eye(len(demands))]) if self._can_waste else demands
        weights = np.array([plane.weights for plane in self._planes])
        offsets = np.array([plane.offset_mw for plane in self._planes])
        count = columns.shape[1]
        best = linprog(
            c=np.append(np.zeros(count), 1),
            A_ub=np.hstack([weights @ columns, -np.ones((len(offsets), 1))]),
            b_ub=-offsets,
            A_eq=[np.arange(count + 1) < len(self._demands)],
            b_eq=[1],
            bounds=[(0, None)] * count + [(-AGREED_MW, None)],
        )
        if not best.success:
            raise SolverError(f"The search for a servable demand failed: {best.message}")
        shares = -best.ineqlin.marginals
        mixed = np.clip(shares @ weights, -1, 1)
        mixed[np.abs(mixed) < WEIGHT_NOISE] = 0
        return columns @ best.x[:-1], _Plane(mixed, float(shares @ offsets))
