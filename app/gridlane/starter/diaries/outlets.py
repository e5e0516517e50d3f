"""The delivery point of each stay and stop: the nearest where both have places, or else a drawn one."""

import math
from dataclasses import dataclass, field

import numpy as np

from gridlane.starter.diaries.travel import Travel
from gridlane.starter.nearest import nearest, on_sphere
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.reading.findings import count

FAR_KM = 25.0
"""A stay farther than this from every point is given one as if it had no place."""

_EVS_PER_AREA, _MOST_AREAS, _PLACED_AREAS = 5000, 50, 8


@dataclass(frozen=True, eq=False)
class Outlets:
    """The points at which vehicles may plug in."""

    names: list[str] = field(default_factory=list)
    lon_lat: Floats | None = None
    weights: Floats | None = None
    """Each one's part of the stays that have no place."""
    homes: bool = False
    """Whether they are a feeder's loads, which suit neither fast chargers nor a depot."""


def spread(weights: Floats, shares: Floats, random: np.random.Generator) -> Ints:
    """A kind for each of some weights, at random, so that the kinds get their shares as nearly as can be."""
    order, kinds = random.permutation(len(weights)), np.zeros(len(weights), dtype=np.int64)
    middles = np.cumsum(weights[order]) - weights[order] / 2
    kinds[order] = np.searchsorted(
        np.cumsum(shares)[:-1] / shares.sum(), middles / (weights.sum() or 1), "right"
    )
    return kinds


def areas(travel: Travel, xy: Floats, evs: float, random: np.random.Generator) -> tuple[Outlets, Ints]:
    """Points where there are none, as clusters of any places, and the nearest to each place or -1."""
    from scipy.cluster.vq import kmeans, vq

    placed, own = ~np.isnan(xy).any(axis=1), np.full(len(xy), -1)
    number, lon_lat = min(math.ceil(evs / _EVS_PER_AREA), _MOST_AREAS) or 1, None
    if placed.any():
        space = on_sphere(xy[placed]) if travel.degrees else xy[placed]
        sample = space[:: len(space) // 5000 + 1]
        starts = np.unique(sample[random.permutation(len(sample))[: max(number, _PLACED_AREAS)]], axis=0)
        own[placed] = np.unique(vq(space, kmeans(sample, starts)[0])[0], return_inverse=True)[1]
        number = int(own.max()) + 1
        if travel.degrees:
            lon_lat = np.array([xy[own == area].mean(axis=0) for area in range(number)])
    return Outlets([f"Area {area + 1}" for area in range(number)], lon_lat), own


def nearest_outlets(travel: Travel, xy: Floats, outlets: Outlets) -> Ints:
    """The nearest to each place, or -1."""
    placed, own = np.flatnonzero(~np.isnan(xy).any(axis=1)), np.full(len(xy), -1)
    if outlets.lon_lat is None or not len(placed):
        return own
    if not len(usable := np.flatnonzero(~np.isnan(outlets.lon_lat).any(axis=1))):
        return own
    if not travel.degrees:
        travel.findings.warn(
            "the places are in an unknown system, so points are drawn at random", "Add --crs"
        )
        return own
    rows, km = nearest(xy[placed], outlets.lon_lat[usable])
    own[placed] = np.where(km <= FAR_KM, usable[rows], -1)
    if far := int((km > FAR_KM).sum()):
        travel.findings.warn(f"{count(far, 'stay')} over {FAR_KM:g} km from every point get one at random")
    return own
