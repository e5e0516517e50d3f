"""Making up what a planner's files do not say, and the two documents that result."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gridlane.schemas import FileKind
from gridlane.starter.buses import DISTANCE_TABLE, nearest_buses, point_places
from gridlane.starter.chargers import USUAL_KW, USUAL_OPTIONS_KWH, usual_station
from gridlane.starter.day import SITE_VEHICLES, grid_day, time_keys
from gridlane.starter.demand import Demand, plan_demand
from gridlane.starter.diaries.fleet import Fleet
from gridlane.starter.distribution import WIDE_BAND
from gridlane.starter.downloads import Names
from gridlane.starter.fleet import LOW_SHARE, fleet
from gridlane.starter.placement import place
from gridlane.starter.request import Request
from gridlane.starter.sources import Sources
from gridlane.starter.supply import USUAL_EV_SHARE, Need, Supply, find_supply, round_up
from gridlane.starter.upgrades import SOURCE
from gridlane.starter.writing import Draft, table_text
from gridlane_ipso.model import GridModel
from gridlane_itso.model import Station, Vehicle
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.findings import Findings, count

POINT_TABLE = "points.csv"
PARKED_TABLE = "parked.csv"
_LARGEST_USUAL_KWH = 100.0


def draft(request: Request, sources: Sources, findings: Findings) -> Draft:
    """The keys of ``roads.toml`` and ``grid.toml``, and the tables beside them."""
    random = np.random.default_rng(request.seed)
    if sources.roads.has_network and not (sources.stations or request.station_table or sources.travelled):
        sources = _with_placed_stations(sources, request.station_count, random, findings)
    demand = plan_demand(request, sources, random)
    if demand.diaries:
        sources = _with_diaries(sources, demand.diaries)
    on_feeders, drawn_on_feeders = _on_feeders(sources, demand, random, findings)
    needs = _grid_needs(sources, demand, on_feeders)
    near = nearest_buses(sources, list(needs), findings)
    needs = {name: replace(need, bus=near.bus(name)) for name, need in needs.items()}
    supply = find_supply(sources.grid, needs, request.ev_share, random)
    _warn_of_compromises(request, sources, demand, supply, findings)
    tables = dict(sources.tables)
    roads = _roads_file(request, sources, demand, supply.ev_share)
    if groups := demand.groups(supply.ev_share):
        roads["parked"], tables[PARKED_TABLE] = PARKED_TABLE, table_text(groups)
    if near.links:
        tables[DISTANCE_TABLE] = near.table(sources.grid)
    drawn = len(supply.points) > len(sources.grid.points) + len(near.links) and request.case is not None
    notes = ["Synthetic links from stations to buses."] * drawn + ([near.note] if near.links else [])
    grid = sources.grid_keys | {"points": _points(sources.grid, supply)}
    if demand.day and not sources.grid.horizon.stated:
        notes.append("The load profile is synthetic.")
        grid |= grid_day(sources.grid, demand.day.horizon, findings, can_relax=sources.can_relax)
    grid = ({"note": " ".join(notes)} if notes else {}) | grid
    documents: dict[FileKind, dict[str, Any]] = {"roads": roads | sources.road_keys, "grid": grid}
    if sources.feeders.feeders and demand.day:
        documents["feeders"] = _feeders_file(sources, demand.day.horizon, drawn=drawn_on_feeders)
        rows = [{"name": point, "feeder": own, "bus": bus} for point, (own, bus) in on_feeders.items()]
        if rows:
            documents["feeders"]["points"], tables[POINT_TABLE] = POINT_TABLE, table_text(rows)
    return Draft(documents, tables)


def _with_diaries(sources: Sources, diaries: Fleet) -> Sources:
    keys = sources.road_keys | diaries.keys
    if diaries.network_keys:
        keys["network"] = keys["network"] | diaries.network_keys
    tables, places = sources.tables | diaries.tables, sources.places | diaries.places
    return replace(
        sources, road_keys=keys, tables=tables, places=places, notes=[diaries.note, *sources.notes]
    )


def _on_feeders(
    sources: Sources, demand: Demand, random: np.random.Generator, findings: Findings
) -> tuple[dict[str, tuple[str, str]], bool]:
    """The feeder and bus of each point that is on one, and whether any were drawn, as a log's may be."""
    feeders, given = sources.feeders, set(sources.grid.point_names)
    links = {point: home[:2] for point, home in feeders.homes.items() if point in demand.needs}
    others = [point for point in demand.needs if point not in links and point not in given]
    places = point_places(sources, others)
    logged = {group["point"] for group in sources.log.groups} if sources.log else set()
    drawn = feeders.drawn_buses(
        [point for point in others if point in logged and point not in places], random
    )
    nowhere = {point: np.full(2, np.nan) for point in others if point not in drawn}
    return links | drawn | feeders.nearest_buses(nowhere | places, findings), bool(drawn)


def _grid_needs(
    sources: Sources, demand: Demand, on_feeders: Mapping[str, tuple[str, str]]
) -> dict[str, Need]:
    """A feeder's supply point takes the place of the points on it."""
    needs = {point: need for point, need in demand.needs.items() if point not in on_feeders}
    for feeder in sources.feeders.feeders:
        own = [demand.needs[point] for point, (name, _) in on_feeders.items() if name == feeder.name]
        needs[feeder.supply] = Need(
            sum(need.per_share_mw for need in own), sum(need.fixed_mw for need in own)
        )
    return needs


def _feeders_file(sources: Sources, horizon: Horizon, *, drawn: bool) -> dict[str, Any]:
    feeders = sources.feeders.feeders
    notes = [
        SOURCE,
        WIDE_BAND * any(own.runs_low for own in feeders),
        *["The shape of the feeders' load is synthetic."] * any(not own.has_profiles for own in feeders),
    ]
    notes += ["Synthetic links from a log's points to buses."] * drawn
    return {
        "note": " ".join(notes),
        "time": time_keys(horizon),
        "feeders": [own.keys(horizon) for own in feeders],
    }


def _roads_file(request: Request, sources: Sources, demand: Demand, ev_share: float) -> dict[str, Any]:
    """All of it but the network and the parked groups."""
    notes = list(sources.notes)
    keys: dict[str, Any] = {"credit": sources.credit} if sources.credit else {}
    if demand.battery:
        listed = request.station_table or sources.has_real_stations
        made_up = "; what the station list leaves out is assumed" if listed else " and stations"
        notes.insert(0, f"Synthetic fleet{made_up}.")
        stops_per_hour = demand.low_part * ev_share * sources.roads.trips.per_hour.sum()
        capacity = round_up(max(1.5 * stops_per_hour / max(len(sources.stations), 1), 1.0))
        vehicles = fleet(demand.battery, ev_share, demand.low_part)
        keys["value_of_time"] = sources.roads.value_of_time
        keys["vehicles"] = [_vehicle(vehicle) for vehicle in vehicles if vehicle.share]
        keys["stations"] = [_with_queue(station, capacity) for station in sources.stations]
    if demand.day:
        keys["time"] = time_keys(demand.day.horizon)
    if demand.day and demand.battery:
        keys["trip_profile"] = demand.day.trip_profile
        made_up = "and the parked vehicles are" if demand.day.parked else "is"
        notes.append(f"The trip profile {made_up} synthetic.")
    elif demand.day and demand.day.parked:
        notes.append(f"Synthetic vehicles at the feeders' loads, for an EV share of {ev_share:g}.")
    elif not (demand.battery or sources.log or demand.diaries):
        notes.append(f"{SITE_VEHICLES} synthetic vehicles stand in for yours.")
    return {"note": " ".join(notes)} | keys


def _with_placed_stations(
    sources: Sources, wanted: int | None, random: np.random.Generator, findings: Findings
) -> Sources:
    """Each station gets a point of its own, or takes its turn among the points that were given."""
    nodes = place(sources.roads, wanted, random)
    if wanted and len(nodes) != wanted:
        reason = "every trip needs one on its way" if len(nodes) > wanted else "no other node suits one"
        findings.warn(f"the scenario has {count(len(nodes), 'station')} and not {wanted:,}, because {reason}")
    taken = Names(hub.name for hub in sources.hubs)
    points = sources.grid.point_names or [taken.take(f"P{number}") for number in range(1, len(nodes) + 1)]
    stations = tuple(
        Station(f"S{turn + 1}", node, points[turn % len(points)], tuple(USUAL_OPTIONS_KWH), kw=USUAL_KW)
        for turn, node in enumerate(nodes)
    )
    names = sources.roads.nodes.names
    written = [usual_station(station.name, names[station.node], station.point) for station in stations]
    return replace(sources, roads=replace(sources.roads, stations=stations), stations=written)


def _warn_of_compromises(
    request: Request, sources: Sources, demand: Demand, supply: Supply, findings: Findings
) -> None:
    battery = demand.battery
    if battery and battery.capacity_kwh > _LARGEST_USUAL_KWH:
        cause = f"the fleet needs batteries of {battery.capacity_kwh:,.0f} kWh to make every trip"
        findings.warn(cause, "Check the length unit, or add stations")
    elif battery and not sources.stations:
        findings.warn("the list has no fast port on this network, so no EV charges on its way")
    elif battery and not battery.arrive_kwh:
        cause = "some trips have no station within reach, so EVs charge only where they would run out"
        findings.warn(cause, "Add stations for more charging")
    if battery and sources.stations and demand.low_part < LOW_SHARE:
        cause = f"only {100 * demand.low_part:.2g}% of EVs start low, so that the fast ports can serve them"
        findings.warn(cause, "To change that, edit the shares in roads.toml")
    if not supply.served:
        cause = f"the grid may be unable to serve an EV share of {supply.ev_share:g}"
        findings.warn(cause, "If the run ends infeasible, lower the share or load_scale")
    elif (battery or request.feeders) and request.ev_share is None and supply.ev_share < USUAL_EV_SHARE:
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
    buses = grid.buses.names or grid.buses.ids.tolist()
    return [
        {"name": point.name}
        | ({} if grid.price_only else {"bus": buses[point.bus]})
        | ({} if point.max_mw is None else {"max_mw": point.max_mw})
        | ({"expand_mw": point.expand_mw, "expand_price": point.expand_price} if point.expand_mw else {})
        for point in supply.points
    ]
