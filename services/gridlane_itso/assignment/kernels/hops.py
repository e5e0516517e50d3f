"""The least that trips can pay for energy if time is no object.

Every drive is then the shortest one, so a plan is a list of stations, and one search serves all trips from
an origin. Labels are taken in the order of their cost, and count only if they bring more charge.
"""

from typing import Any, NamedTuple

import numpy as np

from gridlane_itso.assignment.kernels.heap import pop, push
from gridlane_itso.assignment.kernels.jit import NO_ROOM, inner, kernel
from gridlane_itso.assignment.kernels.layout import Records
from gridlane_shared.arrays import Floats, Ints

_SLACK_KWH = 1e-8
"""More than the other searches allow, so that rounding strands no trip that they can plan."""

STATION = np.dtype(
    [
        ("node", np.int64),
        ("options_from", np.int64),
        ("options_to", np.int64),
        ("kwh_cost", np.float64),
        ("zone", np.bool_),
        ("at_origin", np.bool_),
    ],
    align=True,
)
START = np.dtype(
    [(key, np.int64) for key in ("node", "origin", "trips_from", "trips_to")]
    + [(key, np.float64) for key in ("capacity_kwh", "initial_kwh", "arrive_kwh", "kwh_per_km")]
)
"""The trips of one class from one origin."""
LABEL = np.dtype(
    [("charge", np.float64), ("kwh", np.float64), ("state", np.int64), ("parent", np.int64)], align=True
)
"""A vehicle after a stop. Its state is the station's number, plus their count if it has not moved."""
STOP = np.dtype([("trip", np.int64), ("station", np.int64), ("kwh", np.float64)])


class Hops(NamedTuple):
    """The stations, and the shortest km that a vehicle can drive to, between and from them."""

    stations: Records
    options_kwh: Floats
    km_in: Floats
    """By origin and station."""
    km_between: Floats
    """On one node, it is the shortest way out and back."""
    km_out: Floats
    """By station and destination."""
    destination: Ints
    """By trip."""
    destination_node: Ints


class Scratch(NamedTuple):
    """The buffers of one search at a time."""

    labels: Records
    heap: Records
    charge: Floats
    """By state: the most that a label has brought."""
    offered: Floats
    """By option: the cost and the charge of the cheapest label on offer that drove there."""
    open: Ints
    counts: Ints
    """Of the labels and of the heap's entries."""


@kernel
def plan_hops(hops: Hops, starts: Records, scratch: Scratch, stops: Records) -> int:
    """Write the stops of each trip's cheapest plan, and return how many there are. No cost is below zero."""
    count, stations = 0, len(hops.stations)
    for start in starts:
        waiting = start["trips_to"] - start["trips_from"]
        for place in range(waiting):
            scratch.open[place] = start["trips_from"] + place
        for state in range(2 * stations):
            scratch.charge[state] = -1.0
        for option in range(len(hops.options_kwh)):
            scratch.offered[option, 0], scratch.offered[option, 1] = np.inf, -1.0
        scratch.counts[0] = scratch.counts[1] = 0
        for station in range(stations):
            home = hops.stations[station]["node"] == start["node"]
            km = 0.0 if home else hops.km_in[start["origin"], station]
            charge = start["initial_kwh"] - km * start["kwh_per_km"]
            _offer(hops, start, scratch, -1, 0.0, charge, station, home)
        while waiting and scratch.counts[1]:
            cost, index = scratch.heap[0]["key"], np.int64(scratch.heap[0]["item"])
            scratch.counts[1] = pop(scratch.heap, scratch.counts[1])
            label = scratch.labels[index]
            if label["charge"] <= scratch.charge[label["state"]] + _SLACK_KWH / 10:
                continue
            scratch.charge[label["state"]] = label["charge"]
            waiting, count = _finish(hops, start, scratch, index, waiting, stops, count)
            if count == NO_ROOM or scratch.counts[0] + 2 * len(hops.options_kwh) > len(scratch.labels):
                return NO_ROOM
            _expand(hops, start, scratch, index, cost)
    return count


@inner
def _finish(
    hops: Hops, start: Records, scratch: Scratch, index: Any, waiting: int, stops: Records, count: int
) -> tuple[int, int]:
    """Give this label's plan to the waiting trips that it can end."""
    label, stations, left = scratch.labels[index], len(hops.stations), 0
    here, spare_kwh = label["state"] % stations, label["charge"] - start["arrive_kwh"] + _SLACK_KWH
    if spare_kwh < 0:
        return waiting, count
    stuck = hops.stations[here]["zone"] and label["state"] < stations
    for place in range(waiting):
        trip = scratch.open[place]
        end = hops.destination[trip]
        in_range = hops.km_out[here, end] * start["kwh_per_km"] <= spare_kwh
        if not in_range or (stuck and hops.destination_node[end] != hops.stations[here]["node"]):
            scratch.open[left], left = trip, left + 1
            continue
        back = index
        while back >= 0:
            if count == len(stops):
                return 0, NO_ROOM
            stop, own = stops[count], scratch.labels[back]
            stop["trip"], stop["station"], stop["kwh"] = trip, own["state"] % stations, own["kwh"]
            count, back = count + 1, own["parent"]
    return left, count


@inner
def _expand(hops: Hops, start: Records, scratch: Scratch, index: Any, cost: float) -> None:
    """Offer the dearer stations on the label's node, and a drive to any."""
    label, stations = scratch.labels[index], len(hops.stations)
    last, home = label["state"] % stations, label["state"] >= stations
    here = hops.stations[last]
    for station in range(stations):
        there = hops.stations[station]
        if there["node"] == here["node"] and (home or not there["at_origin"]):
            dearer = there["kwh_cost"] - here["kwh_cost"]
            if dearer > 0 or (dearer == 0 and station > last):
                _offer(hops, start, scratch, index, cost, label["charge"], station, home)
        if home or not here["zone"]:
            charge = label["charge"] - hops.km_between[last, station] * start["kwh_per_km"]
            _offer(hops, start, scratch, index, cost, charge, station, False)


@inner
def _offer(
    hops: Hops, start: Records, scratch: Scratch, parent: Any, cost: float, charge: float, to: int, home: Any
) -> None:
    """A label for each option of a station that is reached with this charge."""
    if not charge >= -_SLACK_KWH:  # an infinite drive that uses no energy leaves no number
        return
    station, state = hops.stations[to], to + home * len(hops.stations)
    for option in range(station["options_from"], station["options_to"]):
        kwh = min(hops.options_kwh[option], start["capacity_kwh"] - charge)
        dearer, fuller = cost + kwh * station["kwh_cost"], charge + kwh
        if fuller <= scratch.charge[state]:
            continue
        if not home:
            if dearer >= scratch.offered[option, 0] and fuller <= scratch.offered[option, 1]:
                continue
            if dearer <= scratch.offered[option, 0] or scratch.offered[option, 1] <= scratch.charge[state]:
                scratch.offered[option, 0], scratch.offered[option, 1] = dearer, fuller
        label = scratch.labels[scratch.counts[0]]
        label["charge"], label["kwh"], label["state"], label["parent"] = fuller, kwh, state, parent
        scratch.counts[1] = push(scratch.heap, scratch.counts[1], dearer, scratch.counts[0])
        scratch.counts[0] += 1
