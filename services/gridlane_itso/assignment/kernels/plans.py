"""The label search of (7) over (cost, charge), one class and trip at a time.

It runs from stop to stop along `Legs`, best first. One label beats another at the same station if it is
cheaper and fuller. Where a kWh earns money, room in the battery is worth something too, so the fuller one
must be cheaper by what its extra charge could have earned.

Stations on one node are offered in order of their cost per kWh. Only a last charge is ever cut short,
so no other order is cheaper, and no station is used twice without a link in between.
"""

import numpy as np

from gridlane_itso.assignment.kernels.floors import by_way_of, need
from gridlane_itso.assignment.kernels.heap import pop, push
from gridlane_itso.assignment.kernels.jit import NO_ROOM, inner, kernel
from gridlane_itso.assignment.kernels.labels import SearchInput, SearchState
from gridlane_itso.assignment.kernels.layout import ROUNDING, Columns, Legs, Records
from gridlane_itso.model import CHARGE_TOLERANCE_KWH

ENDLESS = -2
"""What `plan_trips` returns when a loop earns money, or when detours earn it in too many ways to try."""


@kernel
def plan_trips(inputs: SearchInput, queries: Records, state: SearchState, found: Columns) -> int:
    """Write the best plan for each query that has one below its ``best``, and return their number."""
    count, progress = 0, state.progress[0]
    for query in queries:
        _search(inputs, query, state)
        if query["best"] == -np.inf or progress["work"] > inputs.most_work:
            return ENDLESS
        if progress["full"]:
            return NO_ROOM
        if progress["last"] >= 0:
            if not _write(inputs, state, found, count):
                return NO_ROOM
            found.pair[count] = query["pair"]
            count += 1
    return count


@inner
def _search(inputs: SearchInput, query: Records, state: SearchState) -> None:
    progress, start = state.progress[0], state.labels[0]
    start["cost"], start["charge"], start["floor"] = 0.0, query["initial_kwh"], -np.inf
    start["charger"], start["moved"], start["beaten"], start["stops"] = -1, 0, 0, 0
    progress["labels"], progress["last"], progress["full"] = 1, -1, 0
    progress["waiting"] = push(state.heap, 0, -np.inf, 0)
    while progress["waiting"] and not progress["full"]:
        index = int(state.heap[0]["item"])
        progress["waiting"] = pop(state.heap, progress["waiting"])
        if state.labels[index]["floor"] < query["best"] and not state.labels[index]["beaten"]:
            _expand(inputs, query, state, index)
    for index in range(1, progress["labels"]):
        state.newest[_list_of(inputs, state.labels[index])] = 0


@inner
def _expand(inputs: SearchInput, query: Records, state: SearchState, index: int) -> None:
    """Offer a label the way to its destination, the next stations on its node, and all others."""
    label = state.labels[index]
    here, neighbour, km_left, zone = query["origin"], query["home"], query["shortest_km"], 0
    if index:
        charger = inputs.chargers[label["charger"]]
        here, neighbour = charger["terminal"], charger["next"]
        if label["moved"]:
            km_left, zone = inputs.km_out[query["destination"], charger["site"]], charger["zone"]
    if not label["moved"]:
        _finish(inputs, query, state, index)
    while neighbour >= 0:
        if inputs.chargers[neighbour]["site"] >= 0 or not label["moved"]:
            _charge(inputs, query, state, index, neighbour, -1)
        neighbour = inputs.chargers[neighbour]["next"]
    if zone:
        return
    lack = query["arrive_kwh"] + query["kwh_per_km"] * km_left - label["charge"]
    floors, lane, rank, level, filling = inputs.floors, query["lane"], inputs.rank[here], 0, 0.0
    if lane >= 0 and inputs.public:
        level, filling = need(floors, query, label["charge"], km_left)
    for number in range(inputs.public):
        if lane >= 0:
            onward = min(floors.cost_from[lane, level, number], floors.cost_from[lane, 0, number] + filling)
            if label["cost"] + floors.cost_to[rank, number] + onward >= query["best"]:
                continue
            if label["cost"] + by_way_of(floors, query, label["charge"], rank, number) >= query["best"]:
                continue
        charger = inputs.chargers[number]
        site = charger["site"]
        rest = inputs.floor_out[query["destination"], site]
        rest += _stops_floor(inputs, query, label["charge"], lack, charger)
        if label["cost"] + inputs.floor_in[here, site] + rest >= query["best"]:
            continue
        if charger["zone"] and charger["terminal"] != query["destination"]:
            continue
        legs = site * len(inputs.floor_in) + here
        for leg in range(inputs.inbound.start[legs], inputs.inbound.start[legs + 1]):
            if label["cost"] + inputs.inbound.floor[leg] + rest >= query["best"]:
                break
            if label["charge"] - query["kwh_per_km"] * inputs.inbound.km[leg] >= -CHARGE_TOLERANCE_KWH:
                _charge(inputs, query, state, index, number, leg)


@inner
def _stops_floor(inputs: SearchInput, query: Records, charge: float, lack: float, first: Records) -> float:
    """The least that stops can cost a vehicle that lacks so many kWh and stops at `first` next."""
    room, best = query["capacity_kwh"] - charge, inputs.ideal[0]
    lack -= 2 * CHARGE_TOLERANCE_KWH
    floor: float = first["stop_cost"]
    if lack > first["most_kwh"]:
        floor += best["stop_cost"] * np.ceil((lack - first["most_kwh"]) / best["most_kwh"])
    if best["kwh_cost"] < 0:
        return floor + float(best["kwh_cost"] * room)
    bought = min(first["least_kwh"], room)
    return floor + float(first["kwh_cost"] * bought + best["kwh_cost"] * max(lack - bought, 0.0))


@inner
def _charge(
    inputs: SearchInput, query: Records, state: SearchState, parent: int, number: int, leg: int
) -> None:
    """Make a label for each option of a charger, after a leg or, with -1, on the spot."""
    before, charger, progress = state.labels[parent], inputs.chargers[number], state.progress[0]
    cost, charge = before["cost"] + charger["stop_cost"], before["charge"]
    if leg >= 0:
        cost += inputs.inbound.cost[leg]
        charge -= query["kwh_per_km"] * inputs.inbound.km[leg]
    room = query["capacity_kwh"] - charge
    if room <= CHARGE_TOLERANCE_KWH or 0 < inputs.most_stops <= before["stops"]:
        return
    for option in range(charger["options_from"], charger["options_to"]):
        index = progress["labels"]
        if index == len(state.labels) or progress["work"] > inputs.most_work:
            progress["full"] = 1
            return
        label, bought = state.labels[index], min(inputs.options_kwh[option], room)
        label["cost"], label["charge"] = cost + charger["kwh_cost"] * bought, charge + bought
        label["bought"], label["charger"], label["parent"], label["leg"] = bought, number, parent, leg
        label["moved"], label["beaten"], label["stops"] = before["moved"] or leg >= 0, 0, before["stops"] + 1
        floor = _trip_floor(inputs, query, label, stops_again=False)
        if floor < query["best"] and _enlist(inputs, query, state, index):
            progress["labels"] += 1
            if label["moved"]:
                _finish(inputs, query, state, index)
            label["floor"] = _trip_floor(inputs, query, label, stops_again=True)
            if label["floor"] < query["best"]:
                # With no floor to go by, the cheapest first soon runs into any loop that earns money.
                turn = label["floor"] if label["floor"] > -np.inf else label["cost"]
                progress["waiting"] = push(state.heap, progress["waiting"], turn, index)
        if bought == room:
            return


@inner
def _trip_floor(inputs: SearchInput, query: Records, label: Records, stops_again: bool) -> float:
    """The least that a label's whole trip can cost, in any way or with one more stop."""
    if not label["moved"]:
        return -np.inf
    site = inputs.chargers[label["charger"]]["site"]
    lack = query["arrive_kwh"] + query["kwh_per_km"] * inputs.km_out[query["destination"], site]
    lack -= label["charge"]
    floor: float = label["cost"] + inputs.floor_out[query["destination"], site]
    if stops_again or lack > 2 * CHARGE_TOLERANCE_KWH:
        if query["lane"] >= 0:
            after = inputs.floors.cost_after[query["lane"], :, label["charger"]]
            level, filling = need(
                inputs.floors, query, label["charge"], inputs.km_out[query["destination"], site]
            )
            return float(label["cost"] + min(after[level], after[0] + filling))
        return floor + _stops_floor(inputs, query, label["charge"], lack, inputs.ideal[0])
    return floor + float(min(inputs.ideal[0]["kwh_cost"], 0.0) * (query["capacity_kwh"] - label["charge"]))


@inner
def _list_of(inputs: SearchInput, label: Records) -> int:
    return int(label["charger"] + label["moved"] * len(inputs.chargers))


@inner
def _enlist(inputs: SearchInput, query: Records, state: SearchState, index: int) -> bool:
    """Add a label to its charger's list unless a rival beats it, and strike out those that it beats.

    One that beats its own ancestor closes a loop that earns money at every turn, so it costs minus infinity.
    """
    label = state.labels[index]
    margin = max(-inputs.ideal[0]["kwh_cost"], -inputs.chargers[label["charger"]]["kwh_cost"], 0.0)
    noise_kwh = ROUNDING * query["capacity_kwh"]
    other = state.newest[_list_of(inputs, label)]
    while other:
        rival = state.labels[other]
        extra = label["charge"] - rival["charge"]
        if extra <= noise_kwh and rival["cost"] - margin * (extra + 10 * noise_kwh) <= label["cost"]:
            return False
        if extra >= -noise_kwh and label["cost"] + margin * extra < rival["cost"]:
            rival["beaten"] = 1
            if margin and not inputs.most_stops and _descends(state, index, other):
                label["cost"] = -np.inf
        other = rival["rival"]
        state.progress[0]["work"] += 1
    label["rival"] = state.newest[_list_of(inputs, label)]
    state.newest[_list_of(inputs, label)] = index
    return True


@inner
def _descends(state: SearchState, index: int, ancestor: int) -> bool:
    while index > ancestor:
        index = state.labels[index]["parent"]
    return index == ancestor


@inner
def _finish(inputs: SearchInput, query: Records, state: SearchState, index: int) -> None:
    """Note the cheapest way from a label to the destination with no other stop, if it is the best so far."""
    label, progress = state.labels[index], state.progress[0]
    spare = label["charge"] - query["arrive_kwh"] + CHARGE_TOLERANCE_KWH
    legs, row = inputs.direct, query["direct"]
    if label["moved"]:
        charger = inputs.chargers[label["charger"]]
        legs, row = inputs.outbound, charger["site"]
        if charger["terminal"] == query["destination"]:
            if spare >= 0 and label["cost"] < query["best"]:
                query["best"], progress["last"], progress["last_leg"] = label["cost"], index, -1
            return
    if row < 0 or spare < 0:
        return
    place = row * len(inputs.floor_in) + query["destination"]
    for leg in range(legs.start[place], legs.start[place + 1]):
        if label["cost"] + legs.floor[leg] >= query["best"]:
            return
        if query["kwh_per_km"] * legs.km[leg] <= spare and label["cost"] + legs.cost[leg] < query["best"]:
            query["best"], progress["last"], progress["last_leg"] = label["cost"] + legs.cost[leg], index, leg


@inner
def _write(inputs: SearchInput, state: SearchState, found: Columns, count: int) -> bool:
    """Append the best plan to `found`, if there is room. It is written from its end and then turned."""
    index, leg = state.progress[0]["last"], state.progress[0]["last_leg"]
    steps, draws = found.step_start[count], found.draw_start[count]
    steps = _copy_leg(
        inputs.outbound if state.labels[index]["moved"] else inputs.direct, leg, found.step, steps
    )
    while index:
        label = state.labels[index]
        charger = inputs.chargers[label["charger"]]
        if steps >= len(found.step) or draws + 2 > len(found.draw):
            return False
        found.step[steps] = charger["queue"]
        found.draw[draws], found.draw[draws + 1] = charger["point"], charger["plugs"]
        found.kwh[draws] = found.kwh[draws + 1] = label["bought"]
        leg_from = steps + 1
        steps, draws = _copy_leg(inputs.inbound, label["leg"], found.step, leg_from), draws + 2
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
