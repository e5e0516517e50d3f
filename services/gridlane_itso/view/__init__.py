"""The road operator's own view: flows, tolls, stations and charging routes."""

from gridlane_itso.results import RoadResult, SelfishResult
from gridlane_itso.view import maps
from gridlane_itso.view.layout import lay_out
from gridlane_itso.view.tables import link_table, route_table, station_table
from gridlane_shared.pages.page import Block, Fact, Facts, Heading, Notice, Section, Text, owner_page
from gridlane_shared.pages.table import Column, Table
from gridlane_shared.pages.units import HOURLY, MW, VEHICLE_MINUTES, VEHICLES, counted

SHOWN_LINKS = 12
SHOWN_STATIONS = 200


def page(result: RoadResult | None) -> str:
    """The whole HTML of ``/owner``."""
    return owner_page("Road operator", section(result) if result else None, result.note if result else "")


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
        link_table(result).filled().largest("Toll", SHOWN_LINKS),
    ]
    if result.selfish:
        blocks += _without_tolls(result, result.selfish)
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


def _without_tolls(result: RoadResult, selfish: SelfishResult) -> list[Block]:
    story = "Without tolls or fees, each driver takes what is best for them alone, at the same energy prices."
    if selfish.price_of_anarchy is not None:
        story += (
            f" The price of anarchy is {selfish.price_of_anarchy:.4f}: time and energy together then cost "
            "that many times as much."
        )
    if not selfish.converged:
        story += f" That solve stopped early, at a relative gap of {selfish.relative_gap:.1e}."
    sides = (result, selfish)
    columns = [
        Column("Drivers", ["with tolls and fees", "without"]),
        Column("Time", [side.total_minutes for side in sides], VEHICLE_MINUTES),
        Column("Travel cost", [side.travel_cost for side in sides], HOURLY),
        Column("Charging", [sum(side.demand_mw.values()) for side in sides], MW),
    ]
    return [Heading("What tolls and fees achieve"), Text(story), Table("With and without them", columns)]
