"""Seeded small scenarios with two-way roads, detours, tight limits and both kinds of generator cost."""

from dataclasses import replace

import numpy as np

from gridlane.scenario import Scenario, load
from gridlane_ipso.model import Point
from gridlane_itso.assignment.reach import unreachable
from gridlane_itso.model import Battery, Links, Nodes, RoadModel, Station, Trips, Vehicle

CORRIDOR_GRID = load().grid


def random_scenario(seed):
    rng = np.random.default_rng(seed)
    roads = _roads(rng)
    while unreachable(roads):
        roads = _roads(rng)
    return Scenario(roads, _grid(rng, roads.points), f"seed {seed}")


def _roads(rng):
    count = int(rng.integers(4, 7))
    pairs = {(node, int(rng.integers(node))) for node in range(1, count)}
    pairs |= {tuple(rng.choice(count, 2, replace=False).tolist()) for _ in range(2)}
    tail, head = np.array(sorted(pairs | {pair[::-1] for pair in pairs})).T.copy()
    size = len(tail)
    km = rng.integers(2, 9, size) * 10.0
    links = Links(
        tail,
        head,
        km,
        minutes=km * rng.uniform(0.6, 1.0, size),
        delay_minutes=rng.uniform(1, 6, size) * (rng.random(size) < 0.8),
        capacity=rng.uniform(2000, 6000, size),
        power=rng.choice([1.0, 2.0, 4.0], size),
        extra_minutes=np.zeros(size),
    )
    ends = np.array(sorted({tuple(rng.choice(count, 2, replace=False)) for _ in range(3)})).T.copy()
    stations = tuple(
        Station(
            f"S{number}",
            int(rng.integers(count)),
            f"P{min(number, 2)}",
            (5.0, 10.0),
            at_origin=bool(rng.random() < 0.15),
            kw=float(rng.choice([50, 150])),
            minutes=1.0,
            delay_minutes=float(rng.uniform(1, 4)),
            capacity=3000.0,
            power=float(rng.choice([1, 2])),
        )
        for number in range(rng.integers(2, 5))
    )
    battery = Battery(24.0, float(rng.integers(8, 14)), 0.2, float(rng.choice([0, 5])))
    return RoadModel(
        Nodes(tuple("ABCDEF"[:count]), np.ones(count, dtype=bool)),
        links,
        Trips(ends[0], ends[1], rng.uniform(2000, 7000, ends.shape[1])),
        (Vehicle("petrol", 0.3), Vehicle("ev", 0.7, battery)),
        stations,
        value_of_time=float(rng.choice([0.002, 0.02, 0.25])),
    )


def _grid(rng, names):
    generators = CORRIDOR_GRID.generators
    if rng.random() < 0.4:
        generators = replace(generators, quadratic=np.zeros(3), linear=rng.uniform(10, 80, 3))
    points = tuple(
        Point(name, int(rng.integers(3, 9)), float(rng.uniform(25, 70)) if rng.random() < 0.4 else None)
        for name in names
    )
    return replace(CORRIDOR_GRID, generators=generators, points=points)
