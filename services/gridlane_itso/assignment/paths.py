"""The known paths of every pair, and the flows on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from gridlane_itso.assignment.graph import ExtendedGraph
from gridlane_itso.assignment.kernels.columns import add_loads, merge_paths, price_paths
from gridlane_itso.assignment.kernels.layout import Columns
from gridlane_shared.arrays import Bools, Floats, Ints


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


def path_costs(columns: Columns, unit_cost: Floats, least: Floats) -> Floats:
    """Each path's cost. Each pair's `least` is lowered to that of its cheapest path."""
    cost = np.empty(len(columns.pair))
    price_paths(columns, unit_cost, cost, least)
    return cost


@dataclass(frozen=True, eq=False)
class Flows:
    """An assignment that meets (8). Paths are sorted by pair, and some may carry no flow."""

    columns: Columns
    per_hour: Floats
    load: Floats
    """By resource."""

    @classmethod
    def on(cls, graph: ExtendedGraph, columns: Columns, per_hour: Floats) -> Self:
        """These flows with the loads that they cause."""
        load = np.zeros(graph.resources)
        add_loads(columns, per_hour, load)
        return cls(columns, per_hour, load)

    @classmethod
    def all_on(cls, graph: ExtendedGraph, columns: Columns) -> Self:
        """Every pair's vehicles on its only path."""
        ordered = _merged(new_columns(0, 0, 0), np.empty(0, np.bool_), columns)
        return cls.on(graph, ordered, graph.per_hour[ordered.pair])

    def with_paths(self, new: Columns, spare: Bools | None = None) -> Self:
        """The same flows with more paths on offer. Of the unused old paths, keep those marked, or all."""
        old = self.columns
        keep = np.ones(len(old.pair), np.bool_) if spare is None else spare | (self.per_hour > 0)
        places = np.searchsorted(old.pair[keep], np.sort(new.pair), side="right")
        return type(self)(_merged(old, keep, new), np.insert(self.per_hour[keep], places, 0.0), self.load)


def _merged(old: Columns, keep: Bools, new: Columns) -> Columns:
    """The kept old paths and the new ones, sorted by pair. Within a pair, the old come first."""
    paths = int(keep.sum()) + len(new.pair)
    merged = new_columns(paths, len(old.step) + len(new.step), len(old.draw) + len(new.draw))
    merge_paths(old, keep, new, np.argsort(new.pair, kind="stable"), merged)
    steps, draws = merged.step_start[-1], merged.draw_start[-1]
    return merged._replace(step=merged.step[:steps], draw=merged.draw[:draws], kwh=merged.kwh[:draws])
