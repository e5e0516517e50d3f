"""Feeding each delivery point from the nearest bus that carries load."""

from collections import defaultdict
from dataclasses import dataclass, field
from statistics import median

import numpy as np

from gridlane.starter.nearest import nearest
from gridlane.starter.sources import Sources
from gridlane.starter.writing import as_text, table_text
from gridlane_ipso.model import GridModel
from gridlane_shared.arrays import Floats
from gridlane_shared.reading.findings import Findings, count, quoted

DISTANCE_TABLE = "bus-distances.csv"
FAR_KM = 10.0

ELSEWHERE_KM = 500.0
"""A case's own coordinates are not used where every point is farther than this from a bus."""


@dataclass(frozen=True)
class BusLinks:
    """The points whose bus is known by its place."""

    links: dict[str, tuple[int, float]] = field(default_factory=dict)
    """Each one's bus, and the km to it."""

    def bus(self, point: str) -> int | None:
        return self.links[point][0] if point in self.links else None

    @property
    def note(self) -> str:
        """The rule and the distances, for a reader of results."""
        km = [distance for _, distance in self.links.values()]
        return (
            "Points are assumed to be fed from the nearest bus that carries load,"
            f" at a median of {median(km):,.1f} km and at most {max(km):,.1f} km."
        )

    def table(self, grid: GridModel) -> str:
        labels = grid.buses.labels
        return table_text(
            [
                {"point": as_text(point), "bus": as_text(labels[bus]), "km": f"{km:.2f}"}
                for point, (bus, km) in self.links.items()
            ]
        )


def nearest_buses(sources: Sources, points: list[str], findings: Findings) -> BusLinks:
    """For those of some points that have a place and no bus yet. None has, where buses have no places."""
    grid, table = sources.grid, sources.files.get("buses")
    findings = findings.about(table or sources.files.get("case") or "")
    given = set(grid.point_names)
    wanted = [point for point in points if point not in given]
    if grid.buses.lon_lat is None or not wanted:
        return BusLinks()
    placed = ~np.isnan(grid.buses.lon_lat).any(axis=1)
    buses = np.flatnonzero(placed & (grid.demand_mw > 0).any(axis=1))
    places = point_places(sources, wanted)
    if table and not len(buses):
        raise findings.fatal("no bus that carries load has a place", "Add those buses to the table")
    if table and not places:
        mend = "Give the nodes' with --nodes, or name their system with --crs; a log may have both as columns"
        raise findings.fatal("no charger has a longitude and latitude to match the buses", mend)
    if not (len(buses) and places):
        return BusLinks()
    rows, km = nearest(np.array(list(places.values())), grid.buses.lon_lat[buses])
    if not table and km.min() > ELSEWHERE_KM:
        findings.warn(f"the grid lies {km.min():,.0f} km from the chargers, so buses are drawn at random")
        return BusLinks()
    if far := int((km > FAR_KM).sum()):
        cause = (
            f"far from any bus that carries load: {count(far, 'point')}, over {FAR_KM:g} km and"
            f" up to {km.max():,.1f} km, at {quoted(list(places)[km.argmax()])}"
        )
        findings.warn(cause, f"Check that the grid covers the roads; {DISTANCE_TABLE} has each distance")
    return BusLinks(dict(zip(places, zip(buses[rows].tolist(), km.tolist(), strict=True), strict=True)))


def point_places(sources: Sources, points: list[str]) -> dict[str, Floats]:
    """The middle of each point's nodes. A log's point without a place is put in the middle of the roads."""
    places = sources.places
    if (lon_lat := sources.node_degrees) is not None:
        index, nodes = {name: node for node, name in enumerate(sources.roads.nodes.names)}, defaultdict(list)
        for station in sources.roads.stations:
            nodes[station.point].append(station.node)
        for hub in sources.hubs:
            nodes[hub.name].append(index[hub.node])
        middle = np.nanmedian(lon_lat, axis=0)
        places = (
            dict.fromkeys(points, middle)
            | places
            | {point: lon_lat[own].mean(axis=0) for point, own in nodes.items()}
        )
    return {point: places[point] for point in points if point in places and not np.isnan(places[point]).any()}
