"""Floors under what the rest of a trip can cost, which guide the label search.

A plan either buys whole options, or fills its battery at some stop. Each floor is the lower of the two.
"""

from typing import NamedTuple

import numpy as np

from gridlane_itso.assignment.kernels.jit import inner
from gridlane_itso.assignment.kernels.layout import Records
from gridlane_itso.model import CHARGE_TOLERANCE_KWH
from gridlane_shared.arrays import Floats, Ints

_SLACK_KWH = 1000 * CHARGE_TOLERANCE_KWH


class StopFloors(NamedTuple):
    """Least costs by way of each public charger, range aside. A lane stands for a destination.

    A way of level ``n`` buys at least ``n`` steps of energy in whole options.
    """

    step_kwh: float
    ideal: Records
    """One charger that is as good as any in every respect."""
    km_to: Floats
    cost_to: Floats
    """By a node's rank and charger."""
    km_from: Floats
    """By lane and charger."""
    cost_from: Floats
    """By lane, level and charger: a stop there and the way on. Level 0 leaves out the energy."""
    cost_after: Floats
    """The same without that stop. Level 0 has another stop, but no energy."""


class Floors(NamedTuple):
    """The same from every node. Nodes are by rank."""

    stops: StopFloors
    rank: Ints
    km: Floats
    """By node and lane: the shortest way."""
    cost: Floats
    """By level, node and lane."""
    with_stop: Floats
    """By node and lane: the cheapest way with a stop, without its energy."""


class Shortlist(NamedTuple):
    """The best chargers for a trip's first stop, or -1. The last entry stands for all the others."""

    charger: Ints
    floor: Floats
    """Under the whole trip."""
    onward: Floats
    """The part of that from the charger on. A detour on the way there can only raise it."""


@inner
def draw_up(floors: Floors, trip: Records, shortlist: Shortlist) -> None:
    """List the chargers that are within the initial range and could beat the trip's best plan."""
    stops, last = floors.stops, len(shortlist.floor) - 1
    rank, lane = floors.rank[trip["origin"]], trip["lane"]
    for place in range(last + 1):
        shortlist.charger[place], shortlist.floor[place] = -1, trip["best"]
    if not floors.stops.ideal[0]["most_kwh"]:
        return
    level, filling = need(stops, trip, trip["initial_kwh"], trip["shortest_km"])
    cost_to, whole, bare = stops.cost_to[rank], stops.cost_from[lane, level], stops.cost_from[lane, 0]
    for charger in range(len(cost_to)):
        if cost_to[charger] + min(whole[charger], bare[charger] + filling) < shortlist.floor[last]:
            floor, place = by_way_of(stops, trip, trip["initial_kwh"], rank, charger), last + 1
            while place and floor < shortlist.floor[place - 1]:
                place -= 1
                if place < last:
                    shortlist.charger[place + 1] = shortlist.charger[place]
                    shortlist.floor[place + 1] = shortlist.floor[place]
                shortlist.charger[place], shortlist.floor[place] = charger, floor
    for place in range(last):
        shortlist.onward[place] = shortlist.floor[place] - cost_to[shortlist.charger[place]]


@inner
def trip_floor(floors: Floors, trip: Records, shortlist: Shortlist, label: Records) -> float:
    """The least that a label's whole trip can cost."""
    rank, lane, charge = floors.rank[label["node"]], trip["lane"], label["charge"]
    km, so_far = floors.km[rank, lane], float(label["cost"])
    if km == np.inf:
        return np.inf
    if trip["arrive_kwh"] + trip["kwh_per_km"] * km <= charge + _SLACK_KWH:
        return so_far + float(floors.cost[0, rank, lane])
    if not floors.stops.ideal[0]["most_kwh"]:
        return np.inf
    first = -np.inf
    if not label["stopped"]:
        first = shortlist.floor[-1]
        for place in range(len(shortlist.onward)):
            charger = shortlist.charger[place]
            if charger < 0:
                break
            if so_far + floors.stops.cost_to[rank, charger] + shortlist.onward[place] < first:
                first = min(first, so_far + by_way_of(floors.stops, trip, charge, rank, charger))
        if first < shortlist.floor[-1] or first >= trip["best"]:
            return float(first)
    level, filling = need(floors.stops, trip, charge, km)
    rest = min(floors.cost[level, rank, lane], floors.with_stop[rank, lane] + filling)
    return float(max(first, so_far + rest))


@inner
def by_way_of(floors: StopFloors, trip: Records, charge: float, rank: int, charger: int) -> float:
    """The least that the rest of a trip can cost if its next stop is at this charger."""
    lane, km = trip["lane"], floors.km_to[rank, charger]
    onward_km = floors.km_from[lane, charger]
    if km + onward_km == np.inf or trip["kwh_per_km"] * km > charge + _SLACK_KWH:
        return np.inf
    level, filling = need(floors, trip, charge, km + onward_km)
    onward = min(floors.cost_from[lane, level, charger], floors.cost_from[lane, 0, charger] + filling)
    return float(floors.cost_to[rank, charger] + onward)


@inner
def need(floors: StopFloors, trip: Records, charge: float, km: float) -> tuple[int, float]:
    """For a vehicle that stops: the level that takes it so far, and the least that filling up would add."""
    ideal, lack = floors.ideal[0], trip["arrive_kwh"] + trip["kwh_per_km"] * km - charge - _SLACK_KWH
    level = int(min(max(np.ceil(lack / floors.step_kwh), 1.0), floors.cost_from.shape[1] - 1.0))
    kwh = max(lack, trip["capacity_kwh"] - charge - _SLACK_KWH, 0.0)
    more_stops = max(np.ceil(kwh / ideal["most_kwh"]) - 1, 0.0)
    return level, ideal["kwh_cost"] * kwh + ideal["stop_cost"] * more_stops
