"""Sums and copies over paths."""

from typing import NamedTuple

import numpy as np

from gridlane_itso.assignment.kernels.jit import inner, kernel
from gridlane_itso.assignment.kernels.layout import Columns, Indices
from gridlane_shared.arrays import Floats


class Shelf(NamedTuple):
    """Distinct paths, with a list of them for each trip. Place 0 is never used, so 0 ends a list."""

    columns: Columns
    mark: Floats
    """By path: its cost at the graph's random costs."""
    older: Indices
    """By path: the one before it in its trip's list."""
    newest: Indices
    """By trip."""


@kernel
def price_paths(
    columns: Columns, paths: Indices, pair: Indices, unit_cost: Floats, cost: Floats, least: Floats
) -> None:
    """Write the cost of each of `paths`, and lower each pair's `least` to that of its cheapest path."""
    for k in range(len(paths)):
        cost[k] = _cost(columns, paths[k], unit_cost)
        least[pair[k]] = min(least[pair[k]], cost[k])


@inner
def _cost(columns: Columns, path: int, unit_cost: Floats) -> float:
    total = 0.0
    for i in range(np.uint64(columns.step_start[path]), np.uint64(columns.step_start[path + 1])):
        total += unit_cost[columns.step[i]]
    for i in range(columns.draw_start[path], columns.draw_start[path + 1]):
        total += unit_cost[columns.draw[i]] * columns.kwh[i]
    return total


@kernel
def add_loads(columns: Columns, paths: Indices, flow: Floats, load: Floats) -> None:
    """Add what the paths use of each resource: (9) for links and queues, (10) for delivery points."""
    for k in range(len(paths)):
        path, vehicles = paths[k], flow[k]
        if vehicles:
            for i in range(np.uint64(columns.step_start[path]), np.uint64(columns.step_start[path + 1])):
                load[columns.step[i]] += vehicles
            for i in range(columns.draw_start[path], columns.draw_start[path + 1]):
                load[columns.draw[i]] += vehicles * columns.kwh[i]


@kernel
def shelve_paths(new: Columns, paths: Indices, classes: int, marks: Floats, shelf: Shelf, end: int) -> int:
    """Replace each of `paths` by its place on the shelf, where new ones go from `end`. Return the end."""
    old = shelf.columns
    for k in range(len(paths)):
        path = paths[k]
        mark, trip = _cost(new, path, marks), new.pair[path] // classes
        steps, draws = old.step_start[end], old.draw_start[end]
        for i in range(np.uint64(new.step_start[path]), np.uint64(new.step_start[path + 1])):
            old.step[np.uint64(steps)] = new.step[i]
            steps += 1
        for i in range(new.draw_start[path], new.draw_start[path + 1]):
            old.draw[draws], old.kwh[draws] = new.draw[i], new.kwh[i]
            draws += 1
        old.step_start[end + 1], old.draw_start[end + 1] = steps, draws
        place = shelf.newest[trip]
        while place and not (shelf.mark[place] == mark and _same(old, place, end)):
            place = shelf.older[place]
        if place:
            paths[k] = place
        else:
            old.pair[end], shelf.mark[end], shelf.older[end] = new.pair[path], mark, shelf.newest[trip]
            paths[k] = shelf.newest[trip] = end
            end += 1
    return end


@inner
def _same(columns: Columns, one: int, other: int) -> bool:
    steps, draws = columns.step_start, columns.draw_start
    if steps[one + 1] - steps[one] != steps[other + 1] - steps[other]:
        return False
    for i in range(steps[one + 1] - steps[one]):
        if columns.step[steps[one] + i] != columns.step[steps[other] + i]:
            return False
    for i in range(draws[one + 1] - draws[one]):
        if columns.kwh[draws[one] + i] != columns.kwh[draws[other] + i]:
            return False
    return True
