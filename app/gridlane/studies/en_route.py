"""Where drivers could charge on their way, found as it is needed: Dantzig-Wolfe column generation.

Each share of the trips mixes its own choices. The grid's weights alone would move a city's charging off a few
points at a time, so between two programs the weights also follow the demand (multiplicative weights): they
rise where a point is overfull, and each answer on the way is kept as a column.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridlane.studies.demands import FleetRules
from gridlane_itso.assignment.search.legs import EndlessLoopError
from gridlane_itso.model import RoadModel
from gridlane_itso.service.choices import Choices
from gridlane_itso.service.hops import Draws
from gridlane_shared.arrays import Floats

MOST_SHARES = 400
"""In all periods together, unless that leaves fewer than `LEAST_SHARES` to each."""
LEAST_SHARES = 150

_OPENING_STEPS = 0.3 / (1 + np.arange(24) / 4)
"""By how much a weight grows at a point that has twice its part of the demand, search after search."""
_KEPT = 10
"""How many answers in a row become choices."""
_STEP_RANGE = (0.005, 0.1)
"""Later steps shrink with the gain that is left."""

_NOISE = 1e-6
"""A weight below this share of the largest is a solver's rounding."""


@dataclass(eq=False)
class _Block:
    """Periods whose trips differ only in number. They charge alike until that proves to be a loss."""

    period: int
    ratios: dict[int, float]
    """Each period's trips over those of `period`."""
    known: list[Floats]
    """Demands in `period`, by share and point."""

    def summed(self, by_period: Floats) -> Floats:
        """Weights by point and period, as they bear on the known demands."""
        return np.asarray(by_period[:, list(self.ratios)] @ list(self.ratios.values()))

    def split(self, weights: Floats) -> "_Block":
        """Take out the periods whose weights are least like the heaviest's, as a block of their own."""
        own = weights[:, list(self.ratios)]
        sizes = np.linalg.norm(own, axis=0)
        unlike = 1 - own[:, sizes.argmax()] @ own / np.where(sizes > 0, sizes * sizes.max(), np.inf)
        leaving = unlike >= unlike[sizes > 0].max() / 2
        leaving[sizes.argmax()] = False
        periods = np.array(list(self.ratios))[leaving].tolist()
        return _Block(self.period, {period: self.ratios.pop(period) for period in periods}, list(self.known))


class EnRouteColumns:
    """What one operator's trips are known to be able to draw at scale 1."""

    def __init__(self, roads: RoadModel, points: Sequence[str], most_mw: Floats) -> None:
        """`most_mw` is what each of the grid's `points` lets through."""
        trips, periods = replace(roads, parked=()), roads.horizon.periods
        self._choices = Choices(trips, max(MOST_SHARES // periods, LEAST_SHARES))
        self._rows = np.array([points.index(name) for name in trips.points])
        self._most_mw = most_mw[self._rows]
        self._loops: dict[int, bool] = {}
        """Whether a driver could go round and round to charge at a point, for those that were asked about."""
        self._blocks = _alike_periods(trips)
        even = np.ones(len(self._rows))
        least = self._choices.least(even)
        least_mw = {block: float(self._keep(block, least).sum()) for block in self._blocks}
        self.least_mw = sum(mw * sum(block.ratios.values()) for block, mw in least_mw.items())
        """Summed over the points and periods."""
        self.exact = True
        """False if the last search left out some of what drivers could do."""
        if self.least_mw:
            busiest = max(least_mw, key=least_mw.__getitem__)
            for plans in self._reweighted(even, self._most_mw, busiest, _OPENING_STEPS):
                for block in self._blocks:
                    self._keep(block, plans)

    @property
    def looping(self) -> list[int]:
        """The points, in the operator's order, at which any further demand is possible."""
        return [point for point, loops in self._loops.items() if loops]

    def add_to(self, rules: FleetRules) -> None:
        """Write the known demands down."""
        for block in self._blocks:
            rules.add_mix(self._rows, block.ratios, np.stack(block.known, axis=1))
            for period in block.ratios:
                rules.add_free(self._rows[self.looping], period)

    def price_out(self, weights: Floats, demand_mw: Floats, enough: float) -> float:
        """Add demands that weigh less than the known ones, and return by how much: infinity if unknown.

        The weights are those of a program whose answer was `demand_mw`. Any below zero call for a far slower
        search, so they count as zero for as long as that gains more than `enough`.
        """
        weights = np.where(np.abs(weights) > _NOISE * np.abs(weights).max(), weights, 0.0)[self._rows]
        weights[self.looping] = np.maximum(weights[self.looping], 0)
        self.exact, before = True, (self.looping, len(self._blocks))
        gains = self._priced(weights, lambda own: self._choices.least(np.maximum(own, 0)), enough)
        if (gain := sum(gains.values())) > enough:
            block = max(gains, key=gains.__getitem__)
            period = max(block.ratios, key=lambda period: weights[:, period] @ demand_mw[self._rows, period])
            around = self._nearby(block, block.summed(weights), demand_mw[self._rows, period], gains[block])
            for other in self._blocks:
                for plans in around if other.summed(weights).any() else ():
                    self._keep(other, plans)
        elif weights.min() < 0 and len(self._blocks) == before[1]:
            gain += sum(self._priced(weights, self._exact_pricing, enough).values())
        return gain if (self.looping, len(self._blocks)) == before else np.inf

    def _priced(
        self, weights: Floats, search: Callable[[Floats], Draws], enough: float
    ) -> dict[_Block, float]:
        """Keep each block's least demand, and part its periods if one demand serves them badly."""
        gains, bearable = {}, enough / (2 * len(self._blocks))
        for block in list(self._blocks):
            if not (weighted := [period for period in block.ratios if weights[:, period].any()]):
                continue
            summed = block.summed(weights)
            before = (np.array(block.known) @ summed).min(axis=0)
            shared, loss = self._keep(block, search(summed)), 0.0
            at_stake = shared.sum(axis=0) @ np.abs(weights)
            weighted.sort(
                key={period: -block.ratios[period] * at_stake[period] for period in weighted}.__getitem__
            )
            for period in weighted if len(weighted) > 1 else ():
                own = self._choices.demand_mw(search(weights[:, period]), block.period)
                loss += block.ratios[period] * float(((shared - own) @ weights[:, period]).clip(min=0).sum())
                if loss > bearable:
                    self._blocks.append(block.split(weights))
                    self._blocks[-1].known.append(own)
                    loss = 0.0
                    break
            gains[block] = float((before - shared @ summed).clip(min=0).sum()) + loss
        return gains

    def _nearby(self, block: _Block, weights: Floats, demand_mw: Floats, gain: float) -> list[Draws]:
        """Plans for weights near these, which aim at this demand and fill the points that weigh nothing."""
        weights = np.maximum(weights, 0)
        if not weights.any():
            return []
        left = gain / (gain + float((block.known[-1] @ weights).sum()))
        room_mw = np.where(weights > 0, demand_mw, self._most_mw)
        steps = np.full(_KEPT, np.clip(2 * left, *_STEP_RANGE))
        return self._reweighted(np.maximum(weights, left * weights.mean()), room_mw, block, steps)

    def _reweighted(self, weights: Floats, room_mw: Floats, block: _Block, steps: Floats) -> list[Draws]:
        """The last plans on the way to weights at which the demand is in proportion to the room."""
        room_mw = np.maximum(room_mw, _NOISE * (room_mw.max() if room_mw.max() > 0 else 1))
        plans: list[Draws] = []
        for step in steps:
            plans = [*plans[1 - _KEPT :], self._choices.least(weights)]
            drawn_mw = self._choices.demand_mw(plans[-1], block.period).sum(axis=0)
            if not drawn_mw.any():
                break
            fullness = drawn_mw / room_mw * (weights @ room_mw) / (weights @ drawn_mw)
            weights = weights * np.exp(step * np.minimum(fullness - 1, 3))
        return plans

    def _keep(self, block: _Block, plans: Draws) -> Floats:
        block.known.append(self._choices.demand_mw(plans, block.period))
        return block.known[-1]

    def _exact_pricing(self, weights: Floats) -> Draws:
        """Where there is no least, the points with a weight below zero are probed for loops."""
        if (found := self._least(weights)) is not None:
            return found
        self.exact = False
        for point in np.flatnonzero(weights < 0).tolist():
            if point not in self._loops:
                probe = np.where(np.arange(len(weights)) == point, -1e-3, 1.0)
                self._loops[point] = self._least(probe) is None
        return self._choices.least(np.maximum(weights, 0))

    def _least(self, weights: Floats) -> Draws | None:
        try:
            return self._choices.least(weights)
        except EndlessLoopError:
            return None


def _alike_periods(roads: RoadModel) -> list[_Block]:
    """The periods that have trips, by the table that those come from."""
    tables: dict[int, dict[int, float]] = {}
    for period in range(roads.horizon.periods):
        if volume := float(roads.trips_per_hour(period).sum()):
            table = 0 if roads.table_of_period is None else int(roads.table_of_period[period])
            tables.setdefault(table, {})[period] = volume
    return [
        _Block(busiest, {period: volume / volumes[busiest] for period, volume in volumes.items()}, [])
        for volumes in tables.values()
        for busiest in [max(volumes, key=volumes.__getitem__)]
    ]
