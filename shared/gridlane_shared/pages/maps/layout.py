"""Where to draw each node: at its coordinates or, without any, as a diagram."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridlane_shared.arrays import Floats, Ints

PIVOTS = 60
MOST_REFINED = 1200
"""Refining compares every pair of nodes, so a larger network keeps its first placing."""
REFINING_PASSES = 60
LEAST_PLACED_SHARE = 0.8
"""With fewer of the nodes placed, their coordinates would show too little of the network."""


@dataclass(frozen=True, eq=False)
class Layout:
    """A network in the plane, at no particular scale."""

    xy: Floats
    """By node; NaN for one that is left off the map."""
    ends: Ints
    """Each link's tail and head."""
    index: dict[str, int]
    """Each node's row, by name."""
    caveat: str
    """What a reader should know of the positions, if anything."""
    diagram: bool = False
    """Whether the positions come from `arrange`."""
    paths: Sequence[Floats] = ()
    """Each link's corners with its ends, if any link bends."""


def is_placed(xy: Floats) -> bool:
    """Whether enough nodes have coordinates to draw a map from. Those without any have NaN."""
    placed = np.isfinite(xy).all(axis=1)
    return bool(placed.any() and placed.mean() >= LEAST_PLACED_SHARE and np.ptp(xy[placed], axis=0).any())


def arrange(count: int, ends: Ints, km: Floats, most_refined: int = MOST_REFINED) -> Floats:
    """Positions from the links' lengths alone; NaN for a node without links.

    Pivot MDS (Brandes and Pich, 2006) gives the overall shape in time linear in the network's size, and
    stress majorization (Gansner, Koren and North, 2004) then evens out the neighbourhoods.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    linked, inner = np.unique(ends, return_inverse=True)
    pairs, first = np.unique(np.sort(inner.reshape(-1, 2), axis=1), axis=0, return_index=True)
    graph = csr_array((_drawn_lengths(km)[first], pairs.T.astype(np.int32)), shape=(len(linked),) * 2)
    refine = len(linked) <= most_refined
    pivots = np.arange(len(linked))
    if not refine:
        pivots = np.random.default_rng(0).choice(pivots, PIVOTS, replace=False)
    distance = dijkstra(graph, directed=False, indices=pivots)
    reached = np.isfinite(distance)
    distance[~reached] = 0.75 * distance[reached].max()
    xy = _pivot_mds(distance[:: max(len(pivots) // PIVOTS, 1)])
    positions = np.full((count, 2), np.nan)
    positions[linked] = _lying_flat(_refined(xy, distance) if refine else _nudged(xy, 0.15))
    return positions


def _drawn_lengths(km: Floats) -> Floats:
    """Square roots open up dense centres, and keep a bypass from lying on the road that it bypasses."""
    typical = np.median(km[km > 0]) if (km > 0).any() else 1.0
    relative: Floats = np.where(km > 0, km / typical, 2.0).clip(0.2, 25)
    return np.sqrt(relative)


def _pivot_mds(distance: Floats) -> Floats:
    squared = distance**2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1, keepdims=True) + squared.mean()
    _, sizes, directions = np.linalg.svd(centred, full_matrices=False)
    xy = np.zeros((distance.shape[1], 2))
    xy[:, : len(sizes)] = (directions[:2].T * np.sqrt(sizes[:2]))[:, :2]
    return xy * float(distance.max() / (np.ptp(xy) or 1.0))


def _refined(xy: Floats, distance: Floats) -> Floats:
    """Move each node to where its distances to the others, the nearest above all, would put it."""
    pull = np.divide(1, distance, out=np.zeros_like(distance), where=distance > 0).astype(np.float32)
    weight = pull**2
    total = np.maximum(weight.sum(axis=1, keepdims=True), 1e-9)
    at = _nudged(xy, 0.02).astype(np.float32)
    for _ in range(REFINING_PASSES):
        apart = np.sqrt((at[:, :1] - at[:, 0]) ** 2 + (at[:, 1:] - at[:, 1]) ** 2 + 1e-9)
        push = pull / apart
        at = 0.1 * at + 0.9 * ((weight - push) @ at + push.sum(axis=1, keepdims=True) * at) / total
    return at.astype(float)


def _nudged(xy: Floats, scale: float) -> Floats:
    """Part the nodes that the first placing put on one spot."""
    return xy + np.random.default_rng(0).normal(scale=scale, size=xy.shape)


def _lying_flat(xy: Floats) -> Floats:
    """Turned so that the long side is level, with the first node towards the top left."""
    centred = xy - xy.mean(axis=0)
    turned: Floats = centred @ np.linalg.eigh(centred.T @ centred)[1][:, ::-1]
    return turned * np.where(turned[0] > 0, [-1.0, 1.0], [1.0, -1.0])
