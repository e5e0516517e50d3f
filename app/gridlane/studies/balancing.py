"""The schedule by which most of a large parked fleet fits on the feeders, without a linear program.

A program of every slot takes seconds for each round of cuts, and column generation takes hundreds of rounds.
This is Chambolle and Pock's primal-dual method: each limit's multiplier grows with its excess, and one sweep
over the vehicles answers. Any multipliers prove an upper bound, so no answer rests on its converging.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from gridlane.results import Limit
from gridlane.studies.feeder_cuts import SLACK_MW, Cut, Hosting
from gridlane_itso.parked import ParkedFleets
from gridlane_itso.parked.descent import BlockDescent
from gridlane_itso.parked.slots import Plugs
from gridlane_shared.arrays import Floats
from gridlane_shared.sparse import assembled

_MOST_ROUNDS = 80
_SWEEPS = 10
"""A round takes one exact flow and one bound, and so many sweeps."""
_AHEAD = 1.03
"""The flow is that of a somewhat larger fleet, to find the limits that are nearly full."""
_LEAST_STEP = 0.05
"""A multiplier moves in proportion to itself plus this share of the largest, so that it can leave zero."""
_NAMED = 0.02
"""A limit is named if its multiplier is this share of the largest."""
_MIXES = np.linspace(0, 1, 21)
_ANY = 1e30
"""A goal that one sweep meets."""
_MOST_JUMP = 0.3
_LEAST_MW = 1e3 * SLACK_MW


@dataclass(frozen=True, eq=False)
class Balanced:
    """A schedule that the feeders carry well."""

    demand_mw: Floats
    """At scale 1, by fleet, point and period."""
    most_scale: float
    """No schedule fits beyond this scale."""
    limits: tuple[Limit, ...]
    """Those that prove it."""


class _Fleet:
    """One operator's vehicles and their latest plans, with wear and time aside. Arrays are for all points."""

    def __init__(self, fleets: ParkedFleets, places: list[int]) -> None:
        free, periods = np.zeros(len(fleets.slots)), fleets.model.horizon.periods
        slots, self._places = replace(fleets.slots, wear=free, time_cost=free), places
        self._stations = np.zeros((len(fleets.model.stations), periods))
        shape = len(places) + len(self._stations), periods
        self._descent = BlockDescent(slots, fleets.draws, shape, compiled=True)
        self._plugs = fleets.unmanaged().plugs

    def least(self, weights: Floats) -> float:
        """The least that any of its demands weighs."""
        cost = self._cells(weights)
        return float(cost @ self._load(self._descent.least_bill(cost)))

    def sweep(self, base: Floats, slope: Floats) -> None:
        """Let each vehicle in turn take its best plan, where a MW costs ``base + slope * MW``."""
        self._plugs = self._descent.minimise(self._cells(base), self._cells(slope), self._plugs, _ANY)

    def write(self, demand_mw: Floats) -> None:
        """Put its demand at its points."""
        demand_mw[self._places] = self._load(self._plugs).reshape(-1, demand_mw.shape[1])[: len(self._places)]

    def _load(self, plugs: Plugs) -> Floats:
        return self._descent.load(plugs.charge_kwh - plugs.feed_kwh)

    def _cells(self, by_point: Floats) -> Floats:
        return np.append(by_point[self._places], self._stations)


class _Iterate:
    """The plans, and a multiplier for the latest tangent to each limit in each period."""

    def __init__(self, fleets: Sequence[_Fleet], shape: tuple[int, int]) -> None:
        self._fleets, self.demand_mw = fleets, np.zeros((len(fleets), *shape))
        for fleet, own in zip(fleets, self.demand_mw, strict=True):
            fleet.write(own)
        self._before_mw = self.demand_mw.sum(axis=0)
        self.cuts: dict[object, Cut] = {}
        self.slopes, self.most_mw, self.pulls = csr_array((0, 0)), np.zeros(0), np.zeros(0)
        self._streaks, self._drift = np.zeros(0), np.zeros(0)

    def watch(self, new: Sequence[Cut]) -> None:
        """A tangent replaces the last one to its limit, and takes over its multiplier."""
        for cut in new:
            if own := cut.limit:
                self.cuts[own.feeder, own.kind, own.name, own.ends, own.period] = cut
        cuts, periods = list(self.cuts.values()), self._before_mw.shape[1]
        terms = ((row, cut.points * periods + cut.period, cut.slopes) for row, cut in enumerate(cuts))
        self.slopes = assembled((len(cuts), self._before_mw.size), *terms).tocsr()
        self.most_mw = np.array([cut.most_mw for cut in cuts]) + SLACK_MW
        added = np.zeros(len(cuts) - len(self.pulls))
        self.pulls = np.append(self.pulls, added + (not self.pulls.any()))
        self._streaks, self._drift = np.append(self._streaks, added), np.zeros(len(cuts))

    def hasten(self) -> None:
        """Repeat a round's move of the multipliers that keep drifting one way, twice as often each time.

        One limit may have to outbid another before any vehicle moves, however little it is passed.
        """
        signs = np.sign(self._drift) * (self.pulls > 0)
        self._streaks = np.where(signs * self._streaks > 0, self._streaks, 0) + signs
        repeats = 2 ** (np.abs(self._streaks) - 2).clip(min=0) - 1
        self.pulls = self.pulls * (1 + (repeats * self._drift).clip(-_MOST_JUMP, _MOST_JUMP))

    def fitting(self, demand_mw: Floats) -> float:
        """The scale at which a demand by fleet meets the first tangent."""
        fullest = float((self.slopes @ demand_mw.sum(axis=0).ravel() / self.most_mw).max())
        return 1 / fullest if fullest > 0 else np.inf

    def bound(self, pulls: Floats) -> float:
        """The scale beyond which every schedule breaks this weighted sum of the tangents."""
        weights = (pulls @ self.slopes).reshape(self._before_mw.shape)
        least = sum(fleet.least(weights) for fleet in self._fleets)
        return float(pulls @ self.most_mw) / least if least > 0 else np.inf

    def step(self) -> tuple[Floats, Floats]:
        """New demands and multipliers. Steps are sized by Pock and Chambolle's diagonal preconditioning."""
        slopes, now_mw = self.slopes, self.demand_mw.sum(axis=0)
        sizes_mw = np.abs(now_mw).mean(axis=1, keepdims=True)
        sizes_mw = np.broadcast_to(sizes_mw + sizes_mw.mean() / 3, now_mw.shape).ravel()
        full = self.pulls @ (slopes @ now_mw.ravel()) / (self.pulls @ self.most_mw)
        excess_mw = slopes @ (2 * now_mw - self._before_mw).ravel() - full * self.most_mw
        excess = (excess_mw / (abs(slopes) @ sizes_mw)).clip(-0.5, 1)
        self._drift += excess
        pulls = (self.pulls + (self.pulls + _LEAST_STEP) * excess).clip(min=0)
        self.pulls, self._before_mw = pulls / pulls.max(), now_mw
        weights = (self.pulls @ slopes).reshape(now_mw.shape)
        stiff = (((self.pulls + _LEAST_STEP) @ abs(slopes) + _LEAST_STEP) / sizes_mw).reshape(now_mw.shape)
        for fleet, own in zip(self._fleets, self.demand_mw, strict=True):
            fleet.sweep(weights + stiff * (self.demand_mw.sum(axis=0) - own - now_mw), stiff)
            fleet.write(own)
        return self.demand_mw.copy(), self.pulls


def balance(
    hosting: Hosting, fleets: Sequence[tuple[ParkedFleets, list[int]]], periods: int, accuracy: float
) -> Balanced | None:
    """For fleets with the places of their points, and `hosting`'s cuts to begin with. The grid is left out.

    None if the feeders seem to set no limit, or to leave next to no room.
    """
    new = [cut for cut in hosting.cuts if cut.limit]
    if not new:
        return None
    now = _Iterate([_Fleet(*own) for own in fleets], (len(hosting.points), periods))
    now.watch(new)
    best_mw, most, limits = now.demand_mw.copy(), np.inf, tuple[Limit, ...]()
    for _ in range(_MOST_ROUNDS):
        mean_mw, pulls = (
            np.mean(own, axis=0) for own in zip(*(now.step() for _ in range(_SWEEPS)), strict=True)
        )
        if (bound := now.bound(pulls)) < most:
            most, limits = bound, tuple(hosting.binding(list(now.cuts.values()), pulls, _NAMED * pulls.max()))
        drawn_mw = float(pulls @ (now.slopes @ mean_mw.sum(axis=0).ravel()))
        if drawn_mw <= 0 or most * np.abs(mean_mw).sum() < _LEAST_MW:
            return None
        now.hasten()
        now.watch(hosting.broken(_AHEAD * float(pulls @ now.most_mw) / drawn_mw * mean_mw.sum(axis=0)))
        best_mw = max((best_mw + share * (mean_mw - best_mw) for share in _MIXES), key=now.fitting)
        if now.fitting(best_mw) >= (1 - accuracy) * most:
            break
    return Balanced(best_mw, most, limits)
