"""The road operator's own view: flows, tolls, stations and charging routes."""

from gridlane_itso.results import RoadResult
from gridlane_itso.view import maps
from gridlane_itso.view.layout import lay_out
from gridlane_itso.view.tables import link_table, route_table, station_table
from gridlane_shared.pages.page import Block, Fact, Facts, Notice, Section, Text, owner_page
from gridlane_shared.pages.units import HOURLY, MW, VEHICLE_MINUTES, VEHICLES, counted

SHOWN_LINKS = 12
SHOWN_STATIONS = 200


def page(result: RoadResult | None) -> str:
    """The whole HTML of ``/owner``."""
    return owner_page("Road operator", result and section(result), getattr(result, "note", ""))


def section(result: RoadResult) -> Section:
    """The view as a part of a page."""
    blocks: list[Block] = [_facts(result)]
    if not result.converged:
        warning = (
            f"The solve stopped at a relative gap of {result.relative_gap:.1e}, so flows may still move."
        )
        blocks.append(Notice("These flows are not final", [warning], "warning"))
    if result.links:
        blocks += _maps(result)
    blocks += [
        station_table(result).largest("Stops", SHOWN_STATIONS),
        route_table(result.routes[: maps.MOST_ROUTES]),
        link_table(result.links).largest("Toll", SHOWN_LINKS),
    ]
    return Section("Roads", blocks)


def _facts(result: RoadResult) -> Facts:
    tolls = sum(link.toll * link.flow for link in result.links)
    facts = [
        Fact("Travel cost", HOURLY.amount(result.travel_cost), VEHICLE_MINUTES.amount(result.total_minutes)),
        Fact("Tolls collected", HOURLY.amount(tolls), f"over {counted(len(result.links), 'link')}"),
    ]
    if stations := result.stations:
        fees = sum(station.fee * station.flow for station in stations)
        stops = VEHICLES.number(sum(station.flow for station in stations))
        facts += [
            Fact("Plug-in fees collected", HOURLY.amount(fees), f"at {counted(len(stations), 'station')}"),
            Fact("Charging", MW.amount(sum(result.demand_mw.values())), f"{stops} stops an hour"),
        ]
    return Facts(facts)


def _maps(result: RoadResult) -> list[Block]:
    layout = lay_out(result)
    blocks: list[Block] = [Text(layout.caveat)] if layout.caveat else []
    blocks += [maps.flow_map(result, layout), maps.toll_map(result, layout)]
    if result.stations:
        blocks.append(maps.station_map(result.stations, layout))
    if result.routes:
        blocks.append(maps.route_map(result.routes, layout))
    return blocks
