"""Block coordinate descent between the periods' flows and what ties them: parked vehicles and expansions."""

from dataclasses import replace

import numpy as np

from gridlane_itso.assignment.horizon.objective import Objective
from gridlane_itso.assignment.horizon.state import Assignment
from gridlane_itso.assignment.horizon.sweeps import PeriodCosts, Sweeps
from gridlane_itso.assignment.network.costs import dot
from gridlane_itso.assignment.period.state import Period

_TURN_GOAL = 0.05
"""In a turn, the known paths are balanced until this share of their excess is left."""

_MOST_TURNS = 200
_PATIENCE = 32
"""The turns end after this many that set no new low for the excess."""


def block_descent(sweeps: Sweeps, state: Assignment, share: float) -> Assignment:
    """Balance the periods, let parked vehicles and stations answer, and repeat. These have the last word.

    It ends within the tolerance, or at this share of the first excess. Where that is slow, the periods face
    where the answers are heading, by Nesterov's rule.
    """
    objective = sweeps.objective
    state, excess = _with_best_responses(sweeps, state)
    before, allowed = state, sum(sweeps.costs(state, own).allowed for own in state.periods)
    goal, lowest, idle, streak = max(allowed / 4, share * excess), excess, 0, 0
    for _ in range(_MOST_TURNS):
        if excess <= goal or idle >= _PATIENCE:
            break
        ahead = _extrapolated(objective, state, before, streak / (streak + 3)) if streak else state
        before, last = state, excess
        state, excess = _with_best_responses(sweeps, sweeps.apply(ahead, ahead.periods, _balanced))
        streak = streak + 1 if excess > last / 2 and _passes_restart_test(before, ahead, state) else 0
        lowest, idle = (excess, 0) if excess < 0.99 * lowest else (lowest, idle + 1)
    return state


def _balanced(own: Period, costs: PeriodCosts) -> Period:
    return own.balanced(costs.curves, costs.allowed / 8, _TURN_GOAL)


def _with_best_responses(sweeps: Sweeps, state: Assignment) -> tuple[Assignment, float]:
    """The fleets answer, and then the stations. Return also what is then paid too much, over all periods.

    That is what trips pay above their cheapest known paths, and what building changed for diaries.
    """
    objective, excess = sweeps.objective, 0.0
    if objective.fleets:
        parked_mw, stops = objective.fleets(state)
        state = replace(state, parked_mw=parked_mw, diary_stops=stops)
    if objective.building:
        seen, state = state, replace(state, built=objective.building.best(state.load()))
        if (stops := state.diary_stops.T).any():
            excess = dot(stops, np.abs(objective.queues(state).at(stops) - objective.queues(seen).at(stops)))
    excess += sum(own.excess(sweeps.costs(state, period).unit_cost) for period, own in state.periods.items())
    return state, excess


def _extrapolated(objective: Objective, state: Assignment, before: Assignment, momentum: float) -> Assignment:
    built = state.built + momentum * (state.built - before.built)
    return replace(
        state,
        parked_mw=state.parked_mw + momentum * (state.parked_mw - before.parked_mw),
        diary_stops=np.maximum(state.diary_stops + momentum * (state.diary_stops - before.diary_stops), 0),
        built=np.clip(built, 0, objective.building.most) if objective.building else built,
    )


def _passes_restart_test(before: Assignment, ahead: Assignment, after: Assignment) -> bool:
    """The gradient restart test (O'Donoghue and Candès, 2015): true while momentum points downhill."""
    blocks = ((own.parked_mw, own.diary_stops, own.built) for own in (before, ahead, after))
    return all(dot(new - aim, new - old) >= 0 for old, aim, new in zip(*blocks, strict=True))
