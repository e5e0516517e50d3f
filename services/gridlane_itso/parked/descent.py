"""The fleet's best answer to cell costs that rise with the load, by block coordinate descent.

Vehicles meet only in the cells' loads, so each can take its exact best plan in turn, in a random order and
with Nesterov's momentum. One sweep at fixed prices gives everyone's least bill.
"""

from functools import cached_property
from typing import Any

import numpy as np

from gridlane_itso.assignment.kernels.batteries import (
    Batteries,
    Cells,
    Draws,
    Plans,
    new_offers,
    sweep_batteries,
)
from gridlane_itso.assignment.network.costs import dot
from gridlane_itso.parked.slots import Plugs, Slots
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.deadline import check_deadline

_MOST_INTERPRETED = 50_000
"""Up to so many slots of groups, plain Python takes less time in a run than compiling would."""

_RUN = 16
"""A large fleet is shuffled in runs of so many batteries, which lie together in memory."""
_MOST_RUNS_OF_ONE = 5000

_MOST_SWEEPS = 2000
_MOST_SLOT_VISITS = 2e8
_RELATIVE_ERROR = 0.003
"""A last sweep may make this share of the whole step, since ADMM steers by the differences between steps."""
_SMALL_POINT = 10.0
"""No point's prices may still move by more than this many times what the tolerance allows on average."""


class BlockDescent:
    """The slots as the kernel reads them. Loads, costs and slopes are flat arrays by cell."""

    def __init__(self, slots: Slots, draws: Draws, shape: tuple[int, int], *, compiled: bool = False) -> None:
        """With `compiled`, even a small fleet of groups takes the compiled kernel."""
        self._slots, self.draws, self._shape = slots, draws, shape
        self._batteries = Batteries(
            slots.start.astype(np.uint32), *(getattr(slots, name) for name in Batteries._fields[1:])
        )
        self._longest = int(np.diff(slots.start).max(initial=0))
        self._compiled = compiled or slots.in_diary.any() or len(slots) > _MOST_INTERPRETED

    def load(self, kwh: Floats) -> Floats:
        """By cell, the load if one vehicle of each slot draws this much."""
        mw = np.repeat(self._slots.mw_per_kwh * kwh, self._draws_per_slot) * self.draws.weight
        return np.bincount(self.draws.cell, mw, self._shape[0] * self._shape[1]).astype(np.float64)

    def own_cost(self, charge_kwh: Floats, feed_kwh: Floats) -> float:
        """The drivers' time and the batteries' wear, in dollars an hour summed over the periods."""
        slots, costly = self._slots, self._costly
        per_kwh = slots.time_cost[costly] * charge_kwh[costly] + slots.wear[costly] * feed_kwh[costly]
        return dot(slots.mw_per_kwh[costly], per_kwh)

    def least_bill(self, cost: Floats, *, own_costs: bool = True) -> Plugs:
        """Each vehicle's cheapest plan at fixed costs. A tie goes to no feeding back, then early charging."""
        plans, nothing = Plans(*np.zeros((3, len(self._slots)))), np.zeros(len(self._slots))
        own = self._batteries if own_costs else self._batteries._replace(wear=nothing, time_cost=nothing)
        self._sweep(own, Cells(cost, *np.zeros((2, len(cost)))), plans, np.arange(len(own.start) - 1), 0.0)
        return Plugs(plans.charge_kwh, plans.feed_kwh)

    def minimise(self, base: Floats, slope: Floats, start: Plugs, goal: float) -> Plugs:
        """The plans that cost least where each cell costs ``base + slope * load``.

        It ends once a sweep moves the costs so little that the fleet pays about `goal` too much, in the unit
        of `own_cost`, and each point likewise against its own size.
        """
        plans = Plans(start.charge_kwh.copy(), start.feed_kwh.copy(), np.zeros(len(self._slots)))
        first = load = before = self.load(start.charge_kwh - start.feed_kwh)
        random, streak = np.random.default_rng(0), 0
        for _ in range(min(_MOST_SWEEPS, int(_MOST_SLOT_VISITS / max(len(self._slots), 1)) + 1)):
            momentum, own_cost = streak / (streak + 3), self.own_cost(plans.charge_kwh, plans.feed_kwh)
            ahead = load + momentum * (load - before)
            before, load = load, ahead.copy()
            self._sweep(self._batteries, Cells(base, slope, load), plans, self._shuffled(random), momentum)
            change = dot(load - before, base + slope * (load + before) / 2)
            change += self.own_cost(plans.charge_kwh, plans.feed_kwh) - own_cost
            streak = streak + 1 if change < 0 else 0
            cost_move, whole = slope * np.abs(load - ahead), load - first
            steady = dot(cost_move, np.abs(load - ahead)) <= _RELATIVE_ERROR**2 * dot(slope * whole, whole)
            if self._settled(cost_move, np.abs(load), goal if steady else _RELATIVE_ERROR * goal):
                break
        return Plugs(plans.charge_kwh, plans.feed_kwh)

    def _settled(self, cost_move: Floats, load: Floats, goal: float) -> bool:
        at_stake, size = ((own * load).reshape(self._shape).sum(axis=1) for own in (cost_move, 1.0))
        return bool(at_stake.sum() <= goal and (at_stake * size.sum() <= _SMALL_POINT * goal * size).all())

    def _shuffled(self, random: np.random.Generator) -> Ints:
        count = len(self._batteries.start) - 1
        run = 1 if count <= _MOST_RUNS_OF_ONE else _RUN
        order = (random.permutation(-(-count // run))[:, None] * run + np.arange(run)).ravel()
        return order[order < count]

    def _sweep(self, own: Batteries, cells: Cells, plans: Plans, order: Ints, momentum: float) -> None:
        check_deadline()
        offers = new_offers(self._longest)
        if self._compiled:
            sweep_batteries(own, self.draws, cells, plans, order.astype(np.uint32), momentum, offers)
            return
        # A memoryview yields plain floats, which Python handles several times faster than NumPy's.
        parts: list[Any] = [own, self.draws, cells, plans, offers]
        arrays = [type(part)(*(memoryview(array) for array in part)) for part in parts]
        vars(sweep_batteries)["py_func"](*arrays[:4], order.tolist(), momentum, arrays[4])

    @cached_property
    def _draws_per_slot(self) -> Ints:
        return np.diff(self.draws.start).astype(np.int64)

    @cached_property
    def _costly(self) -> Ints:
        return np.flatnonzero(self._slots.on_road | (self._slots.most_feed_kwh > 0))
