"""Gradient projection: moving flow between the paths of a pair, on a quadratic model of the costs."""

from typing import Any, NamedTuple

import numpy as np

from gridlane_itso.assignment.kernels.jit import inner, kernel
from gridlane_itso.assignment.kernels.layout import Columns, Indices
from gridlane_shared.arrays import Floats, Ints

_MULTIPLIER = 0x5851F42D4C957F2D
_LONGEST_REST = 15
"""The most sweeps in a row that pass over an unused path: one less than a power of two."""


class Choices(NamedTuple):
    """Pairs that have several paths. Each path is held as its difference from its pair's busiest."""

    pair_start: Ints
    """Pair ``i`` chooses among ``pair_start[i]:pair_start[i + 1]``."""
    start: Ints
    resource: Indices
    amount: Floats


class Model(NamedTuple):
    """Each resource's marginal cost, which moves along its slope as flow shifts."""

    cost: Floats
    slope: Floats
    scratch: Floats
    """All zero between uses."""


class SweepState(NamedTuple):
    """What each choice carries from sweep to sweep."""

    before: Floats
    """Its flow before the last one."""
    idle: Indices
    """How many may pass it over."""


@kernel
def sign_choices(pair_start: Ints, paths: Ints, mark: Floats, signature: Ints) -> None:
    """Sort each pair's paths by their marks, and hash the marks' differences.

    A mark is a path's cost at random costs. Pairs whose paths differ in the same way get one signature.
    """
    for pair in range(len(signature)):
        first, end = pair_start[pair], pair_start[pair + 1]
        for choice in range(first + 1, end):
            place = choice
            while place > first and mark[paths[place - 1]] > mark[paths[place]]:
                paths[place - 1], paths[place] = paths[place], paths[place - 1]
                place -= 1
        hashed = 1
        for choice in range(first + 1, end):
            hashed = hashed * _MULTIPLIER + round(mark[paths[choice]] - mark[paths[first]])
        signature[pair] = hashed


@kernel
def list_differences(columns: Columns, paths: Ints, flow: Floats, scratch: Floats, choices: Choices) -> None:
    """Fill in `choices` for these paths, given its `pair_start`."""
    end: Any = np.int64(0)  # for a plain 0, Numba would compile a helper once more
    for pair in range(len(choices.pair_start) - 1):
        busiest = choices.pair_start[pair]
        for choice in range(busiest, choices.pair_start[pair + 1]):
            if flow[choice] > flow[busiest]:
                busiest = choice
        for choice in range(choices.pair_start[pair], choices.pair_start[pair + 1]):
            if choice != busiest:
                _scatter(columns, paths[choice], 1.0, scratch)
                _scatter(columns, paths[busiest], -1.0, scratch)
                for path in (paths[choice], paths[busiest]):
                    steps = columns.step[columns.step_start[path] : columns.step_start[path + 1]]
                    draws = columns.draw[columns.draw_start[path] : columns.draw_start[path + 1]]
                    end = _collect(draws, scratch, choices, _collect(steps, scratch, choices, end))
            choices.start[choice + 1] = end


@inner
def _scatter(columns: Columns, path: int, sign: float, scratch: Floats) -> None:
    for i in range(np.uint64(columns.step_start[path]), np.uint64(columns.step_start[path + 1])):
        scratch[columns.step[i]] += sign
    for i in range(columns.draw_start[path], columns.draw_start[path + 1]):
        scratch[columns.draw[i]] += sign * columns.kwh[i]


@inner
def _collect(resources: Indices, scratch: Floats, choices: Choices, end: int) -> int:
    for resource in resources:
        if scratch[resource]:
            choices.resource[end], choices.amount[end] = resource, scratch[resource]
            scratch[resource] = 0.0
            end += 1
    return end


@kernel
def excess_cost(choices: Choices, flow: Floats, cost: Floats) -> float:
    """What all vehicles together pay above their pair's cheapest path."""
    excess = 0.0
    for pair in range(len(choices.pair_start) - 1):
        least, vehicles, paid = np.inf, 0.0, 0.0
        for choice in range(choices.pair_start[pair], choices.pair_start[pair + 1]):
            own = _price(choices, choice, cost)
            least, vehicles, paid = min(least, own), vehicles + flow[choice], paid + flow[choice] * own
        excess += paid - least * vehicles
    return excess


@inner
def _price(choices: Choices, choice: int, cost: Floats) -> float:
    own = 0.0
    for i in range(np.uint64(choices.start[choice]), np.uint64(choices.start[choice + 1])):
        own += choices.amount[i] * cost[choices.resource[i]]
    return own


@kernel
def add_changes(choices: Choices, change: Floats, load: Floats) -> None:
    """Add what these changes of flow do to each resource's load."""
    for choice in range(len(change)):
        if change[choice]:
            for i in range(np.uint64(choices.start[choice]), np.uint64(choices.start[choice + 1])):
                load[choices.resource[i]] += choices.amount[i] * change[choice]


@kernel
def sweep_pairs(
    choices: Choices, model: Model, flow: Floats, memory: SweepState, momentum: float, turn: int
) -> tuple[float, float]:
    """Repeat a share of the last sweep's move, and then level one pair after another.

    Return what the pairs paid above their cheapest paths as their turn came, and the objective's change.
    """
    pairs, change, excess = len(choices.pair_start) - 1, 0.0, 0.0
    for pair in range(pairs):
        change += _extrapolate(choices, pair, model, flow, memory.before, momentum)
    for pair in range(pairs):
        cheapest, paid = _cheapest_path(choices, pair, flow, model.cost, memory.idle, turn + pair)
        if paid > 0:
            excess += paid
            change -= _newton_shifts(choices, pair, cheapest, model, flow)
    return excess, change


@inner
def _extrapolate(
    choices: Choices, pair: int, model: Model, flow: Floats, before: Floats, share: float
) -> float:
    """Repeat a share of a pair's last move, as far as its flows allow. Return the objective's change."""
    first, end = choices.pair_start[pair], choices.pair_start[pair + 1]
    for choice in range(first, end):
        if flow[choice] < share * (before[choice] - flow[choice]):
            share = flow[choice] / (before[choice] - flow[choice])
    change = 0.0
    for choice in range(first, end):
        vehicles = share * (flow[choice] - before[choice])
        before[choice] = flow[choice]
        if vehicles:
            flow[choice] = max(flow[choice] + vehicles, 0.0)
            change += _load(choices, choice, vehicles, model)
    return change


@inner
def _cheapest_path(
    choices: Choices, pair: int, flow: Floats, cost: Floats, idle: Indices, turn: int
) -> tuple[int, float]:
    """A pair's cheapest path, and what its vehicles pay above that.

    Most paths are unused and stay so. Each look that finds one so doubles the turns until the next.
    """
    cheapest, least, paid, vehicles = 0, np.inf, 0.0, 0.0
    for choice in range(choices.pair_start[pair], choices.pair_start[pair + 1]):
        if flow[choice]:
            idle[choice] = 0
        elif turn & idle[choice]:
            continue
        else:
            idle[choice] = (2 * idle[choice] + 1) & _LONGEST_REST
        own = _price(choices, choice, cost)
        paid += flow[choice] * own
        vehicles += flow[choice]
        if own < least:
            cheapest, least = choice, own
    return cheapest, paid - least * vehicles


@inner
def _newton_shifts(choices: Choices, pair: int, cheapest: int, model: Model, flow: Floats) -> float:
    """Take a Newton step from each used path to the cheapest, and return the objective's fall."""
    gain = 0.0
    for choice in range(choices.pair_start[pair], choices.pair_start[pair + 1]):
        if choice != cheapest and flow[choice] > 0:
            saving, curvature = _compare(choices, choice, cheapest, model)
            if saving > 0:
                moved = flow[choice] if curvature * flow[choice] <= saving else saving / curvature
                flow[choice] -= moved
                flow[cheapest] += moved
                _load(choices, choice, -moved, model)
                _load(choices, cheapest, moved, model)
                gain += moved * (saving - curvature * moved / 2)
    return gain


@inner
def _compare(choices: Choices, source: int, target: int, model: Model) -> tuple[float, float]:
    """What a vehicle saves by moving from one path to another, and how fast that falls as more follow."""
    saving = curvature = 0.0
    sources = range(np.uint64(choices.start[source]), np.uint64(choices.start[source + 1]))
    for i in sources:
        model.scratch[choices.resource[i]] = choices.amount[i]
    for i in range(np.uint64(choices.start[target]), np.uint64(choices.start[target + 1])):
        resource = choices.resource[i]
        amount = model.scratch[resource] - choices.amount[i]
        model.scratch[resource] = 0.0
        saving += amount * model.cost[resource]
        curvature += amount * amount * model.slope[resource]
    for i in sources:
        resource = choices.resource[i]
        amount = model.scratch[resource]
        model.scratch[resource] = 0.0
        saving += amount * model.cost[resource]
        curvature += amount * amount * model.slope[resource]
    return saving, curvature


@inner
def _load(choices: Choices, choice: int, vehicles: float, model: Model) -> float:
    """Put more vehicles on a path, and return the objective's change."""
    change = 0.0
    for i in range(np.uint64(choices.start[choice]), np.uint64(choices.start[choice + 1])):
        resource, amount = choices.resource[i], choices.amount[i] * vehicles
        rise = model.slope[resource] * amount
        change += amount * (model.cost[resource] + rise / 2)
        model.cost[resource] += rise
    return change
