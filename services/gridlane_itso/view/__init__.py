"""The road operator's own view: when fleets charge, flows, tolls, stations and charging routes."""

from collections.abc import Sequence

from gridlane_itso.results import RoadResult, SelfishResult
from gridlane_itso.results.records import ChargingRoute
from gridlane_itso.view import day, diaries, maps
from gridlane_itso.view.geography import lay_out
from gridlane_itso.view.tables import link_table, route_table, station_table
from gridlane_shared.horizon import Figure
from gridlane_shared.pages.page import Block, Fact, Facts, Heading, Notice, Section, Text, owner_page
from gridlane_shared.pages.periods import coverage
from gridlane_shared.pages.points import charging_fact, demand_map, drawn, price_map
from gridlane_shared.pages.table import Column, Table
from gridlane_shared.pages.units import COUNT, VEHICLES, counted, money, terms

SHOWN_LINKS = 12
SHOWN_STATIONS = 200


def page(result: RoadResult | None) -> str:
    """The whole HTML of ``/owner``."""
    if result is None:
        return owner_page("Road operator", None, "", "")
    view, covered = section(result, alone=True), coverage([result.horizon])
    return owner_page("Road operator", view, result.note, covered, mapped=bool(result.links))


def section(result: RoadResult, *, alone: bool = False, proven: bool = False) -> Section:
    """The view as a part of a page. Unless it is `alone`, that page shows prices and charging by period.

    Flows are final if they are `proven` by a run's certificate, whatever gap their own solve was asked for.
    """
    horizon = result.horizon
    blocks: list[Block] = [_facts(result)]
    if not (result.converged or proven):
        warning = (
            f"The solve stopped at a relative gap of {result.relative_gap:.1e}, so flows may still move."
        )
        blocks.append(Notice("These flows are not final", [warning], "warning"))
    if alone and horizon.stated and result.prices:
        blocks += [day.fleet_chart([result]), price_map(result.prices, horizon)]
        blocks.append(demand_map(result.demand_mw, horizon))
    blocks += [day.kind_table(result), *diaries.blocks(result)]
    ranking = "Toll" if result.tolls in ("all", None) else "Flow"
    if result.links:
        blocks += _maps(result)
    blocks += [
        station_table(result).overall().largest("Stops", SHOWN_STATIONS),
        route_table(_main_routes(result), horizon).without("Period"),
        link_table(result).overall().filled().largest(ranking, SHOWN_LINKS),
    ]
    if result.selfish:
        blocks += _without_tolls(result, result.selfish)
    return Section("Roads" if result.links else "Parked fleets", blocks)


def _facts(result: RoadResult) -> Facts:
    horizon, links, stations = result.horizon, result.links, result.stations

    def takings(flows: Sequence[Figure], charges: Sequence[Figure]) -> str:
        hourly = (horizon.array(flows) * horizon.array(charges)).sum()
        return money(horizon).amount(float(hourly) * horizon.period_hours)

    facts = []
    if links:
        tolls = takings([link.flow for link in links], [link.toll for link in links])
        time = terms(horizon).driven.amount(result.total_minutes)
        facts += [
            Fact("Travel cost", money(horizon).amount(result.travel_cost), time),
            Fact("Tolls collected", tolls, f"over {counted(len(links), 'link')}"),
        ]
    customers = []
    if stations:
        flows = [station.flow for station in stations]
        fees = takings(flows, [station.fee for station in stations])
        facts.append(Fact("Plug-in fees collected", fees, f"at {counted(len(stations), 'station')}"))
        stops = VEHICLES.number(float(horizon.array(flows).sum()) * horizon.period_hours)
        customers.append(f"{stops} stops{terms(horizon).rate}")
    if result.parked:
        customers.append(f"{COUNT.number(sum(group.count for group in result.parked))} parked vehicles")
    if customers:
        facts.append(charging_fact(result.demand_mw, horizon, " and ".join(customers)))
    return Facts(facts)


def _main_routes(result: RoadResult) -> list[ChargingRoute]:
    """The busiest routes, each in its busiest period alone."""
    distinct: dict[object, ChargingRoute] = {}
    for route in result.routes:
        distinct.setdefault((route.vehicle, route.nodes, route.stops), route)
    return list(distinct.values())[: maps.MOST_ROUTES]


def _maps(result: RoadResult) -> list[Block]:
    layout, period = lay_out(result), day.busiest_period(result)
    blocks: list[Block] = [Text(layout.caveat)] if layout.caveat else []
    blocks.append(maps.flow_map(result, layout, period))
    if result.tolls in ("all", None):
        blocks.append(maps.toll_map(result, layout, period))
    if result.stations:
        blocks.append(maps.station_map(result, layout, period))
    if result.routes:
        blocks.append(maps.route_map(_main_routes(result), layout))
    if result.horizon.periods > 1:
        blocks.append(day.traffic_chart(result))
    if result.credit:
        blocks.append(Text(f"Map data: {result.credit}"))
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
    sides, horizon = (result, selfish), result.horizon
    columns = [
        Column("Drivers", ["with tolls and fees", "without"]),
        Column("Time", [side.total_minutes for side in sides], terms(horizon).driven),
        Column("Travel cost", [side.travel_cost for side in sides], money(horizon)),
        Column("Charging", [drawn(side.demand_mw, horizon) for side in sides], terms(horizon).drawn),
    ]
    return [Heading("What tolls and fees achieve"), Text(story), Table("With and without them", columns)]
