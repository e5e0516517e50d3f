"""The restricted master problem: equilibrium among the known paths, by a projected Newton method.

Each step solves a quadratic model by gradient projection (Jayakrishnan et al., 1994), then searches the line.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from gridlane_itso.assignment.kernels.shifts import (
    Choices,
    Model,
    SweepState,
    add_changes,
    excess_cost,
    sweep_pairs,
)
from gridlane_itso.assignment.network.costs import Curves, dot
from gridlane_shared.arrays import Floats
from gridlane_shared.threads import checkpoint

_MOST_STEPS = 30
_MOST_SWEEPS = 10_000

_STEP_GOAL = 0.1
"""A step solves its model until this share of the excess is left."""

_WOLFE = 0.3
"""The strong Wolfe condition: a step may end where the slope is within this share of that at its start."""


def equilibrate(
    choices: Choices, flow: Floats, load: Floats, curves: Curves, goal: float
) -> tuple[Floats, Floats]:
    """Shift flow until all vehicles together pay at most `goal` $/h above their cheapest known paths.

    Return the new flow on each choice, and the new loads.
    """
    scratch, sweeps = np.zeros(len(load)), _MOST_SWEEPS
    for _ in range(_MOST_STEPS):
        checkpoint()
        cost = curves.at(load)
        excess = excess_cost(choices, flow, cost)
        if excess <= goal or not sweeps:
            break
        trial, model = flow.copy(), Model(cost.copy(), curves.slope(load), scratch)
        sweeps -= gradient_projection(choices, model, trial, max(_STEP_GOAL * excess, goal / 2), sweeps)
        change = np.zeros(len(load))
        add_changes(choices, trial - flow, change)
        length = line_search(partial(curves.slope_along, load, change), dot(cost, change))
        if not length:
            break
        flow = trial if length == 1 else flow + length * (trial - flow)
        load = np.maximum(load + length * change, 0)
    return flow, load


def gradient_projection(choices: Choices, model: Model, flow: Floats, goal: float, sweeps: int) -> int:
    """Sweep the pairs until they pay at most `goal` above their cheapest paths. Return the sweeps made.

    One pair at a time is slow where pairs must move together, as under a stiff penalty. So each sweep
    first repeats part of the last one's move, as Nesterov's momentum, and restarts when the objective rose.
    """
    memory, streak = SweepState(flow.copy(), np.zeros(len(flow), np.uint32)), 0
    for sweep in range(sweeps):
        checkpoint()
        excess, change = sweep_pairs(choices, model, flow, memory, streak / (streak + 3), sweep)
        if excess <= goal and excess_cost(choices, flow, model.cost) <= goal:
            return sweep + 1
        streak = streak + 1 if change < 0 else 0
    return sweeps


def line_search(slope_at: Callable[[float], float], first_slope: float) -> float:
    """The share of a step that takes a convex objective near its lowest along it, given its slope there."""
    if first_slope >= 0:
        return 0.0
    short, length, far = 0.0, 1.0, 1.0
    for _ in range(100):
        slope = slope_at(length)
        if slope > -_WOLFE * first_slope:
            far = length
        elif slope < _WOLFE * first_slope and length < 1:
            short = length
        else:
            return length
        length = (short + far) / 2
    return short
