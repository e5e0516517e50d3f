"""What an operator's parked vehicles answer to prices. Arrays are (point, period), and dollars are for
the horizon.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from gridlane_itso.model import RoadModel
from gridlane_itso.parked.cheapest import cheapest_plugs, fill_in_order
from gridlane_itso.parked.slots import Plugs, cut_slots, within_limits
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.deadline import check_deadline

if TYPE_CHECKING:
    from gridlane_itso.parked.feasible import FeasibleSet
    from gridlane_itso.parked.penalty import PointProgram

_TIE_DECIMALS = 6
"""Prices that agree this far are a tie, so that a solver's rounding does not pick the period."""

_ROUNDING = 1e-12
"""The share of a sum of dollars that arithmetic may have lost."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """When every parked vehicle charges and feeds back. It keeps all of their limits."""

    plugs: Plugs
    demand_mw: Floats
    """Charging less feeding back."""
    wear: float
    penalty: Floats | None = None
    """For a step: the price at no parked MW and its slope, shape (point, 2, period)."""


class ParkedFleets:
    """A model's parked groups, made ready for solving. It holds no schedule, so threads may share it."""

    def __init__(self, model: RoadModel) -> None:
        self._groups, self._horizon, self._points = model.parked, model.horizon, len(model.points)
        self._slots = cut_slots(model.parked, model.points, model.horizon)

    def cheapest(self, prices: Floats) -> Schedule:
        """Each vehicle's least bill plus wear. On a tie it charges soonest after it arrives."""
        price = self._by_slot(prices).round(_TIE_DECIMALS)
        return self._schedule(cheapest_plugs(self._slots, price, self._slots.wear))

    def least(self, weights: Floats) -> Schedule:
        """The least bill at these weights, wear aside."""
        return self._schedule(cheapest_plugs(self._slots, self._by_slot(weights), np.zeros(len(self._slots))))

    def unmanaged(self) -> Schedule:
        """Full power from arrival, and nothing fed back."""
        nothing = np.zeros(len(self._slots))
        return self._schedule(Plugs(fill_in_order(self._slots, nothing), nothing))

    def step(
        self,
        prices: Floats,
        target_mw: Floats,
        rho: Floats,
        other_mw: Floats,
        previous: Schedule | None = None,
    ) -> Schedule:
        """The least bill, wear and ``rho / 2 * (own MW + other_mw - target_mw)^2`` for each hour.

        A point that a `previous` step solved under the same terms keeps its schedule.
        """
        penalty = np.stack(np.broadcast_arrays(prices + rho * (other_mw - target_mw), rho), axis=1)
        charge, feed = np.zeros((2, len(self._slots)))
        for point, own, program in self._programs:
            check_deadline()
            if (
                previous
                and previous.penalty is not None
                and (previous.penalty[point] == penalty[point]).all()
            ):
                charge[own], feed[own] = previous.plugs.charge_kwh[own], previous.plugs.feed_kwh[own]
            else:
                plugs = program.solve(*penalty[point])
                charge[own], feed[own] = plugs.charge_kwh, plugs.feed_kwh
        return replace(self._schedule(within_limits(self._slots, Plugs(charge, feed))), penalty=penalty)

    def feasible_set(self) -> "FeasibleSet":
        """Every schedule that keeps the vehicles' limits, in MW."""
        from gridlane_itso.parked.feasible import feasible_set

        mw = self._slots.count / (1000 * self._horizon.period_hours)
        return feasible_set(self._slots, mw, mw, (self._points, self._horizon.periods))

    def regret(self, schedule: Schedule, prices: Floats) -> float:
        """At most this many dollars could be saved by leaving the schedule at these prices."""
        slots, price, own = self._slots, self._by_slot(prices), schedule.plugs
        best = cheapest_plugs(slots, price, slots.wear)
        lost = price * (own.charge_kwh - best.charge_kwh) + (slots.wear - price) * (
            own.feed_kwh - best.feed_kwh
        )
        at_stake = (
            np.abs(price) * (slots.most_charge_kwh + slots.most_feed_kwh) + slots.wear * slots.most_feed_kwh
        )
        dollars = max((slots.count * lost).sum(), 0.0) + _ROUNDING * (slots.count * at_stake).sum()
        return float(dollars) / 1000

    def by_group(self, schedule: Schedule) -> tuple[Floats, Floats, Floats]:
        """By group and period: the MW drawn, the MW fed back, and one battery's gain since it arrived."""
        slots, plugs, groups = self._slots, schedule.plugs, len(self._groups)
        charge_mw, feed_mw = (
            self._mw(kwh, slots.group, groups) for kwh in (plugs.charge_kwh, plugs.feed_kwh)
        )
        level, levels = slots.so_far(plugs.gain_kwh(slots)), np.zeros(charge_mw.shape)
        # Where vehicles leave and come back within one period, it ends in the new stay.
        for shown in (~slots.first, slots.first):
            levels[slots.group[shown], slots.period[shown]] = level[shown]
        return charge_mw, feed_mw, levels

    @cached_property
    def _programs(self) -> list[tuple[int, slice, "PointProgram"]]:
        if not self._groups:
            return []
        from gridlane_itso.parked.penalty import PointProgram

        points, starts = np.unique(self._slots.point, return_index=True)
        spans = (slice(*ends) for ends in pairwise([*starts.tolist(), len(self._slots)]))
        return [
            (point, own, PointProgram(self._slots[own], self._horizon.period_hours))
            for point, own in zip(points.tolist(), spans, strict=True)
        ]

    def _by_slot(self, values: Floats) -> Floats:
        return values[self._slots.point, self._slots.period]

    def _schedule(self, plugs: Plugs) -> Schedule:
        slots = self._slots
        demand_mw = self._mw(plugs.charge_kwh - plugs.feed_kwh, slots.point, self._points)
        return Schedule(plugs, demand_mw, float((slots.count * slots.wear * plugs.feed_kwh).sum()) / 1000)

    def _mw(self, kwh: Floats, row: Ints, rows: int) -> Floats:
        """All vehicles' mean power, summed into an array of shape (rows, period)."""
        slots, periods = self._slots, self._horizon.periods
        sums = np.bincount(row * periods + slots.period, slots.count * kwh, rows * periods)
        return sums.reshape(rows, periods) / (1000 * self._horizon.period_hours)
