"""Equilibrium among the known paths, by Newton's method.

Each step takes the curves as straight lines, solves that model by gradient projection, and goes as far
toward its solution as the true curves reward.
"""

import numpy as np

from gridlane_itso.costs import Curves, dot
from gridlane_itso.graph import ExtendedGraph
from gridlane_itso.kernels.shifts import Choices, Model, add_changes, descend, list_differences, survey
from gridlane_itso.paths import Flows, starts_of
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.deadline import check_deadline

_MOST_STEPS = 30
_MOST_SWEEPS = 1000
_STEP_GOAL = 0.1
"""A step solves its model until this share of the excess is left."""

_LEVEL = 0.3
"""A step may end where the objective's slope along it is within this share of the slope at its start."""


def balance(graph: ExtendedGraph, flows: Flows, curves: Curves, goal: float) -> Flows:
    """Shift flow until all vehicles together pay at most `goal` $/h above their cheapest known paths."""
    paths, choices = _choices(graph, flows)
    flow, load = flows.per_hour[paths], flows.load.copy()
    excess, scratch = np.empty(len(choices.pair_start) - 1), np.zeros(graph.resources)
    for _ in range(_MOST_STEPS):
        check_deadline()
        cost = curves.at(load)
        survey(choices, flow, cost, excess)
        pairs = np.flatnonzero(excess >= 0)
        paid = float(excess[pairs].sum())
        if paid <= goal:
            break
        trial, model = flow.copy(), Model(cost.copy(), curves.slope(load), scratch)
        descend(choices, pairs, model, trial, flow.copy(), max(_STEP_GOAL * paid, goal / 2), _MOST_SWEEPS)
        change = np.zeros(graph.resources)
        add_changes(choices, trial - flow, change)
        length = _step_length(curves, load, change, dot(cost, change))
        if not length:
            break
        flow = trial if length == 1 else flow + length * (trial - flow)
        load += length * change
    pair, per_hour = flows.columns.pair[paths], flows.per_hour.copy()
    per_hour[paths] = flow / np.bincount(pair, flow)[pair] * graph.per_hour[pair]  # undoes rounding's drift
    return Flows.on(graph, flows.columns, per_hour)


def _choices(graph: ExtendedGraph, flows: Flows) -> tuple[Ints, Choices]:
    """The paths of the pairs that have several, and how they differ."""
    columns = flows.columns
    counts = np.bincount(columns.pair)
    paths = np.flatnonzero(counts[columns.pair] > 1)
    pair_start = starts_of(counts[counts > 1])
    sizes = sum(start[paths + 1] - start[paths] for start in (columns.step_start, columns.draw_start))
    room = 2 * int((np.maximum.reduceat(sizes, pair_start[:-1]) * (np.diff(pair_start) - 1)).sum())
    choices = Choices(
        pair_start, np.zeros(len(paths) + 1, np.int64), np.empty(room, np.uint32), np.empty(room)
    )
    list_differences(columns, paths, flows.per_hour[paths], np.zeros(graph.resources), choices)
    return paths, choices


def _step_length(curves: Curves, load: Floats, change: Floats, first_slope: float) -> float:
    """The share of a change of load that takes the objective near its lowest along it."""
    if first_slope >= 0:
        return 0.0
    short, length, far = 0.0, 1.0, 1.0
    for _ in range(100):
        slope = dot(curves.at(load + length * change), change)
        if slope > -_LEVEL * first_slope:
            far = length
        elif slope < _LEVEL * first_slope and length < 1:
            short = length
        else:
            return length
        length = (short + far) / 2
    return short
