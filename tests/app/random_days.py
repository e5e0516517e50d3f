"""Seeded small days: fleets that feed back, storage, ramps, sun, shed load, outages and building."""

from dataclasses import replace

import numpy as np

from gridlane.scenario import Scenario
from gridlane_ipso.model import CostCurve, DcLine, Security, Series, Store
from gridlane_itso.model import ParkedGroup
from gridlane_shared.horizon import Horizon
from tests.app.random_scenarios import random_scenario


def random_day(seed, *, building=False, outages=False):
    rng = np.random.default_rng([seed, 1])
    hour = random_scenario(seed)
    horizon = Horizon(int(rng.integers(3, 7)), float(rng.choice([30, 60, 240])))
    points = hour.roads.points
    roads = replace(
        hour.roads,
        horizon=horizon,
        trip_profile=rng.uniform(0.1, 0.8, horizon.periods) * (rng.random(horizon.periods) < 0.9),
        parked=_groups(rng, horizon, points),
    )
    others = {}
    if rng.random() < 0.3:
        trips = replace(roads.trips, per_hour=0.2 * roads.trips.per_hour)
        others["buses"] = replace(roads, trips=trips, parked=_groups(rng, horizon, points)[:1])
    grid = _grid(rng, hour.grid, horizon)
    if outages:
        branches = grid.branches
        security = Security(np.arange(len(branches.rows)), branches.limit_mw * rng.uniform(1, 1.4))
        grid = replace(grid, security=security, unserved_price=1000.0)
    if building:
        roads, grid = _expandable(rng, roads, grid)
    return Scenario(roads, grid, f"day {seed}", others=others)


def _groups(rng, horizon, points):
    groups = []
    for number in range(rng.integers(1, 5)):
        arrive, hours = rng.uniform(0, horizon.hours), rng.uniform(0.3, 1) * horizon.hours
        kw, efficiency = float(rng.choice([7, 22])), float(rng.choice([1, 0.9]))
        kwh = rng.uniform(0.1, 0.7) * kw * hours * efficiency
        feeds = rng.random() < 0.5
        groups.append(
            ParkedGroup(
                f"group {number}",
                str(rng.choice(points)),
                count=rng.uniform(3000, 15000) / kw,
                arrive=arrive,
                leave=(arrive + hours) % horizon.hours,
                kwh=kwh,
                kw=kw,
                efficiency=efficiency,
                discharge_kw=feeds * rng.uniform(0.5, 1) * kw,
                spare_kwh=feeds * rng.uniform(0, 15),
                room_kwh=feeds * rng.uniform(0, 5),
                wear=feeds * float(rng.choice([0, 8])),
            )
        )
    return tuple(groups)


def _grid(rng, grid, horizon):
    """The corridor's grid with a solar farm at bus 6."""
    old, periods = grid.generators, horizon.periods
    generators = replace(
        old,
        rows=np.arange(1, 5),
        bus=np.append(old.bus, 5),
        min_mw=np.append(old.min_mw, 0),
        max_mw=np.append(old.max_mw, 400),
        quadratic=np.append(old.quadratic, 0),
        linear=np.append(old.linear, rng.choice([0, 0, -5])),
        constant=np.append(old.constant, 0),
        names=None,
        fuels=("Gas", "Coal", "Gas", "Solar"),
        ramp_mw_per_h=np.append(rng.choice([np.inf, 60, 120], 3) / horizon.period_hours, np.inf),
        co2_t_per_mwh=np.array([0.4, 0.9, 0.5, 0]),
    )
    if rng.random() < 0.3:
        plain = {key: getattr(generators, key) * [0, 1, 1, 1] for key in ("quadratic", "linear", "constant")}
        generators = replace(generators, curves={0: CostCurve((10, 100, 250), (700, 2500, 9000))}, **plain)
    max_mw = np.repeat(generators.max_mw[:, None], periods, axis=1)
    max_mw[3] *= rng.random(periods) * (rng.random(periods) < 0.7)
    mw = rng.uniform(5, 40)
    store = Store("battery", int(rng.integers(3, 9)), mw, mw * horizon.hours / 4, rng.choice([1, 0.9]))
    return replace(
        grid,
        horizon=horizon,
        generators=generators,
        series=Series(grid.buses.demand_mw[:, None] * rng.uniform(0.6, 1, periods), max_mw),
        storage=(store,) * (rng.random() < 0.7),
        dc_lines=(DcLine(1, 0, 6, 0.0, 30.0, 0.5, 0.02),) * (rng.random() < 0.3),
        commitment="relaxed" if rng.random() < 0.5 else None,
        co2_price=float(rng.choice([0, 40])),
        unserved_price=1000.0 if rng.random() < 0.5 else None,
    )


def _expandable(rng, roads, grid):
    hours = grid.horizon.hours

    def offer(most, price):
        return rng.uniform(0.2, 1) * most, rng.uniform(0.05, 1) * price * hours

    stations = tuple(
        replace(station, capacity=1500.0, expand_capacity=most, expand_price=price)
        for station in roads.stations
        for most, price in [offer(3000 * (not station.at_origin), 4 * roads.value_of_time)]
    )
    points = tuple(
        replace(point, max_mw=rng.uniform(5, 25), expand_mw=100 + most, expand_price=price)
        for point in grid.points
        for most, price in [offer(50, 8)]
    )
    storage = tuple(
        replace(store, expand_mw=most, expand_price=price)
        for store in grid.storage
        for most, price in [offer(60, 6)]
    )
    return replace(roads, stations=stations), replace(grid, points=points, storage=storage)
