"""From trips between zones to trips between nodes, and the trips that no road serves."""

import numpy as np

from gridlane_itso.files.network import Network
from gridlane_itso.files.routes import connected
from gridlane_itso.files.trips import ZoneTrips
from gridlane_itso.files.zones import node_pairs, zone_nodes
from gridlane_itso.model import CLOSED_MINUTES, RoadModel, Trips
from gridlane_shared.arrays import Ints
from gridlane_shared.reading.findings import Findings, count

NO_TRIPS = Trips(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))

_TRIPS_NAMED = 3


def place_trips(table: ZoneTrips, network: Network, scale: float) -> Trips:
    """Distinct pairs of distinct nodes. Whatever is left out or merged on the way is reported."""
    listed = np.flatnonzero(table.volume > 0)
    nodes = zone_nodes(table, listed, network)
    starts, ends = nodes[table.origin[listed]], nodes[table.destination[listed]]
    placed = (starts[:, 0] >= 0) & (ends[:, 0] >= 0)
    within = placed & (starts == ends).all(axis=1)
    if within.any():
        total = scale * table.volume[listed[within]].sum()
        entries = count(int(within.sum()), "entry", "entries")
        table.findings.warn(f"trips within one zone are left out: {total:,.7g} per hour, in {entries}")
    rows = listed[placed & ~within]
    _warn_of_repeats(table, rows)
    entry, origin, destination, share = node_pairs(starts[placed & ~within], ends[placed & ~within], network)
    kept = origin != destination
    if network.drop_unreachable:
        kept &= connected(network.nodes, network.links, origin, destination)
    if len(lost := np.concatenate([listed[~placed & network.drop_unreachable], rows[entry[~kept]]])):
        _report_dropped(table, lost, scale)
    size = len(network.nodes.names)
    pairs, pair = np.unique((origin * size + destination)[kept], return_inverse=True)
    per_hour = scale * np.bincount(pair, (table.volume[rows[entry]] * share)[kept], len(pairs))
    return Trips(pairs // size, pairs % size, per_hour.astype(np.float64))


def refuse_cut_off(model: RoadModel, findings: Findings) -> None:
    """Note the first period in which closed links leave some of its trips no route."""
    closing = [
        number for number, links in enumerate(model.link_sets) if (links.minutes >= CLOSED_MINUTES).any()
    ]
    if not closing or model.links_of_period is None:
        return
    ends, names = (model.trips.origin, model.trips.destination), model.nodes.names
    ever = connected(model.nodes, model.links, *ends)
    cut = {number: ever & ~connected(model.nodes, model.link_sets[number], *ends) for number in closing}
    for period, number in enumerate(model.links_of_period.tolist()):
        if number in cut and (lost := model.trips_per_hour(period) * cut[number]).any():
            busiest = " → ".join(names[end[lost.argmax()]] for end in ends)
            cause = (
                f"in period {period + 1} ({model.horizon.labels[period]}), closed links leave no route for "
                f"{lost.sum():,.6g} vehicles per hour, such as {busiest}"
            )
            findings.refuse(cause, "Open a link in link_tod.csv, or give the period other trips", "network")
            return


def _warn_of_repeats(table: ZoneTrips, rows: Ints) -> None:
    first = np.unique(table.origin[rows] * len(table.zones) + table.destination[rows], return_index=True)[1]
    if len(repeats := np.delete(rows, first)):
        cause = f"a pair of zones is listed again, in {count(len(repeats), 'entry', 'entries')} from here on"
        table.findings.warn(cause, "Their volumes are added up", table.where(int(repeats[0])))


def _report_dropped(table: ZoneTrips, rows: Ints, scale: float) -> None:
    busiest = rows[np.argsort(-table.volume[rows], kind="stable")[:_TRIPS_NAMED]]
    named = ", ".join(
        f"{table.zones[table.origin[row]]} → {table.zones[table.destination[row]]}" for row in busiest
    )
    lost, total = scale * table.volume[rows].sum(), scale * np.nansum(table.volume)
    entries = count(len(rows), "entry", "entries")
    cause = f"trips with no route are left out: {lost:,.7g} of {total:,.7g} per hour, in {entries}"
    table.findings.warn(f"{cause} such as {named}")
