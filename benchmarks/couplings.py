"""Seeded couplings of the public networks and grids. Fleets, stations and bus links are synthetic."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.measure import tntp_model
from gridlane.scenario import Scenario
from gridlane_ipso.files import load_grid
from gridlane_ipso.model import GridModel, Point
from gridlane_ipso.pricing.dispatch import dispatch
from gridlane_itso.assignment.reach import unreachable
from gridlane_itso.model import Battery, RoadModel, Station, Vehicle
from gridlane_itso.service.operator import RoadOperator
from gridlane_shared.wire import v2

NETWORKS = (
    ("SiouxFalls", "km", "min"),
    ("EMA", "mi", "h"),
    ("Anaheim", "ft", "min"),
    ("friedrichshain-center", "m", "s"),
)
GRIDS = (
    *("24_ieee_rts", "24_ieee_rts__api", "39_epri", "73_ieee_rts", "73_ieee_rts__api", "118_ieee"),
    *("118_ieee__api", "300_ieee", "500_goc", "2000_goc", "5_pjm"),
)
KINDS = ("plain", "stressed", "capped")
"""A stressed grid carries nearly all the load that it can. A capped one has `max_mw` near the mean demand."""
USUAL_STOP_KWH = 11.0


def coupling(data: Path, seed: int) -> Scenario:
    """The scenario of one seed. Consecutive seeds go through all networks, grids and kinds."""
    rng = np.random.default_rng(seed)
    network, case, kind = (choices[seed % len(choices)] for choices in (NETWORKS, GRIDS, KINDS))
    grid = load_grid(data / "data" / "pglib" / f"pglib_opf_case{case}.m")
    roads = tntp_model(data, network[0], length_unit=network[1], time_unit=network[2])

    trips = roads.trips.per_hour.sum()
    wanted_mw = rng.uniform(0.03, 0.10) * grid.buses.load_mw.sum()
    low_share = min(0.35, 1000 * wanted_mw / USUAL_STOP_KWH / trips)
    roads = _electrified(roads, low_share, rng)
    flat = v2.Prices(prices={point: [50.0] for point in roads.points})
    demand_mw = sum(mw for (mw,) in RoadOperator(roads).demand(flat).demand_mw.values())

    mean_mw = demand_mw / len(roads.points)
    loaded = np.flatnonzero(grid.buses.load_mw > 0)
    buses = rng.choice(loaded, len(roads.points), replace=len(loaded) < len(roads.points))
    most = rng.uniform(1.1, 1.8, len(buses)) * mean_mw if kind == "capped" else np.full(len(buses), demand_mw)
    grid = replace(grid, points=tuple(map(Point, roads.points, buses.tolist(), most.tolist())))
    limit = _largest_load_scale(grid, mean_mw)
    scale = limit * rng.uniform(0.98, 1.0) if kind == "stressed" else min(1.0, 0.95 * limit)
    return Scenario(roads, _scaled(grid, scale), f"{network[0]} + case{case}, {kind}")


def _electrified(roads: RoadModel, low_share: float, rng: np.random.Generator) -> RoadModel:
    """Random stations, and a class that must charge, with just enough charge to make every trip."""
    through = np.flatnonzero(roads.nodes.through)
    nodes = rng.choice(through, rng.integers(6, min(len(through), 30)), replace=False)
    capacity = rng.uniform(1.0, 2.0) * low_share * roads.trips.per_hour.sum() / len(nodes)
    stations = tuple(
        Station(f"S{number}", node, f"P{number}", (10.0, 20.0, 40.0), False, 150.0, 1.0, 3.0, capacity, 2.0)
        for number, node in enumerate(nodes.tolist(), 1)
    )
    roads = replace(roads, stations=stations, value_of_time=float(rng.choice([0.05, 0.1, 0.25, 0.5])))
    for initial_kwh in range(8, 45, 4):
        vehicles = (
            Vehicle("petrol", 0.8 - low_share),
            Vehicle("ev-charged", 0.2, Battery(60, 45, 0.18)),
            Vehicle("ev-low", low_share, Battery(60, initial_kwh, 0.18, initial_kwh + 5)),
        )
        roads = replace(roads, vehicles=vehicles)
        if not unreachable(roads):
            break
    return roads


def _largest_load_scale(grid: GridModel, mean_mw: float) -> float:
    """The most of its own load that the grid can carry beside an even spread of the charging."""
    demand_mw = dict.fromkeys(grid.point_names, mean_mw)
    low, high = 0.6, 1.6
    for _ in range(8):
        middle = (low + high) / 2
        served = dispatch(_scaled(grid, middle), demand_mw).status == "optimal"
        low, high = (middle, high) if served else (low, middle)
    return low


def _scaled(grid: GridModel, scale: float) -> GridModel:
    return replace(grid, buses=replace(grid.buses, demand_mw=grid.buses.demand_mw * scale))
