"""Making up what a planner's files do not say, and the two documents that result."""

from dataclasses import replace
from typing import Any

import numpy as np

from gridlane.starter.chargers import USUAL_KW, USUAL_OPTIONS_KWH, usual_station
from gridlane.starter.day import DAY, grid_day, usual_day
from gridlane.starter.fleet import LOW_SHARE, fleet, full_demand_mw, smallest_battery
from gridlane.starter.inputs import Inputs
from gridlane.starter.placement import place
from gridlane.starter.sources import Request, Sources, read_sources
from gridlane.starter.supply import USUAL_EV_SHARE, Supply, find_supply, round_up
from gridlane.starter.writing import render, table_text
from gridlane_ipso.model import GridModel
from gridlane_itso.model import Battery, Station, Vehicle
from gridlane_shared.reading.findings import Findings, count

RESERVE_PRICE = 55.0
PARKED_TABLE = "parked.csv"
_LARGEST_USUAL_KWH = 100.0


def draft(request: Request, inputs: Inputs, findings: Findings) -> dict[str, str]:
    """The text of ``roads.toml`` and ``grid.toml``, and for a day of ``parked.csv``."""
    sources = read_sources(request, findings)
    random = np.random.default_rng(request.seed)
    if not sources.stations:
        sources = _with_placed_stations(sources, request.station_count, random, findings)
    battery = smallest_battery(sources.roads)
    full_mw, own_horizon = full_demand_mw(sources.roads, battery), sources.grid.horizon
    day = None
    if request.day or own_horizon.stated:
        day = usual_day(sources.roads, own_horizon if own_horizon.stated else DAY)
        full_mw = day.peak_mw(sources.roads, full_mw)
    supply = find_supply(sources.grid, full_mw, request.ev_share, random)
    _warn_of_compromises(request, battery, supply, findings)
    stops_per_hour = LOW_SHARE * supply.ev_share * sources.roads.trips.per_hour.sum()
    capacity = round_up(max(1.5 * stops_per_hour / len(sources.stations), 1.0))
    made_up = "; what the station list leaves out is assumed" if request.station_table else " and stations"
    roads: dict[str, Any] = {
        "note": f"Synthetic fleet{made_up}.",
        "value_of_time": sources.roads.value_of_time,
        "vehicles": [_vehicle(vehicle) for vehicle in fleet(battery, supply.ev_share) if vehicle.share],
        "stations": [_with_queue(station, capacity) for station in sources.stations],
        "network": request.network | {key: path for key, path in inputs.paths.items() if key != "case"},
    }
    drawn = len(supply.points) > len(sources.grid.points)
    grid: dict[str, Any] = {
        **({"note": "Synthetic links from stations to buses."} if drawn else {}),
        "case": inputs.paths["case"],
        "load_scale": request.load_scale,
        "reserve_price": RESERVE_PRICE,
        "points": _points(sources.grid, supply),
    }
    tables = {}
    if day:
        roads |= {"trip_profile": day.trip_profile, "time": day.time}
        roads["note"] += " The trip profile and the parked vehicles are synthetic."
        if groups := day.groups(supply.ev_share):
            roads["parked"], tables[PARKED_TABLE] = PARKED_TABLE, table_text(groups)
    if day and not own_horizon.stated:
        note = f"{grid.pop('note', '')} The load profile is synthetic.".lstrip()
        grid = {"note": note} | grid | grid_day(sources.grid, findings)
    return tables | {"roads.toml": render("roads", roads), "grid.toml": render("grid", grid)}


def _with_placed_stations(
    sources: Sources, wanted: int | None, random: np.random.Generator, findings: Findings
) -> Sources:
    """Each station gets a point of its own, or takes its turn among the points that were given."""
    nodes = place(sources.roads, wanted, random)
    if wanted and len(nodes) != wanted:
        reason = "every trip needs one on its way" if len(nodes) > wanted else "no other node suits one"
        findings.warn(f"the scenario has {count(len(nodes), 'station')} and not {wanted:,}, because {reason}")
    points = sources.grid.point_names or [f"P{number}" for number in range(1, len(nodes) + 1)]
    stations = tuple(
        Station(f"S{turn + 1}", node, points[turn % len(points)], tuple(USUAL_OPTIONS_KWH), kw=USUAL_KW)
        for turn, node in enumerate(nodes)
    )
    names = sources.roads.nodes.names
    written = [usual_station(station.name, names[station.node], station.point) for station in stations]
    return replace(sources, roads=replace(sources.roads, stations=stations), stations=written)


def _warn_of_compromises(request: Request, battery: Battery, supply: Supply, findings: Findings) -> None:
    if battery.capacity_kwh > _LARGEST_USUAL_KWH:
        cause = f"the fleet needs batteries of {battery.capacity_kwh:,.0f} kWh to make every trip"
        findings.warn(cause, "Check the length unit, or add stations")
    elif not battery.arrive_kwh:
        cause = "some trips have no station within reach, so EVs charge only where they would run out"
        findings.warn(cause, "Add stations for more charging")
    if not supply.served:
        cause = f"the grid may be unable to serve an EV share of {supply.ev_share:g}"
        findings.warn(cause, "If the run ends infeasible, lower the share or load_scale")
    elif request.ev_share is None and supply.ev_share < USUAL_EV_SHARE:
        findings.warn(f"the EV share is only {supply.ev_share:g}, so that this grid can serve it")


def _vehicle(vehicle: Vehicle) -> dict[str, Any]:
    record: dict[str, Any] = {"name": vehicle.name, "share": vehicle.share}
    if battery := vehicle.battery:
        record |= {"battery_kwh": battery.capacity_kwh, "initial_kwh": battery.initial_kwh}
        record |= {"arrive_kwh": battery.arrive_kwh, "kwh_per_km": battery.kwh_per_km}
    return record


def _with_queue(station: dict[str, Any], capacity: float) -> dict[str, Any]:
    """A usual queue, for a station that says nothing of its delay."""
    node = station["node"]
    if node.isascii() and node.isdecimal() and len(node) < 16 and str(int(node)) == node:
        station = station | {"node": int(node)}
    if station.get("at_origin") or "delay_minutes" in station:
        return station
    usual = {"minutes": 1, "delay_minutes": 3, "capacity": capacity, "power": 2}
    return station | {key: station.get(key, value) for key, value in usual.items()}


def _points(grid: GridModel, supply: Supply) -> list[dict[str, Any]]:
    return [
        {"name": point.name, "bus": int(grid.buses.ids[point.bus])}
        | ({} if point.max_mw is None else {"max_mw": point.max_mw})
        for point in supply.points
    ]
