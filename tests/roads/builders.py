"""Small road models, written out or drawn at random, and the requests that a coordinator makes."""

from dataclasses import replace

import numpy as np

from gridlane_itso.model import Battery, Links, Nodes, RoadModel, Station, Trips, Vehicle
from gridlane_shared.horizon import Horizon
from gridlane_shared.wire.v2 import PriceOffer, Proposal

CAR = (Vehicle("car", 1.0),)


def link(tail, head, km=1.0, minutes=1.0, delay=0.0, capacity=1.0, power=1.0):
    return tail, head, km, minutes, delay, capacity, power


def roads(links, trips, vehicles=CAR, stations=(), zones=(), value_of_time=1.0):
    """A model whose nodes are named by their numbers. `trips` maps (from, to) to vehicles per hour."""
    tail, head, *figures = np.array(links, float).T
    count = int(max(tail.max(), head.max(), np.max(list(trips)), *(own.node for own in stations))) + 1
    pairs = sorted(trips)
    return RoadModel(
        Nodes(tuple(map(str, range(count))), ~np.isin(np.arange(count), list(zones))),
        Links(tail.astype(np.int64), head.astype(np.int64), *figures, np.zeros(len(tail))),
        Trips(*np.array(pairs).T, np.array([trips[pair] for pair in pairs], float)),
        tuple(vehicles),
        tuple(stations),
        value_of_time,
    )


def ev(capacity, initial, kwh_per_km=1.0, arrive=0.0, share=1.0, name="ev"):
    return Vehicle(name, share, Battery(capacity, initial, kwh_per_km, arrive))


def station(name, node, options, point=None, kw=60.0, **queue):
    return Station(name, node, point or name, tuple(map(float, options)), kw=kw, **queue)


def random_roads(rng, *, acyclic=False, congested=False):
    """A few nodes with zones, parallel links, self-loops, free links and stations that share nodes.

    Lengths and charges are multiples of a half, so a battery has few states. Some trips may be impossible.
    """
    nodes = int(rng.integers(3, 8))
    ends = rng.integers(nodes, size=(int(rng.integers(nodes + 1, 4 * nodes)), 2))
    if acyclic:
        ends = [(0, nodes - 1), *((min(pair), max(pair)) for pair in ends if pair[0] != pair[1])]

    def curve():
        delay = rng.choice([0, 1, 3]) if congested else 0
        return {"delay": delay, "capacity": rng.uniform(50, 300), "power": rng.choice([0, 0.5, 1, 2, 4])}

    links = [link(*pair, rng.integers(5), rng.choice([0, 1, rng.uniform(0, 9)]), **curve()) for pair in ends]
    stations = []
    for number in range(rng.integers(6)):
        queue = curve()
        stations.append(
            station(
                f"S{number}",
                int(rng.integers(nodes)),
                sorted(rng.choice(np.arange(1, 13) / 2, rng.integers(1, 4), replace=False)),
                point=f"P{rng.integers(4)}",
                kw=rng.choice([30.0, 120.0]),
                at_origin=rng.random() < 0.2,
                minutes=rng.choice([0, rng.uniform(0, 3)]),
                delay_minutes=queue.pop("delay"),
                **queue,
            )
        )
    vehicles = [Vehicle("car", 0.2)]
    for name in ("a", "b"):
        capacity = int(rng.integers(3, 10))
        initial, arrive = rng.integers(capacity + 1), rng.choice([0, rng.integers(capacity + 1)])
        vehicles.append(ev(capacity, initial, rng.choice([0, 0.5, 1, 1]), arrive, 0.4, name))
    trips = {(a, b): rng.uniform(10, 200) for a in range(nodes) for b in range(nodes) if a != b}
    return roads(links, trips, vehicles, stations, np.flatnonzero(rng.random(nodes) < 0.2))


def as_day(model, profile, minutes=60):
    return replace(model, horizon=Horizon(len(profile), minutes), trip_profile=np.array(profile, float))


def by_point(model, values):
    """Values by point, or by point and period, as a request takes them."""
    shape = (model.horizon.periods, len(model.points))
    rows = np.broadcast_to(np.transpose(values), shape).T.astype(float).tolist()
    return dict(zip(model.points, rows, strict=True))


def hourly(values):
    return {point: own for point, (own,) in values.items()}


def offer(model, prices, tolerance=0.0):
    return PriceOffer(prices=by_point(model, prices), tolerance=tolerance)


def proposal(model, prices, target_mw, rho, tolerance=1e-6):
    prices, target_mw, rho = (by_point(model, values) for values in (prices, target_mw, rho))
    return Proposal(prices=prices, target_mw=target_mw, rho=rho, tolerance=tolerance)


def megawatts(reply):
    return np.ravel(list(reply.demand_mw.values()))


def total_cost(result, prices):
    bill = result.horizon.period_hours * np.vdot([*prices.values()], [*result.demand_mw.values()])
    return result.travel_cost + result.wear_cost + result.building_cost + bill
