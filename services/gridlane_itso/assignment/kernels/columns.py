"""Sums and copies over paths."""

import numpy as np

from gridlane_itso.assignment.kernels.jit import kernel
from gridlane_itso.assignment.kernels.layout import Columns
from gridlane_shared.arrays import Bools, Floats, Ints


@kernel
def price_paths(columns: Columns, unit_cost: Floats, cost: Floats, least: Floats) -> None:
    """Write each path's cost, and lower each pair's `least` to that of its cheapest path."""
    for path in range(len(columns.pair)):
        total = 0.0
        for i in range(np.uint64(columns.step_start[path]), np.uint64(columns.step_start[path + 1])):
            total += unit_cost[columns.step[i]]
        for i in range(columns.draw_start[path], columns.draw_start[path + 1]):
            total += unit_cost[columns.draw[i]] * columns.kwh[i]
        cost[path] = total
        least[columns.pair[path]] = min(least[columns.pair[path]], total)


@kernel
def add_loads(columns: Columns, flow: Floats, load: Floats) -> None:
    """Add what the paths use of each resource: (9) for links and queues, (10) for delivery points."""
    for path in range(len(columns.pair)):
        vehicles = flow[path]
        if vehicles:
            for i in range(np.uint64(columns.step_start[path]), np.uint64(columns.step_start[path + 1])):
                load[columns.step[i]] += vehicles
            for i in range(columns.draw_start[path], columns.draw_start[path + 1]):
                load[columns.draw[i]] += vehicles * columns.kwh[i]


@kernel
def merge_paths(old: Columns, keep: Bools, new: Columns, order: Ints, merged: Columns) -> None:
    """Write the kept old paths and the new ones, taken in `order`, so that they are sorted by pair."""
    next_old = next_new = 0
    for path in range(len(merged.pair)):
        while next_old < len(keep) and not keep[next_old]:
            next_old += 1
        if next_new == len(order) or (
            next_old < len(keep) and old.pair[next_old] <= new.pair[order[next_new]]
        ):
            source, taken = old, next_old
            next_old += 1
        else:
            source, taken = new, order[next_new]
            next_new += 1
        merged.pair[path] = source.pair[taken]
        end = merged.step_start[path]
        for i in range(np.uint64(source.step_start[taken]), np.uint64(source.step_start[taken + 1])):
            merged.step[np.uint64(end)] = source.step[i]
            end += 1
        merged.step_start[path + 1] = end
        end = merged.draw_start[path]
        for i in range(source.draw_start[taken], source.draw_start[taken + 1]):
            merged.draw[end], merged.kwh[end] = source.draw[i], source.kwh[i]
            end += 1
        merged.draw_start[path + 1] = end
