"""Decides whether the sellers can serve any demand that the consumers can produce.

Prices cannot tell: where the two sets of demands do not meet, they rise for ever. So each side is asked
about its own set. Sellers give planes under their shortfall, and consumers give the demand that lies
lowest on such a plane. A small LP over both closes in on the least shortfall from above and below: Kelley's
cutting-plane method. Shortfalls here are MW summed over the periods.
"""

from dataclasses import dataclass

import numpy as np

from gridlane_coordinator.bottlenecks import BottleneckWatch
from gridlane_coordinator.certificate import BLAMED, allowed_shortfall
from gridlane_coordinator.market import Market
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import SolverError
from gridlane_shared.wire import AGREED_MW, LARGEST

WEIGHT_NOISE = 1e-7
"""Keeps the rounding in a plane's slopes from deciding whether MW are missing or surplus."""


@dataclass(frozen=True)
class _Plane:
    """``offset_mw + weights · demand`` is at most the shortfall of any demand."""

    weights: Floats
    offset_mw: float


class Feasibility:
    """Bounds on the least shortfall over all possible demands."""

    def __init__(self, market: Market) -> None:
        self.at_least_mw = 0.0
        self.at_most_mw = np.inf
        self.nearest_mw = np.zeros(market.entries.size)
        """The demand whose shortfall is `at_most_mw`."""
        self.presumed = False
        """Whether some planes are only tangents, as an unbalanced feeder's are, which prove nothing."""
        self._by_period_mw = np.zeros(market.horizon.periods)
        self._market = market
        self._allowed_mw = AGREED_MW
        self._demands: list[Floats] = []
        self._planes: list[_Plane] = []
        self._proof = np.zeros(market.entries.size)
        self._can_waste = False
        self._bottlenecks = BottleneckWatch()

    @property
    def proven_infeasible(self) -> bool:
        """Whether every demand falls short."""
        return self.at_least_mw > self._allowed_mw

    @property
    def settled(self) -> bool:
        """Whether a servable demand is known, or else the least shortfall is."""
        if not self.proven_infeasible:
            return self.at_most_mw <= self._allowed_mw
        share = self._market.rules.shortfall_precision
        return self.at_most_mw - self.at_least_mw <= max(self._allowed_mw, share * self.at_least_mw)

    @property
    def lacks_supply(self) -> bool:
        """Whether the proof rests only on demand being too high."""
        return bool((self._proof > -WEIGHT_NOISE).all())

    @property
    def has_surplus(self) -> bool:
        """Whether the proof rests only on demand being too low for what the grid must generate."""
        return bool((self._proof < WEIGHT_NOISE).all() and self._proof.any())

    @property
    def blamed_mw(self) -> Floats:
        """`at_least_mw`, over the periods that its proof rests on, in the nearest demand's proportions."""
        weights = np.abs(self._market.entries.table(self._proof)).max(axis=0, initial=0.0)
        blamed = weights >= BLAMED * weights.max()
        shares = blamed * (self._by_period_mw + WEIGHT_NOISE)
        return np.asarray(shares / shares.sum() * self.at_least_mw)

    def watch(self, rounds: int, prices: Floats, demand_mw: Floats, supply_mw: Floats | None) -> None:
        """Follow a scheme's round. A day's calls are dear, so there the search waits for signs of trouble."""
        if not self._market.rules.thrifty:
            self.narrow(demand_mw)
        elif not self.settled and self._bottlenecks.due(rounds, prices, demand_mw, supply_mw):
            self.look(prices, demand_mw, supply_mw)

    def look(self, prices: Floats, demand_mw: Floats, supply_mw: Floats | None) -> None:
        """Tighten both bounds by a round's demand, and by the bottleneck that its prices show."""
        before_mw = self.at_most_mw
        self._demands.append(demand_mw)
        self._try(demand_mw)
        if self.settled or (self.at_most_mw < before_mw / 2 < np.inf and not self.proven_infeasible):
            return
        trial_mw = None if supply_mw is None else self._bottlenecks.trial(prices, demand_mw, supply_mw)
        if trial_mw is not None and self._try(trial_mw, possible=False):
            self._raise_bound(self._planes[-1])
        self.narrow()

    def narrow(self, demand_mw: Floats | None = None) -> None:
        """Take in any new demand of the roads, and tighten both bounds with one call to each side."""
        if self.settled:
            return
        if demand_mw is not None:
            self._demands.append(demand_mw)
        if self._try(self._best_mix()[0] if self._planes else self._demands[-1]) and not self.settled:
            self._raise_bound(self._best_mix()[1])

    def _try(self, trial_mw: Floats, *, possible: bool = True) -> bool:
        """Ask for a shortfall, and say if that gave a plane. Only a `possible` demand bounds from above."""
        market = self._market
        reply = market.shortfall(trial_mw)
        shortfall_mw = sum(reply.shortfall_mw)
        if possible and shortfall_mw < self.at_most_mw:
            self.at_most_mw, self.nearest_mw = shortfall_mw, trial_mw
            self._by_period_mw = np.array(reply.shortfall_mw)
            self._allowed_mw = allowed_shortfall(market, trial_mw, shortfall_mw)
        doubt_mw = reply.doubt_mw if reply.doubt_mw < LARGEST else 0.0
        if reply.status != "optimal" or shortfall_mw <= doubt_mw:
            return False
        self.presumed |= doubt_mw != reply.doubt_mw
        weights = market.entries.vector(reply.prices)
        self._planes.append(_Plane(weights, shortfall_mw - doubt_mw - float(weights @ trial_mw)))
        return True

    def _raise_bound(self, plane: _Plane) -> None:
        lowest = self._market.least_demand(plane.weights)
        if lowest is None:
            self._can_waste = True
            return
        self._demands.append(lowest)
        if (bound_mw := plane.offset_mw + float(plane.weights @ lowest)) > self.at_least_mw:
            self.at_least_mw, self._proof = bound_mw, plane.weights

    def _best_mix(self) -> tuple[Floats, _Plane]:
        """The mix of known demands that is lowest under all planes, and the mix of planes that holds it up.

        Where drivers can burn energy in loops, any demand may also be raised. That only widens the roads'
        set, so a proof of infeasibility stays sound.
        """
        from scipy.optimize import linprog

        demands = np.array(self._demands).T
        weights = np.array([plane.weights for plane in self._planes])
        offsets = np.array([plane.offset_mw for plane in self._planes])
        heights = np.hstack([weights @ demands, weights]) if self._can_waste else weights @ demands
        count, known = heights.shape[1], len(self._demands)
        best = linprog(
            c=np.append(np.zeros(count), 1),
            A_ub=np.hstack([heights, -np.ones((len(offsets), 1))]),
            b_ub=-offsets,
            A_eq=[np.arange(count + 1) < known],
            b_eq=[1],
            bounds=[(0, None)] * count + [(-AGREED_MW, None)],
        )
        if not best.success:
            raise SolverError(f"The search for a servable demand failed: {best.message}")
        shares = -best.ineqlin.marginals
        mixed = np.clip(shares @ weights, -1, 1)
        mixed[np.abs(mixed) < WEIGHT_NOISE] = 0
        wasted_mw = best.x[known:-1] if self._can_waste else 0.0
        return demands @ best.x[:known] + wasted_mw, _Plane(mixed, float(shares @ offsets))
