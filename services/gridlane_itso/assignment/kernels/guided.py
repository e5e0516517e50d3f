"""The label search of (7) over (cost, charge), link by link, guided by floors under the cost still to come.

This is A*. With floors that are nearly exact it walks straight along the best plan, and it does not start
where they show that the known plan cannot be beaten. No kWh on the way may cost less than nothing, so
one label beats another at the same place if it is cheaper and fuller.

The floors by node are exact for most trips. Only a trip whose lowest floor rises on the way, because its
range or a detour matters, looks at the stations one by one and gets sharper floors from a shortlist.
"""

from typing import Any, NamedTuple

import numpy as np

from gridlane_itso.assignment.kernels.floors import Floors, Shortlist, draw_up, trip_floor
from gridlane_itso.assignment.kernels.heap import pop, push
from gridlane_itso.assignment.kernels.jit import NO_ROOM, inner, kernel
from gridlane_itso.assignment.kernels.layout import ROUNDING, Columns, Records, Star
from gridlane_itso.model import CHARGE_TOLERANCE_KWH
from gridlane_shared.arrays import Floats, Ints

TRIP = np.dtype(
    [
        ("capacity_kwh", np.float64),
        ("initial_kwh", np.float64),
        ("kwh_per_km", np.float64),
        ("arrive_kwh", np.float64),
        ("shortest_km", np.float64),
        ("best", np.float64),  # the cost to beat
        ("pair", np.int64),
        ("origin", np.int64),
        ("destination", np.int64),
        ("lane", np.int64),  # the destination's place in the floors
        ("work", np.int64),  # what its search took; -1 until that has ended
    ]
)
"""A class on a trip."""

LABEL = np.dtype(
    [
        ("cost", np.float64),
        ("charge", np.float64),
        ("bought", np.float64),
        ("node", np.int32),
        ("place", np.int32),  # its list: a node's, or a charger's on the way, or a charger's before the start
        ("step", np.int32),  # the link or queue that led here
        ("charger", np.int32),  # -1 after a link
        ("parent", np.int32),
        ("rival", np.int32),  # the label before it in its list, or 0
        ("moved", np.int16),  # whether it has left the origin
        ("stopped", np.int16),  # whether it has charged
        ("beaten", np.int32),
    ]
)
"""A vehicle that has just driven a link or charged. Label 0 is the start of the trip."""


class Costs(NamedTuple):
    """The costs of links and chargers."""

    arc_cost: Floats
    chargers: Records
    options_kwh: Floats
    first_charger: Ints
    """By node: its cheapest, or -1."""


class Scratch(NamedTuple):
    """All that a search writes while it runs."""

    labels: Records
    heap: Records
    newest: Ints
    """The head of each list of labels."""
    shortlist: Shortlist


@kernel
def find_plans(
    star: Star, costs: Costs, floors: Floors, trips: Records, scratch: Scratch, budget: int, found: Columns
) -> int:
    """Write the best plan for each trip that has one below its ``best``, and return their number.

    It leaves out a trip that has too many labels, and all that remain once the `budget` of work is spent.
    """
    labels, heap, newest, shortlist = scratch
    zero: Any = np.int64(0)  # for a plain 0, Numba would compile each helper once more
    count: int = zero
    for trip in trips:
        start, best = labels[0], trip["best"]
        start["cost"], start["charge"], start["node"] = 0.0, trip["initial_kwh"], trip["origin"]
        start["charger"], start["moved"], start["stopped"] = -1, 0, 0
        shortlist.charger[0], shortlist.floor[-1], first_floor = -1, -np.inf, -np.inf
        made, waiting, last, work, index = zero + 1, zero, zero, zero, zero
        while index >= 0:
            first, made = made, _branch(star, costs, trip, labels, index, made)
            if made == NO_ROOM or work > budget:
                made, work = first, -1
                break
            offered, made = made, first
            for candidate in range(first, offered):
                label = labels[candidate]
                floor = trip_floor(floors, trip, shortlist, label) if label["moved"] else -np.inf
                if floor >= best:
                    continue
                compared = _enlist(costs, trip, scratch, candidate, made)
                work += abs(compared)
                if compared < 0:
                    continue
                arrived = label["moved"] and label["node"] == trip["destination"]
                if arrived and label["charge"] >= trip["arrive_kwh"] - CHARGE_TOLERANCE_KWH:
                    best, last = label["cost"], made
                else:
                    waiting = push(heap, waiting, floor, np.uint32(made))
                made += 1
            index = zero - 1
            while index < 0 and waiting and heap[0]["key"] < best:
                if not labels[heap[0]["item"]]["beaten"]:
                    index = np.int64(heap[0]["item"])
                    if first_floor == -np.inf:
                        first_floor = heap[0]["key"]
                    elif heap[0]["key"] > first_floor + ROUNDING * abs(first_floor):
                        draw_up(floors, trip, shortlist)
                        first_floor = np.inf
                waiting = pop(heap, waiting)
        for index in range(1, made):
            newest[labels[index]["place"]] = 0
        trip["work"] = work
        budget -= work if work >= 0 else len(labels)
        if budget < 0 and work < 0:
            break
        if last and work >= 0:
            if not _write(costs, labels, last, found, count):
                return NO_ROOM
            found.pair[count] = trip["pair"]
            count += 1
    return count


@inner
def _branch(star: Star, costs: Costs, trip: Records, labels: Records, parent: int, end: int) -> int:
    """Write from `end` on a label for each link and each charge that may come next. Return the new end."""
    before, nodes = labels[parent], len(star.through)
    node = before["node"]
    if end + star.start[node + 1] - star.start[node] + len(costs.options_kwh) > len(labels):
        return NO_ROOM
    if star.through[node] or not before["moved"]:
        for arc in range(np.uint64(star.start[node]), np.uint64(star.start[node + 1])):
            label = labels[end]
            label["cost"] = before["cost"] + costs.arc_cost[arc]
            label["charge"] = before["charge"] - trip["kwh_per_km"] * star.km[arc]
            label["node"] = label["place"] = star.head[arc]
            label["step"], label["charger"], label["parent"], label["moved"] = star.link[arc], -1, parent, 1
            label["stopped"] = before["stopped"]
            end += label["charge"] >= -CHARGE_TOLERANCE_KWH
    room = trip["capacity_kwh"] - before["charge"]
    number = costs.first_charger[node] if before["charger"] < 0 else costs.chargers[before["charger"]]["next"]
    while number >= 0 and room > CHARGE_TOLERANCE_KWH:
        charger = costs.chargers[number]
        if charger["site"] >= 0 or not before["moved"]:
            for option in range(charger["options_from"], charger["options_to"]):
                label, bought = labels[end], min(costs.options_kwh[option], room)
                label["cost"] = before["cost"] + charger["stop_cost"] + charger["kwh_cost"] * bought
                label["charge"], label["bought"], label["node"] = before["charge"] + bought, bought, node
                label["place"] = nodes + 2 * number + before["moved"]
                label["step"], label["charger"] = charger["queue"], number
                label["parent"], label["moved"], label["stopped"] = parent, before["moved"], 1
                end += 1
        number = charger["next"]
    return end


@inner
def _enlist(costs: Costs, trip: Records, scratch: Scratch, candidate: int, index: int) -> int:
    """Keep a candidate at `index` unless a rival beats it, and strike out those that it beats.

    Return the work that this took, with a minus if it was beaten. Before the start a kWh may earn money,
    and a fuller label must then be cheaper by what its extra charge could have earned.
    """
    labels, label, work, margin = scratch.labels, scratch.labels[candidate], 1, 0.0
    if not label["moved"]:
        margin = max(-costs.chargers[label["charger"]]["kwh_cost"], 0.0)
    other, noise_kwh = scratch.newest[label["place"]], ROUNDING * trip["capacity_kwh"]
    while other:
        rival = labels[other]
        extra = label["charge"] - rival["charge"]
        if extra <= noise_kwh and rival["cost"] - margin * extra <= label["cost"]:
            return -work
        if extra >= -noise_kwh and label["cost"] + margin * extra <= rival["cost"]:
            rival["beaten"] = 1
        other = rival["rival"]
        work += 1
    label["rival"], label["beaten"] = scratch.newest[label["place"]], 0
    scratch.newest[label["place"]], labels[index] = index, label
    return work


@inner
def _write(costs: Costs, labels: Records, last: int, found: Columns, count: int) -> bool:
    """Append the plan that ends in a label, if there is room."""
    steps, draws, index = found.step_start[count], found.draw_start[count], last
    while index:
        steps, draws = steps + 1, draws + 2 * (labels[index]["charger"] >= 0)
        index = labels[index]["parent"]
    if steps > len(found.step) or draws > len(found.draw):
        return False
    found.step_start[count + 1], found.draw_start[count + 1] = steps, draws
    while last:
        label = labels[last]
        steps -= 1
        found.step[steps] = label["step"]
        if label["charger"] >= 0:
            draws -= 2
            charger = costs.chargers[label["charger"]]
            found.draw[draws], found.draw[draws + 1] = charger["plugs"], charger["point"]
            found.kwh[draws] = found.kwh[draws + 1] = label["bought"]
        last = label["parent"]
    return True
