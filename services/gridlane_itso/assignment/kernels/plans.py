"""The label search of (7) over (cost, charge), one class and trip at a time.

It runs from stop to stop along `Legs`, best first. One label beats another at the same station if it is
cheaper and fuller. Where a kWh earns money, room in the battery is worth something too, so the fuller one
must be cheaper by what its extra charge could have earned.

Stations on one node are offered in order of their cost per kWh. Only a last charge is ever cut short,
so no other order is cheaper, and no station is used twice without a link in between.
"""

import numpy as np

from gridlane_itso.assignment.kernels.heap import pop, push
from gridlane_itso.assignment.kernels.jit import NO_ROOM, inner, kernel
from gridlane_itso.assignment.kernels.labels import Chart, Desk
from gridlane_itso.assignment.kernels.layout import ROUNDING, Columns, Legs, Records
from gridlane_itso.model import CHARGE_TOLERANCE_KWH

ENDLESS = -2
"""What `plan_trips` returns when a loop earns money, or when detours earn it in too many ways to try."""


@kernel
def plan_trips(chart: Chart, queries: Records, desk: Desk, found: Columns) -> int:
    """Write the best plan for each query that has one below its ``best``, and return their number."""
    count, progress = 0, desk.progress[0]
    for query in queries:
        _search(chart, query, desk)
        if query["best"] == -np.inf or progress["work"] > chart.most_work:
            return ENDLESS
        if progress["full"]:
            return NO_ROOM
        if progress["last"] >= 0:
            if not _write(chart, desk, found, count):
                return NO_ROOM
            found.pair[count] = query["pair"]
            count += 1
    return count


@inner
def _search(chart: Chart, query: Records, desk: Desk) -> None:
    progress, start = desk.progress[0], desk.labels[0]
    start["cost"], start["charge"], start["floor"] = 0.0, query["initial_kwh"], -np.inf
    start["charger"], start["moved"], start["beaten"] = -1, 0, 0
    progress["labels"], progress["last"], progress["full"] = 1, -1, 0
    progress["waiting"] = push(desk.heap, 0, -np.inf, 0)
    while progress["waiting"] and not progress["full"]:
        index = int(desk.heap[0]["item"])
        progress["waiting"] = pop(desk.heap, progress["waiting"])
        if desk.labels[index]["floor"] < query["best"] and not desk.labels[index]["beaten"]:
            _expand(chart, query, desk, index)
    for index in range(1, progress["labels"]):
        desk.newest[_list_of(chart, desk.labels[index])] = 0


@inner
def _expand(chart: Chart, query: Records, desk: Desk, index: int) -> None:
    """Offer a label the way to its destination, the next stations on its node, and all others."""
    label = desk.labels[index]
    here, neighbour, km_left, zone = query["origin"], query["home"], query["shortest_km"], 0
    if index:
        charger = chart.chargers[label["charger"]]
        here, neighbour = charger["terminal"], charger["next"]
        if label["moved"]:
            km_left, zone = chart.km_out[query["destination"], charger["site"]], charger["zone"]
    if not label["moved"]:
        _finish(chart, query, desk, index)
    while neighbour >= 0:
        if chart.chargers[neighbour]["site"] >= 0 or not label["moved"]:
            _charge(chart, query, desk, index, neighbour, -1)
        neighbour = chart.chargers[neighbour]["next"]
    if zone:
        return
    lack = query["arrive_kwh"] + query["kwh_per_km"] * km_left - label["charge"]
    for number in range(chart.public):
        charger = chart.chargers[number]
        site = charger["site"]
        rest = chart.floor_out[query["destination"], site]
        rest += _stops_floor(chart, query, label["charge"], lack, charger)
        if label["cost"] + chart.floor_in[here, site] + rest >= query["best"]:
            continue
        if charger["zone"] and charger["terminal"] != query["destination"]:
            continue
        legs = site * len(chart.floor_in) + here
        for leg in range(chart.inbound.start[legs], chart.inbound.start[legs + 1]):
            if label["cost"] + chart.inbound.floor[leg] + rest >= query["best"]:
                break
            if label["charge"] - query["kwh_per_km"] * chart.inbound.km[leg] >= -CHARGE_TOLERANCE_KWH:
                _charge(chart, query, desk, index, number, leg)


@inner
def _stops_floor(chart: Chart, query: Records, charge: float, lack: float, first: Records) -> float:
    """The least that stops can cost a vehicle that lacks so many kWh and stops at `first` next."""
    room, best = query["capacity_kwh"] - charge, chart.ideal[0]
    lack -= 2 * CHARGE_TOLERANCE_KWH
    floor: float = first["stop_cost"]
    if lack > first["most_kwh"]:
        floor += best["stop_cost"] * np.ceil((lack - first["most_kwh"]) / best["most_kwh"])
    if best["kwh_cost"] < 0:
        return floor + float(best["kwh_cost"] * room)
    bought = min(first["least_kwh"], room)
    return floor + float(first["kwh_cost"] * bought + best["kwh_cost"] * max(lack - bought, 0.0))


@inner
def _charge(chart: Chart, query: Records, desk: Desk, parent: int, number: int, leg: int) -> None:
    """Make a label for each option of a charger, after a leg or, with -1, on the spot."""
    before, charger, progress = desk.labels[parent], chart.chargers[number], desk.progress[0]
    cost, charge = before["cost"] + charger["stop_cost"], before["charge"]
    if leg >= 0:
        cost += chart.inbound.cost[leg]
        charge -= query["kwh_per_km"] * chart.inbound.km[leg]
    room = query["capacity_kwh"] - charge
    if room <= CHARGE_TOLERANCE_KWH:
        return
    for option in range(charger["options_from"], charger["options_to"]):
        index = progress["labels"]
        if index == len(desk.labels) or progress["work"] > chart.most_work:
            progress["full"] = 1
            return
        label, bought = desk.labels[index], min(chart.options_kwh[option], room)
        label["cost"], label["charge"] = cost + charger["kwh_cost"] * bought, charge + bought
        label["bought"], label["charger"], label["parent"], label["leg"] = bought, number, parent, leg
        label["moved"], label["beaten"] = before["moved"] or leg >= 0, 0
        floor = _trip_floor(chart, query, label, stops_again=False)
        if floor < query["best"] and _enlist(chart, query, desk, index):
            progress["labels"] += 1
            if label["moved"]:
                _finish(chart, query, desk, index)
            label["floor"] = _trip_floor(chart, query, label, stops_again=True)
            if label["floor"] < query["best"]:
                # With no floor to go by, the cheapest first soon runs into any loop that earns money.
                turn = label["floor"] if label["floor"] > -np.inf else label["cost"]
                progress["waiting"] = push(desk.heap, progress["waiting"], turn, index)
        if bought == room:
            return


@inner
def _trip_floor(chart: Chart, query: Records, label: Records, stops_again: bool) -> float:
    """The least that a label's whole trip can cost, in any way or with one more stop."""
    if not label["moved"]:
        return -np.inf
    site = chart.chargers[label["charger"]]["site"]
    lack = query["arrive_kwh"] + query["kwh_per_km"] * chart.km_out[query["destination"], site]
    lack -= label["charge"]
    floor: float = label["cost"] + chart.floor_out[query["destination"], site]
    if stops_again or lack > 2 * CHARGE_TOLERANCE_KWH:
        return floor + _stops_floor(chart, query, label["charge"], lack, chart.ideal[0])
    return floor + float(min(chart.ideal[0]["kwh_cost"], 0.0) * (query["capacity_kwh"] - label["charge"]))


@inner
def _list_of(chart: Chart, label: Records) -> int:
    return int(label["charger"] + label["moved"] * len(chart.chargers))


@inner
def _enlist(chart: Chart, query: Records, desk: Desk, index: int) -> bool:
    """Add a label to its charger's list unless a rival beats it, and strike out those that it beats.

    One that beats its own ancestor closes a loop that earns money at every turn, so it costs minus infinity.
    """
    label = desk.labels[index]
    margin = max(-chart.ideal[0]["kwh_cost"], -chart.chargers[label["charger"]]["kwh_cost"], 0.0)
    noise_kwh = ROUNDING * query["capacity_kwh"]
    other = desk.newest[_list_of(chart, label)]
    while other:
        rival = desk.labels[other]
        extra = label["charge"] - rival["charge"]
        if extra <= noise_kwh and rival["cost"] - margin * (extra + 10 * noise_kwh) <= label["cost"]:
            return False
        if extra >= -noise_kwh and label["cost"] + margin * extra < rival["cost"]:
            rival["beaten"] = 1
            if margin and _descends(desk, index, other):
                label["cost"] = -np.inf
        other = rival["rival"]
        desk.progress[0]["work"] += 1
    label["rival"] = desk.newest[_list_of(chart, label)]
    desk.newest[_list_of(chart, label)] = index
    return True


@inner
def _descends(desk: Desk, index: int, ancestor: int) -> bool:
    while index > ancestor:
        index = desk.labels[index]["parent"]
    return index == ancestor


@inner
def _finish(chart: Chart, query: Records, desk: Desk, index: int) -> None:
    """Note the cheapest way from a label to the destination with no other stop, if it is the best so far."""
    label, progress = desk.labels[index], desk.progress[0]
    spare = label["charge"] - query["arrive_kwh"] + CHARGE_TOLERANCE_KWH
    legs, row = chart.direct, query["direct"]
    if label["moved"]:
        charger = chart.chargers[label["charger"]]
        legs, row = chart.outbound, charger["site"]
        if charger["terminal"] == query["destination"]:
            if spare >= 0 and label["cost"] < query["best"]:
                query["best"], progress["last"], progress["last_leg"] = label["cost"], index, -1
            return
    if row < 0 or spare < 0:
        return
    place = row * len(chart.floor_in) + query["destination"]
    for leg in range(legs.start[place], legs.start[place + 1]):
        if label["cost"] + legs.floor[leg] >= query["best"]:
            return
        if query["kwh_per_km"] * legs.km[leg] <= spare and label["cost"] + legs.cost[leg] < query["best"]:
            query["best"], progress["last"], progress["last_leg"] = label["cost"] + legs.cost[leg], index, leg


@inner
def _write(chart: Chart, desk: Desk, found: Columns, count: int) -> bool:
    """Append the best plan to `found`, if there is room. It is written from its end and then turned."""
    index, leg = desk.progress[0]["last"], desk.progress[0]["last_leg"]
    steps, draws = found.step_start[count], found.draw_start[count]
    steps = _copy_leg(chart.outbound if desk.labels[index]["moved"] else chart.direct, leg, found.step, steps)
    while index:
        label = desk.labels[index]
        charger = chart.chargers[label["charger"]]
        if steps >= len(found.step) or draws + 2 > len(found.draw):
            return False
        found.step[steps] = charger["queue"]
        found.draw[draws], found.draw[draws + 1] = charger["point"], charger["plugs"]
        found.kwh[draws] = found.kwh[draws + 1] = label["bought"]
        leg_from = steps + 1
        steps, draws = _copy_leg(chart.inbound, label["leg"], found.step, leg_from), draws + 2
        _turn(found.step, leg_from, steps)
        index = label["parent"]
    _turn(found.step, found.step_start[count], steps)
    _turn(found.draw, found.draw_start[count], draws)
    _turn(found.kwh, found.draw_start[count], draws)
    found.step_start[count + 1], found.draw_start[count + 1] = steps, draws
    return bool(steps < len(found.step))


@inner
def _copy_leg(legs: Legs, leg: int, step: Records, end: int) -> int:
    """Append a leg's links from its terminal to its source, as far as they fit, and return the new end."""
    if leg >= 0:
        place = legs.tip[leg]
        while end < len(step):
            step[end] = legs.link[place]
            end += 1
            if not legs.back[place]:
                break
            place -= legs.back[place]
    return end


@inner
def _turn(values: Records, start: int, end: int) -> None:
    for i in range((end - start) // 2):
        values[start + i], values[end - 1 - i] = values[end - 1 - i], values[start + i]
