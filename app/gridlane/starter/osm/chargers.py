"""Mapped chargers as sites. An area or a relation and the devices within it are one site."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from gridlane.starter.sites.site import Site
from gridlane.starter.sites.tagged import has_sockets, tagged_site
from gridlane_shared.arrays import Bools, Floats

Places = Mapping[int, tuple[float, float]]

_PART = "part of another site"


@dataclass
class Mapped:
    """A charging station, or one of its devices."""

    tags: dict[str, str]
    lines: list[list[int]] = field(default_factory=list)
    """Its node, or the nodes of its outlines and members."""
    members: list[str] = field(default_factory=list)
    """Those of a relation, such as ``way 2``."""
    middle: tuple[float, float] = (math.nan, math.nan)
    """Its place if none of its nodes has one."""


def mapped_sites(mapped: Mapping[str, Mapped], places: Places) -> list[Site]:
    """A site for each station. One that names no sockets has those of its parts."""
    sites = {name: tagged_site(one.tags, name, *_middle(one, places)) for name, one in mapped.items()}
    nodes = np.array([name for name in mapped if name.startswith("node")], dtype=object)
    xy = np.array([(sites[name].lon, sites[name].lat) for name in nodes]).reshape(-1, 2)
    stations = [name for name, one in mapped.items() if one.tags.get("amenity") == "charging_station"]
    for name in stations:
        if name.startswith("node") or sites[name].left_out:
            continue
        whole, within = mapped[name], nodes[_inside(xy, mapped[name].lines, places)]
        parts = [part for part in dict.fromkeys([*whole.members, *within]) if part in sites and part != name]
        parts = [part for part in parts if not sites[part].left_out]
        told = any(has_sockets(mapped[part].tags) for part in parts)
        if not has_sockets(whole.tags) and (told or (parts and "capacity" not in whole.tags)):
            sites[name].ports = [ports for part in parts for ports in sites[part].ports]
            sites[name].assumed = {gap for part in parts for gap in sites[part].assumed}
        for part in parts:
            sites[part].left_out = _PART
    return [sites[name] for name in stations]


def _middle(one: Mapped, places: Places) -> tuple[float, float]:
    own = [places[node] for node in {node for line in one.lines for node in line} if node in places]
    lon, lat = np.mean(own, axis=0).tolist() if own else one.middle
    return lon, lat


def _inside(xy: Floats, lines: list[list[int]], places: Places) -> Bools:
    """By the even-odd rule, for which a ring may be in pieces."""
    ends = [(a, b) for line in lines for a, b in pairwise(line) if a in places and b in places]
    inside = np.zeros(len(xy), dtype=np.bool_)
    if ends:
        edges = np.array([(*places[a], *places[b]) for a, b in ends])
        corners = edges.reshape(-1, 2)
        near = ((xy >= corners.min(axis=0)) & (xy <= corners.max(axis=0))).all(axis=1)
        (x, y), (x0, y0, x1, y1) = xy[near].T[:, :, None], edges.T
        left_of_edge = ((x - x0) * (y1 - y0) < (x1 - x0) * (y - y0)) == (y1 > y0)
        inside[near] = (((y0 > y) != (y1 > y)) & left_of_edge).sum(axis=1) % 2
    return inside
