"""Rounds to ``optimal`` with default settings, on seeded days across RTS-GMLC's year.

The grid and its series are public. Fleets, stations, connections and subsidies are synthetic.
"""

from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from statistics import median

import numpy as np

import gridlane
from benchmarks.measure import data_folder
from gridlane.scenario import Scenario
from gridlane_ipso.files import load_grid
from gridlane_ipso.model import GridModel, Point, Series
from gridlane_itso.files import load_roads
from gridlane_itso.model import ParkedGroup, RoadModel
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import by_period

SEEDS = range(42)
"""The coordinator's constants were chosen on seeds from 1000 up."""
KINDS = ("plain", "capped", "negative", "quarters", "tight", "shared")
"""``capped`` and ``tight`` limit the connections, the second at times too far. ``negative`` pays wind and sun
for their output, ``quarters`` has periods of 15 minutes, and ``shared`` has three operators.
"""
CAP_OVER_MEAN = {"capped": (1.4, 2.2), "tight": (1.0, 1.6), "shared": (1.5, 3.0)}
"""The range of a point's `max_mw`, over the mean of what it would draw."""
USUAL_CAP_OVER_MEAN = (3.0, 6.0)
SURPLUS = 1.5
"""On a day with negative prices, wind and sun at their best can make this many times the grid's own load."""
STATION_MW = 20.0
"""About what drivers en route draw at one station, on average."""


def day(data: Path, seed: int) -> Scenario:
    """The scenario of one seed. Consecutive seeds go through all kinds, and step through the year."""
    rng = np.random.default_rng(seed)
    kind, case = KINDS[seed % len(KINDS)], data / "cases" / "siouxfalls-day"
    start = datetime(2020, 1, 1) + timedelta(days=seed * 9 % 366)
    roads, grid = load_roads(case / "roads.toml", start=start), load_grid(case / "grid.toml", start=start)
    roads = replace(roads, parked=_fleets(roads, rng), value_of_time=float(rng.choice([0.05, 0.25, 0.5])))
    grid = replace(grid, points=_points(roads, grid, CAP_OVER_MEAN.get(kind, USUAL_CAP_OVER_MEAN), rng))
    name = f"{start:%Y-%m-%d} {kind}"
    if kind == "negative":
        grid = _subsidised(grid, rng.uniform(5, 30))
    if kind == "quarters":
        roads, grid = _in_quarters(roads, grid)
    return split(Scenario(roads, grid, name), 3) if kind == "shared" else Scenario(roads, grid, name)


def split(scenario: Scenario, operators: int) -> Scenario:
    """The same day with its parked groups dealt out among several operators. The first keeps the roads."""
    roads = scenario.roads
    no_roads = {part: _emptied(getattr(roads, part)) for part in ("links", "trips")}
    others = {
        f"fleet{number}": RoadModel(
            roads.nodes, **no_roads, horizon=roads.horizon, parked=roads.parked[number::operators]
        )
        for number in range(1, operators)
    }
    return replace(scenario, roads=replace(roads, parked=roads.parked[::operators]), others=others)


def _emptied(table):
    return replace(table, **{key: value[:0] for key, value in vars(table).items() if value is not None})


def _fleets(roads: RoadModel, rng: np.random.Generator) -> tuple[ParkedGroup, ...]:
    """The case's groups, those that feed back too, in other numbers and at other times."""
    scale = rng.uniform(0.5, 2.0)
    return tuple(
        replace(
            group,
            count=round(group.count * scale * rng.uniform(0.5, 1.5)),
            arrive=(group.arrive + rng.integers(-4, 5) / 4) % 24,
            leave=(group.leave + rng.integers(-4, 5) / 4) % 24,
            wear=group.wear * rng.uniform(0.25, 2.0),
        )
        for group in roads.parked
    )


def _points(
    roads: RoadModel, grid: GridModel, cap_over_mean: tuple[float, float], rng: np.random.Generator
) -> tuple[Point, ...]:
    buses = rng.choice(np.flatnonzero(grid.buses.load_mw > 0), len(roads.points), replace=False)
    points = []
    for name, bus in zip(roads.points, buses.tolist(), strict=True):
        kwh = sum(group.count * group.kwh / group.efficiency for group in roads.parked if group.point == name)
        points.append(Point(name, bus, (kwh / 24_000 + STATION_MW) * rng.uniform(*cap_over_mean)))
    return tuple(points)


def _subsidised(grid: GridModel, dollars_per_mwh: float) -> GridModel:
    """Wind and sun earn a credit for each MWh, so that they bid below zero. The load is cut to fit."""
    generators = grid.generators
    paid = np.isin(generators.fuels or (), ("Wind", "Solar"))
    curves = {index: curve for index, curve in generators.curves.items() if not paid[index]}
    linear = np.where(paid, -dollars_per_mwh, generators.linear)
    share = (grid.output_limits_mw[1][paid].sum(axis=0) / grid.load_mw.sum(axis=0)).max()
    lighter = grid.with_load_scale(min(share / SURPLUS, 1.0))
    return replace(lighter, generators=replace(generators, linear=linear, curves=curves))


def _in_quarters(roads: RoadModel, grid: GridModel) -> tuple[RoadModel, GridModel]:
    horizon = replace(grid.horizon, periods=96, minutes=15.0)
    series = Series(_interpolated(grid.demand_mw), _interpolated(grid.output_limits_mw[1]))
    roads = replace(roads, horizon=horizon, trip_profile=_interpolated(roads.trip_profile))
    return roads, replace(grid, horizon=horizon, series=series)


def _interpolated(hourly: Floats) -> Floats:
    return np.apply_along_axis(lambda row: np.interp(np.arange(96) / 4, np.arange(24), row), -1, hourly)


def main() -> None:
    """Print each day's outcome, and the median and the worst by kind."""
    print("Days: admm with default settings on RTS-GMLC. Fleets, stations and connections are synthetic")
    print(f"  {'Seed':>4} {'Day':<20} {'At cap':>6} {'Least $/MWh':>11} {'Rounds':>6}  Status")
    rounds: dict[str, list[int]] = {kind: [] for kind in KINDS}
    statuses = []
    for seed in SEEDS:
        scenario = day(data_folder(), seed)
        result = gridlane.solve(scenario)
        capped = sum(
            int(np.sum(np.abs(by_period(result.demand_mw[point.name])) > point.max_mw - 0.01))
            for point in scenario.grid.points
        )
        least = min(by_period(prices).min() for prices in result.prices.values())
        print(
            f"  {seed:>4} {scenario.name:<20} {capped:>6} {least:>11.2f} {result.rounds:>6}  {result.status}",
            flush=True,
        )
        rounds[scenario.name.split()[-1]].append(result.rounds)
        statuses.append(result.status)
    rounds["all"] = [count for counts in rounds.values() for count in counts]
    for kind, counts in rounds.items():
        print(f"  {kind:<9} {len(counts):>3} days: median {median(counts):g}, worst {max(counts)}")
    optimal, infeasible = statuses.count("optimal"), statuses.count("infeasible")
    neither = len(statuses) - optimal - infeasible
    print(
        f"  {optimal} optimal, {infeasible} proven infeasible, {neither} neither (targets: none, median 20)"
    )
