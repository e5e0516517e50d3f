"""Made-up results of any size, for the shapes that no quick run gives."""

import html
import re

import numpy as np

from gridlane.results import Costs, Result, Sweep, SweepPoint
from gridlane_coordinator.results import Round, RoundReserves
from gridlane_ipso.results.records import BusResult, GeneratorResult, GridResult, LineResult, PointResult
from gridlane_itso.results import RoadResult
from gridlane_itso.results.records import ChargingRoute, LinkResult, NodePlace, StationResult, Stop

HOSTILE = (
    "<script>alert(1)</script>",
    "=1+1",
    'Zürich "Süd", 2',
    "$a_{b$ & $x$",
    "_hidden",
    "東京駅",
    "@name0@",
)


def words(page):
    """What a reader sees of a page, as one line."""
    return " ".join(html.unescape(re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.S)).split())


def point_names(count):
    return [f"P{number}" for number in range(1, count + 1)]


def costs(total):
    return Costs(travel=total / 4, generation=3 * total / 4, total=total)


def run(names=("North", "South"), rounds=3, reserves=False, **changes):
    """A run whose prices and demand settle."""

    def played(number):
        left = 0.9**number
        held = RoundReserves(bound_mw=20 * left, total_mw=30 * left, cost=900 * left, breach=False)
        return Round(
            round=number,
            prices={name: 50 + place * (1 + left) for place, name in enumerate(names)},
            demand_mw={name: 10 + place * (1 - left) for place, name in enumerate(names)},
            mismatch_mw=10 * left,
            mismatch_price=left,
            violation_mw=10 * left,
            reserves=held if reserves else None,
        )

    last = played(rounds)
    fields = {"scheme": "admm", "status": "optimal", "reason": "It ended.", "gap": 0.002, "rounds": rounds}
    fields |= {"prices": last.prices, "demand_mw": last.demand_mw}
    return Result(**{**fields, "history": [played(number + 1) for number in range(rounds)], **changes})


def roads(side=3, stations=("North", "South"), place=None, km=1.0):
    """A square lattice of two-way roads. `place` gives a node's coordinates from its column and row."""
    cells = [(column, row) for row in range(side) for column in range(side)]
    name = {cell: str(number) for number, cell in enumerate(cells, 1)}
    pairs = [(a, b) for a in cells for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if b in name]
    pairs += [(b, a) for a, b in pairs]
    flows = np.random.default_rng(1).exponential(900, len(pairs))
    route = ChargingRoute(
        vehicle="ev",
        flow=40,
        nodes=("1", "2", "3"),
        stops=[Stop(station=s, kwh=10, position=0) for s in stations[:1]],
    )
    return RoadResult(
        objective="system",
        converged=True,
        relative_gap=0,
        solve_seconds=0,
        beckmann=1,
        total_minutes=8000,
        travel_cost=2000,
        prices=dict.fromkeys(stations, 50),
        demand_mw=dict.fromkeys(stations, 2),
        nodes=[
            NodePlace(name=name[c], **dict(zip("xy", place(*c) if place else (), strict=False)))
            for c in cells
        ],
        links=[
            LinkResult(
                tail=name[a], head=name[b], km=km, capacity=2000, flow=flow, minutes=2, toll=flow / 1e3
            )
            for (a, b), flow in zip(pairs, flows, strict=True)
        ],
        stations=[
            StationResult(name=s, node=str(n), point=s, flow=40 * n, demand_mw=2, wait_minutes=1, fee=n / 10)
            for n, s in enumerate(stations, 1)
        ],
        routes=[route] if stations else [],
    )


def grid(buses=3, points=("North", "South"), **changes):
    """A chain of buses whose first line binds, with negative congestion at every other point."""
    ids = range(1, buses + 1)
    return GridResult(
        **{"status": "optimal", "cost": 6000, **changes},
        points=[
            PointResult(
                name=name,
                bus=1,
                demand_mw=2,
                max_mw=None,
                price=53 + part,
                energy=50,
                congestion=part,
                connection=3,
            )
            for name, part in zip(points, np.resize([-8.0, 12.0], len(points)), strict=True)
        ],
        buses=[
            BusResult(
                bus=n, load_mw=5, charging_mw=1, generation_mw=6, lmp=50 + n % 7, energy=50, congestion=n % 7
            )
            for n in ids
        ],
        lines=[
            LineResult(
                row=n, from_bus=n, to_bus=n + 1, flow_mw=-40 / n, limit_mw=40, shadow_price=9 * (n == 1)
            )
            for n in ids[:-1]
        ],
        generators=[
            GeneratorResult(row=n, bus=n, output_mw=6, min_mw=0, max_mw=None, cost=300) for n in ids[::2]
        ],
    )


def owned(names=("North", "South"), **changes):
    """A run by someone who holds both sides."""
    return run(
        names, **{"roads": roads(stations=names), "grid": grid(points=names), "costs": costs(8000), **changes}
    )


def sweep(names=("North", "South")):
    """Two runs with an answer, one without, and one that failed."""
    solved = [
        SweepPoint(
            value=value,
            status="optimal",
            reason="It ended.",
            rounds=4,
            gap=0.001,
            costs=costs(8000 * value),
            prices=dict.fromkeys(names, 50 * value),
            demand_mw={name: 10 + 20 * place * value for place, name in enumerate(names)},
            link_flows={"A → B": 100, "A → C": 200 * value, "B → C": 100},
        )
        for value in (0.5, 1.0)
    ]
    unsolved = [
        SweepPoint(value=1.5, status="infeasible", reason="27 MW is missing.", rounds=2, missing_mw=27),
        SweepPoint(value=2.0, status="failed", reason="A worker died."),
    ]
    return Sweep(scenario="town", parameter="demand_scale", points=[*solved, *unsolved])
