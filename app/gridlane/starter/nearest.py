"""Distances on the globe, and the nearest of many places."""

import numpy as np

from gridlane_itso.files import Network
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.degrees import in_degrees

EARTH_KM = 6371.009
"""The mean radius."""

LEAST_REACH_KM = 1.0


def on_sphere(lon_lat: Floats) -> Floats:
    """Places of shape (places, 2) as points in space, in km."""
    lon, lat = np.radians(lon_lat).T
    return EARTH_KM * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def km_between(first: Floats, second: Floats) -> Floats:
    """The great-circle distance between two places in each row."""
    return _arc_km(np.linalg.norm(on_sphere(first) - on_sphere(second), axis=1))


def nearest(places: Floats, among: Floats) -> tuple[Ints, Floats]:
    """For each place, the nearest row of `among` and the km to it."""
    from scipy.spatial import KDTree

    distinct, first = np.unique(among, axis=0, return_index=True)
    chord_km, rows = KDTree(on_sphere(distinct)).query(on_sphere(places))
    return first[rows], _arc_km(chord_km)


def reach_km(lon_lat: Floats, tail: Ints, head: Ints) -> Floats:
    """How far from each node a place still belongs to it: the span of its longest link, and 1 km at least."""
    reach, spans = np.full(len(lon_lat), LEAST_REACH_KM), km_between(lon_lat[tail], lon_lat[head])
    for ends in (tail, head):
        np.fmax.at(reach, ends, spans)
    return reach


def node_degrees(network: Network) -> Floats | None:
    """The nodes' longitude and latitude, if they are known."""
    xy, links = network.nodes.xy, network.links
    if xy is None or np.isnan(xy).any(axis=1).all():
        return None
    return xy if network.crs or in_degrees(xy, np.column_stack([links.tail, links.head]), links.km) else None


def _arc_km(chord_km: Floats) -> Floats:
    return np.asarray(2 * EARTH_KM * np.arcsin(np.minimum(chord_km / (2 * EARTH_KM), 1)))
