"""The rules of a trip, spelled out on every state of a vehicle. It shares no code with the solver."""

import math
from dataclasses import replace

import numpy as np

from gridlane_itso.model import Trips


def least_costs(model, link_cost, stop_cost, kwh_cost):
    """By trip and class, the least cost. Stops and kWh are priced by station."""
    least = {
        origin: np.array(
            [_cheapest(model, own, origin, link_cost, stop_cost, kwh_cost) for own in model.vehicles]
        )
        for origin in set(model.trips.origin)
    }
    return np.array(
        [least[a][:, b] for a, b in zip(model.trips.origin, model.trips.destination, strict=True)]
    )


def only_possible_trips(model):
    """The model without the trips that some class cannot make; None if none is left."""
    free = np.zeros(len(model.links.tail) + len(model.stations))
    possible, trips = np.isfinite(least_costs(model, free, free, free)).all(axis=1), model.trips
    left = Trips(trips.origin[possible], trips.destination[possible], trips.per_hour[possible])
    return replace(model, trips=left) if possible.any() else None


def excess_paid(model, result, prices):
    """What a result's vehicles pay, tolls and fees included, above the cheapest plans at its flows."""
    value = model.value_of_time
    link_cost = [value * link.minutes + link.toll for link in result.links]
    stop_cost = [value * station.wait_minutes + station.fee for station in result.stations]
    kwh_cost = [
        prices[own.point] / 1000 + (0 if own.at_origin else value * 60 / own.kw) for own in model.stations
    ]
    paid = np.dot(link_cost, [link.flow for link in result.links])
    paid += np.dot(stop_cost, [station.flow for station in result.stations])
    paid += np.dot(kwh_cost, [1000 * station.demand_mw for station in result.stations])
    shares = [vehicle.share for vehicle in model.vehicles]
    return paid - model.trips.per_hour @ least_costs(model, link_cost, stop_cost, kwh_cost) @ shares


def _cheapest(model, vehicle, origin, link_cost, stop_cost, kwh_cost):
    """By node, the least cost of a trip that ends there: infinite if none does, -inf if it has no floor."""
    battery = vehicle.battery
    start = (origin, battery.initial_kwh if battery else 0, False, frozenset())
    moves, waiting = {}, [start]
    while waiting:
        state = waiting.pop()
        if state not in moves:
            moves[state] = list(_sweeps(model, battery, state, link_cost, stop_cost, kwh_cost))
            waiting += [after for after, _ in moves[state]]

    cost, changed, rounds = {start: 0.0}, {start}, 0
    while changed:
        rounds += 1
        before, changed = changed, set()
        for state in before:
            for after, price in moves[state]:
                if cost[state] + price < cost.get(after, math.inf) - 1e-10:
                    cost[after] = cost[state] + price if rounds <= len(moves) else -math.inf
                    changed.add(after)

    least = [math.inf] * len(model.nodes.names)
    for (node, charge, _, _), amount in cost.items():
        if not battery or charge >= battery.arrive_kwh:
            least[node] = min(least[node], amount)
    return least


def _sweeps(model, battery, state, link_cost, stop_cost, kwh_cost):
    node, charge, moved, used = state
    links = model.links
    if model.nodes.through[node] or not moved:
        for number in range(len(links.tail)):
            left = charge - (battery.kwh_per_km * links.km[number] if battery else 0)
            if links.tail[number] == node and left >= 0:
                yield (links.head[number], left, True, frozenset()), link_cost[number]
    for number, station in enumerate(model.stations if battery else ()):
        if station.node == node and number not in used and not (station.at_origin and moved):
            for option in station.options_kwh:
                bought = min(option, battery.capacity_kwh - charge)
                price = stop_cost[number] + kwh_cost[number] * bought
                yield (node, charge + bought, moved, used | {number}), price


def check_path(graph, columns, path):
    """Drive one of the solver's paths, and assert that it keeps every rule."""
    model = graph.model
    trip, vehicle = divmod(columns.pair[path], len(graph.vehicles))
    battery, node = graph.vehicles[vehicle].battery, model.trips.origin[trip]
    charge, moved, used, draw = battery.initial_kwh if battery else 0, False, set(), columns.draw_start[path]
    for step in columns.step[columns.step_start[path] : columns.step_start[path + 1]]:
        if step < graph.links.stop:
            assert model.links.tail[step] == node
            assert model.nodes.through[node] or not moved
            node, moved, used = model.links.head[step], True, set()
            charge -= battery.kwh_per_km * model.links.km[step] if battery else 0
            assert charge >= -1e-9
            continue
        number = step - graph.queues.start
        station, bought = model.stations[number], columns.kwh[draw]
        assert station.node == node
        assert number not in used
        assert not (station.at_origin and moved)
        assert any(
            abs(min(kwh, battery.capacity_kwh - charge) - bought) < 1e-9 for kwh in station.options_kwh
        )
        point = graph.points.start + model.points.index(station.point)
        assert list(columns.draw[draw : draw + 2]) == [graph.plugs.start + number, point]
        charge, used, draw = charge + bought, used | {number}, draw + 2
    assert node == model.trips.destination[trip]
    assert draw == columns.draw_start[path + 1]
    assert not battery or charge >= battery.arrive_kwh - 1e-9
