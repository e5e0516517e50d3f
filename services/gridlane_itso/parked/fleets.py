"""What an operator's parked groups and diaries answer to prices.

Arrays are by point and period, or by station and period. Dollars are for the horizon.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gridlane_itso.assignment.network.costs import Curves, dot
from gridlane_itso.assignment.period.projected_newton import line_search
from gridlane_itso.model import RoadModel
from gridlane_itso.parked.cutting import cut_slots, list_draws
from gridlane_itso.parked.descent import BlockDescent
from gridlane_itso.parked.slots import Plugs
from gridlane_itso.parked.unmanaged import unmanaged_plugs
from gridlane_shared.arrays import Floats

if TYPE_CHECKING:
    from gridlane_itso.parked.feasible import FeasibleSet
    from gridlane_itso.parked.penalty import GroupPrograms

_TIE_DECIMALS = 6
"""Prices that agree this far are a tie, so that a solver's rounding does not pick the period."""

_ROUNDING = 1e-12
"""The share of a sum of dollars that arithmetic may have lost."""

_MOST_NEWTON_STEPS = 50

_STOP_MARGIN = 1e-6
"""Keeps rounding from leaving a trip short of the energy that it needs."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """When every vehicle charges and feeds back. It keeps all of their limits."""

    plugs: Plugs
    demand_mw: Floats
    """Charging less feeding back."""
    stops: Floats
    """Stops an hour that join each station's queue."""
    wear: float
    plug_minutes: float
    """What drivers spend at plugs on the road."""
    penalty: Floats | None = None
    """For a step: the price at no parked MW and its slope, shape (point, 2, period)."""


class ParkedFleets:
    """A model's groups and diaries, made ready for solving. It holds no schedule, so threads may share it."""

    def __init__(self, model: RoadModel, *, same_stops: bool = False) -> None:
        """With `same_stops`, no trip may buy more on the road than it does unmanaged."""
        self.model, self.slots = model, (slots := cut_slots(model))
        if same_stops:
            needed_kwh = unmanaged_plugs(slots).charge_kwh * (1 + _STOP_MARGIN)
            self.slots = replace(
                slots, most_charge_kwh=np.where(slots.on_road, needed_kwh, slots.most_charge_kwh)
            )
        self.join_queues = bool(model.diaries and (model.diaries.station >= 0).any())
        self._points, self._hours = len(model.points), model.horizon.period_hours
        self._shape = self._points + len(model.stations), model.horizon.periods
        self.draws = list_draws(model, self.slots)
        self._descent = BlockDescent(self.slots, self.draws, self._shape)

    def cheapest(self, prices: Floats, stop_cost: Floats | float = 0.0) -> Schedule:
        """Each vehicle's least bill, wear and time. On a tie it charges soonest after it arrives."""
        return self._schedule(self._descent.least_bill(self._cells(prices.round(_TIE_DECIMALS), stop_cost)))

    def least(self, weights: Floats) -> Schedule:
        """The least bill at these weights, wear and time aside."""
        return self._schedule(self._descent.least_bill(self._cells(weights, 0.0), own_costs=False))

    def unmanaged(self) -> Schedule:
        """Full power from arrival, on the road only what is lacking, and nothing fed back."""
        return self._schedule(unmanaged_plugs(self.slots))

    def step(
        self,
        prices: Floats,
        rho: Floats,
        previous: Schedule | None = None,
        tolerance: float = 0.0,
        queues: Curves | None = None,
    ) -> Schedule:
        """The least wear, time and ``prices * MW + rho / 2 * MW^2`` for each hour, starting from `previous`.

        `queues` is what a stop costs, for loads by period and station. Groups alone are solved exactly, and
        diaries to about `tolerance` dollars.
        """
        if self.model.diaries is None:
            penalty = np.stack([prices, rho], axis=1)
            known = (previous.penalty, previous.plugs) if previous and previous.penalty is not None else None
            return replace(self._schedule(self._programs.solve(penalty, known)), penalty=penalty)
        schedule, goal = previous or self.cheapest(prices), tolerance / self._hours
        if queues:
            return self._newton(prices, rho, queues, schedule, goal)
        base, slope = self._cells(prices, 0.0), self._cells(rho, 0.0)
        return self._schedule(self._descent.minimise(base, slope, schedule.plugs, goal))

    def regret(self, schedule: Schedule, prices: Floats, stop_cost: Floats | float = 0.0) -> float:
        """At most this many dollars could be saved by leaving the schedule at these prices."""
        descent, slots, cost = self._descent, self.slots, self._cells(prices, stop_cost)
        own, best = schedule.plugs, descent.least_bill(cost)
        charge, feed = own.charge_kwh - best.charge_kwh, own.feed_kwh - best.feed_kwh
        lost = dot(cost, descent.load(charge - feed)) + descent.own_cost(charge, feed)
        at_stake = dot(np.abs(cost), descent.load(slots.most_charge_kwh + slots.most_feed_kwh))
        at_stake += descent.own_cost(slots.most_charge_kwh, slots.most_feed_kwh)
        return self._hours * (max(lost, 0.0) + _ROUNDING * at_stake)

    def feasible_set(self) -> "FeasibleSet":
        """Every schedule that keeps the vehicles' limits, in MW."""
        from gridlane_itso.parked.feasible import feasible_set

        return feasible_set(self.slots, self.slots.mw_per_kwh, self.draws, self._points * self._shape[1])

    def _newton(
        self, prices: Floats, rho: Floats, queues: Curves, schedule: Schedule, goal: float
    ) -> Schedule:
        """Replace the queues' curves by their tangents, solve that, and search the line toward it."""
        for _ in range(_MOST_NEWTON_STEPS):
            stops = schedule.stops
            cost, slope = queues.at(stops.T).T, queues.slope(stops.T).T
            base, slopes = self._cells(prices, cost - slope * stops), self._cells(rho, slope)
            trial = self._schedule(self._descent.minimise(base, slopes, schedule.plugs, goal))
            missed = queues.at(trial.stops.T).T - cost - slope * (trial.stops - stops)
            if dot(np.abs(missed), np.maximum(stops, trial.stops)) <= goal:
                return trial
            if (nearer := self._toward(trial, schedule, prices, rho, queues)) is None:
                break
            schedule = nearer
        return schedule

    def _toward(
        self, trial: Schedule, start: Schedule, prices: Floats, rho: Floats, queues: Curves
    ) -> Schedule | None:
        """The best schedule between the two, or None if that is the start."""
        old, mw, stops = start.plugs, trial.demand_mw - start.demand_mw, (trial.stops - start.stops).T
        charge, feed = trial.plugs.charge_kwh - old.charge_kwh, trial.plugs.feed_kwh - old.feed_kwh
        linear = self._descent.own_cost(charge, feed) + dot(prices + rho * start.demand_mw, mw)

        def slope(share: float) -> float:
            return linear + share * dot(rho * mw, mw) + dot(queues.at(start.stops.T + share * stops), stops)

        share = line_search(slope, slope(0.0))
        return (
            self._schedule(Plugs(old.charge_kwh + share * charge, old.feed_kwh + share * feed))
            if share
            else None
        )

    @cached_property
    def _programs(self) -> "GroupPrograms":
        from gridlane_itso.parked.penalty import GroupPrograms

        return GroupPrograms(self.slots)

    def _cells(self, by_point: Floats, by_station: Floats | float) -> Floats:
        cells = np.empty(self._shape)
        cells[: self._points], cells[self._points :] = by_point, by_station
        return cells.ravel()

    def _schedule(self, plugs: Plugs) -> Schedule:
        descent, nothing = self._descent, np.zeros(len(self.slots))
        demand_mw, stops = np.split(
            descent.load(plugs.charge_kwh - plugs.feed_kwh).reshape(self._shape), [self._points]
        )
        wear, time_cost = (
            descent.own_cost(nothing, plugs.feed_kwh),
            descent.own_cost(plugs.charge_kwh, nothing),
        )
        return Schedule(
            plugs, demand_mw, stops, self._hours * wear, self._hours * time_cost / self.model.value_of_time
        )
