"""Longitude and latitude: whether coordinates are in degrees, and distances if they are."""

import numpy as np

from gridlane_shared.arrays import Floats, Ints

KM_PER_DEGREE = 111.2
LEAST_LENGTH_RATIO = 0.1
"""No road is this much shorter than the straight line between its ends, however roughly it was measured."""


def in_degrees(xy: Floats, ends: Ints | None = None, km: Floats | None = None) -> bool:
    """Whether coordinates of shape (places, 2), with NaN for none, make sense as longitude and latitude.

    A sketch on squared paper fits the range of degrees too. Its whole numbers give it away, or its links
    (`ends`, of shape (links, 2), and `km`), whose ends would lie much farther apart than they are long.
    """
    placed = xy[np.isfinite(xy).all(axis=1)]
    if (np.abs(placed) > (180, 90)).any() or (placed == placed.round()).all():
        return False
    if ends is None or km is None:
        return True
    ratios = detours(xy, ends, km)
    return not len(ratios) or bool(np.median(ratios) >= LEAST_LENGTH_RATIO)


def flattened(degrees: Floats) -> Floats:
    """Longitude and latitude as kilometres east and north, true to scale across a region."""
    squeeze = float(np.cos(np.radians(np.nanmean(degrees[:, 1]))))
    return np.multiply(degrees, (squeeze * KM_PER_DEGREE, KM_PER_DEGREE))


def straight_km(degrees: Floats, ends: Ints) -> Floats:
    """The distance between the two ends of each link; NaN where one has no place."""
    tail, head = degrees[ends[:, 0]], degrees[ends[:, 1]]
    east, north = (head - tail).T
    return np.asarray(KM_PER_DEGREE * np.hypot(east * np.cos(np.radians(tail[:, 1] + north / 2)), north))


def detours(degrees: Floats, ends: Ints, km: Floats) -> Floats:
    """A link's length over the straight line between its ends, for each that has both."""
    straight = straight_km(degrees, ends)
    measured = (straight > 1e-6) & (km > 0)
    return np.asarray(km[measured] / straight[measured])
