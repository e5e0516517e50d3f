"""Lists of paths, as the searches write them."""

from collections.abc import Sequence

import numpy as np

from gridlane_itso.assignment.kernels.columns import price_paths
from gridlane_itso.assignment.kernels.layout import Columns, Indices
from gridlane_shared.arrays import Floats, Ints


def new_columns(paths: int, steps: int, draws: int) -> Columns:
    """Room for a kernel to write paths into."""
    return Columns(
        np.empty(paths, np.int64),
        np.zeros(paths + 1, np.int64),
        np.empty(steps, np.uint32),
        np.zeros(paths + 1, np.int64),
        np.empty(draws, np.uint32),
        np.empty(draws),
    )


def first_columns(columns: Columns, count: int) -> Columns:
    """A copy of the first paths, without the unused room."""
    steps, draws = columns.step_start[count], columns.draw_start[count]
    return Columns(
        columns.pair[:count].copy(),
        columns.step_start[: count + 1].copy(),
        columns.step[:steps].copy(),
        columns.draw_start[: count + 1].copy(),
        columns.draw[:draws].copy(),
        columns.kwh[:draws].copy(),
    )


def join_columns(parts: Sequence[Columns]) -> Columns:
    """The paths of all parts, one after another."""
    pair, step_start, step, draw_start, draw, kwh = zip(new_columns(0, 0, 0), *parts, strict=True)
    return Columns(
        np.concatenate(pair),
        join_starts(step_start),
        np.concatenate(step),
        join_starts(draw_start),
        np.concatenate(draw),
        np.concatenate(kwh),
    )


def join_starts(parts: Sequence[Ints]) -> Ints:
    """Where each list starts once the lists of all parts stand in one array."""
    return starts_of(np.concatenate([np.diff(part) for part in parts]))


def starts_of(sizes: Ints) -> Ints:
    """Where lists of these sizes start in one array, and where the last one ends."""
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts


def every_path(columns: Columns) -> Indices:
    """The place of each path."""
    return np.arange(len(columns.pair), dtype=np.uint32)


def path_costs(columns: Columns, unit_cost: Floats, least: Floats) -> Floats:
    """Each path's cost. Each pair's `least` is lowered to that of its cheapest path."""
    cost = np.empty(len(columns.pair))
    price_paths(columns, every_path(columns), columns.pair.astype(np.uint32), unit_cost, cost, least)
    return cost
