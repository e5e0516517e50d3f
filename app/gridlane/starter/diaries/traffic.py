"""Trips with places as the traffic of a network, in a table for each period."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridlane.starter.diaries.days import DAY_HOURS, Diary
from gridlane.starter.diaries.travel import Travel
from gridlane.starter.inputs import INPUTS
from gridlane.starter.nearest import node_degrees, on_sphere
from gridlane.starter.writing import table_text
from gridlane_itso.files import Network
from gridlane_itso.files.routes import standing
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.findings import count

OFF_KM = 10.0
"""An end of a trip farther than this from the roads lies off the network."""


@dataclass(frozen=True, eq=False)
class Traffic:
    """The keys of ``roads.toml`` and of its ``[network]``, and the tables that they name."""

    keys: dict[str, Any] = field(default_factory=dict)
    network_keys: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, str] = field(default_factory=dict)


def day_starts(travel: Travel, horizon: Horizon) -> list[float]:
    """What turns a diary's times into hours from the start, for each day on which it holds."""
    if travel.days.from_start:
        return [0.0]
    return [DAY_HOURS * day - horizon.start_hour for day in range(round(horizon.hours / DAY_HOURS))]


def traffic(travel: Travel, used: list[Diary], counts: Floats, network: Network, horizon: Horizon) -> Traffic:
    """A trip counts in the period in which it starts, between the nodes or zones nearest to its ends."""
    trips = [trip for diary in used for trip in diary.trips]
    names, ends = _ends(travel, np.array([(trip.start, trip.end) for trip in trips]).reshape(-1, 2), network)
    origin, destination = ends.reshape(-1, 2).T
    kept = (origin >= 0) & (destination >= 0) & (origin != destination)
    if not kept.any():
        mend = "Check that both are of one area, and name the system of their coordinates with --crs"
        raise travel.findings.fatal("no trip leads from one node of the network to another", mend)
    if lost := int((~kept).sum()):
        travel.findings.warn(
            f"no traffic, since they lie off the network or within one node: {count(lost, 'trip')}"
        )
    departs = np.array([trip.depart for trip in trips])[kept, None] + day_starts(travel, horizon)
    period = (departs % horizon.hours // horizon.period_hours).astype(np.int64).clip(max=horizon.periods - 1)
    pair = (origin * len(names) + destination)[kept]
    volume = np.repeat(counts, [len(diary.trips) for diary in used])[kept] / horizon.period_hours
    tables: dict[int, str] = {}
    for number in np.unique(period).tolist():
        rows = np.nonzero(period == number)[0]
        pairs, own = np.unique(pair[rows], return_inverse=True)
        tables[number] = table_text(
            [
                {
                    "o_zone_id": names[code // len(names)],
                    "d_zone_id": names[code % len(names)],
                    "volume": f"{size:.9g}",
                }
                for code, size in zip(pairs.tolist(), np.bincount(own, volume[rows]).tolist(), strict=True)
            ]
        )
    files = {number: f"{INPUTS}/traffic/period-{number + 1}.csv" for number in tables}
    busiest = max(tables, key=lambda number: len(tables[number]))
    keys = {
        "trip_profile": [int(number in tables) for number in range(horizon.periods)],
        "trip_tables": [{"periods": [number + 1], "trips": file} for number, file in files.items()],
    }
    return Traffic(keys, {"trips": files[busiest]}, {files[number]: text for number, text in tables.items()})


def _ends(travel: Travel, xy: Floats, network: Network) -> tuple[list[str], Ints]:
    """What trip tables call the places where trips can end, and the nearest to each of `xy` or -1."""
    from scipy.spatial import KDTree

    nodes = node_degrees(network) if travel.degrees else network.nodes.xy
    if nodes is None or (not travel.degrees and node_degrees(network) is not None):
        cause = "the network and the trips have no coordinates in one system"
        raise travel.findings.fatal(cause, "Name their system with --crs, or give the nodes' with --nodes")
    zones = {name: own[0] for name, own in network.zones.items() if len(own)}
    names, at = (list(zones), list(zones.values())) if zones else (list(network.nodes.names), slice(None))
    rank = np.where(np.isnan(nodes).any(axis=1), -1, standing(network.nodes, network.links))[at]
    usable, placed = np.flatnonzero((rank == rank.max()) & (rank >= 0)), ~np.isnan(xy).any(axis=1)
    in_km = on_sphere if travel.degrees else lambda metres: metres / 1000
    km, rows = KDTree(in_km(nodes[at][usable])).query(in_km(xy[placed]))
    ends = np.full(len(xy), -1)
    ends[np.flatnonzero(placed)[km <= OFF_KM]] = usable[rows[km <= OFF_KM]]
    return names, ends
