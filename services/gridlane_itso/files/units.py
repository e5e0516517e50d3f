"""Units, and the signs that a network was read in the wrong ones."""

from typing import Literal

import numpy as np

from gridlane_itso.model import Links, Nodes
from gridlane_shared.arrays import Floats
from gridlane_shared.degrees import detours, in_degrees
from gridlane_shared.reading.units import factors_to

LengthUnit = Literal["km", "m", "mi", "ft"]
TimeUnit = Literal["min", "h", "s"]
SpeedUnit = Literal["km/h", "mph", "m/s"]

KM, MINUTES, KMH = factors_to("km"), factors_to("min"), factors_to("km/h")


PLAUSIBLE_KMH = (5.0, 160.0)
PLAUSIBLE_LINK_KM = (0.005, 150.0)
PLAUSIBLE_DETOUR = (0.8, 1.5)
"""Ranges for the median link. A detour is a link's length over the straight line between its ends."""


def speeds_kmh(links: Links) -> Floats:
    """The free-flow speed of each link that has both a length and a time."""
    timed = (links.km > 0) & (links.minutes > 1e-6)
    return 60 * links.km[timed] / links.minutes[timed]


def unit_doubt(nodes: Nodes, links: Links) -> str:
    """What is implausible about a network's lengths or speeds; empty if nothing is."""
    for values, (low, high), doubt in (
        (speeds_kmh(links), PLAUSIBLE_KMH, "the median link has an implausible speed of {} km/h"),
        (links.km[links.km > 0], PLAUSIBLE_LINK_KM, "the median link has an implausible length of {} km"),
        (_detours(nodes, links), PLAUSIBLE_DETOUR, "the median link is {} times as long as coordinates say"),
    ):
        if len(values) and not low <= (median := float(np.median(values))) <= high:
            return doubt.format(f"{median:,.0f}" if median >= 100 else f"{median:.3g}")
    return ""


def _detours(nodes: Nodes, links: Links) -> Floats:
    """Empty unless the coordinates look like the longitudes and latitudes of one region."""
    xy = nodes.xy
    if xy is None or not in_degrees(xy):
        return np.zeros(0)
    known = xy[~np.isnan(xy).any(axis=1)]
    if np.ptp(known, axis=0).max() > min(10, np.abs(known.mean(axis=0)).max() / 4):
        return np.zeros(0)
    return detours(xy, np.column_stack([links.tail, links.head]), links.km)
