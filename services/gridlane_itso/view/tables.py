"""The road operator's results as tables."""

from collections.abc import Sequence

import numpy as np

from gridlane_itso.results.records import ChargingRoute, ParkedResult, RoadResult
from gridlane_shared.horizon import Horizon
from gridlane_shared.pages.periods import PeriodTable, Varying
from gridlane_shared.pages.table import Column, Table
from gridlane_shared.pages.units import COUNT, DOLLARS, KM, KWH, MINUTES, MW, PERCENT, PRICE, VEHICLES


def link_table(result: RoadResult) -> PeriodTable:
    """A row for each link, in file order."""
    links = result.links
    flows = result.horizon.array(link.flow for link in links)
    capacities = [link.capacity for link in links]
    selfish = result.selfish.link_flows if result.selfish else np.full_like(flows, np.nan)
    columns: list[Column | Varying] = [
        Column("From", [link.tail for link in links]),
        Column("To", [link.head for link in links]),
        Varying("Flow", flows, VEHICLES, "Highest"),
        Varying("Toll", [link.toll for link in links], DOLLARS, "Highest"),
        Varying("Time", [link.minutes for link in links], MINUTES, "Highest"),
        Column("Length", [link.km for link in links], KM),
        Column("Capacity", capacities, VEHICLES),
        Varying("Capacity used", 100 * flows / np.array(capacities)[:, None], PERCENT, "Highest"),
        Varying("Flow without tolls", selfish, VEHICLES, "Highest"),
    ]
    if any(link.link_id for link in links):
        columns.append(Column("Link id", [link.link_id for link in links]))
    return PeriodTable("Links", result.horizon, columns, "Tolls are per vehicle.")


def station_table(result: RoadResult) -> PeriodTable:
    """A row for each station, with the price at its delivery point."""
    stations = result.stations
    columns: list[Column | Varying] = [
        Column("Station", [station.name for station in stations]),
        Varying("Stops", [station.flow for station in stations], VEHICLES, "Highest"),
        Varying("Demand", [station.demand_mw for station in stations], MW, "Energy"),
        Varying("Fee", [station.fee for station in stations], DOLLARS, "Highest"),
        Varying("Wait", [station.wait_minutes for station in stations], MINUTES, "Highest"),
        Varying("Price", [result.prices.get(station.point) for station in stations], PRICE),
        Column("Node", [station.node for station in stations]),
        Column("Point", [station.point for station in stations]),
    ]
    note = "The plug-in fee is per stop, on top of the price of the energy."
    return PeriodTable("Stations", result.horizon, columns, note)


def parked_table(result: RoadResult) -> PeriodTable:
    """A row for each group of parked vehicles."""
    groups = result.parked
    columns: list[Column | Varying] = [
        Column("Group", [group.name for group in groups]),
        Column("Kind", [kind_of(group) for group in groups]),
        Column("Point", [group.point for group in groups]),
        Column("Vehicles", [group.count for group in groups], COUNT),
        Varying("Charge", [group.charge_mw for group in groups], MW, "Energy"),
        Varying("Discharge", [group.discharge_mw for group in groups], MW, "Energy"),
        Varying("Level", [group.level_kwh for group in groups], KWH, "Highest"),
        Varying("Price", [result.prices.get(group.point) for group in groups], PRICE),
    ]
    note = "Power is the whole group's, at the plug. The level is one battery's charge above that on arrival."
    return PeriodTable("Parked groups", result.horizon, columns, note)


def route_table(routes: Sequence[ChargingRoute], horizon: Horizon) -> Table:
    """A row for each of the busiest charging routes."""
    plans = [", ".join(f"{stop.station} ({KWH.amount(stop.kwh)})" for stop in r.stops) for r in routes]
    columns = [
        Column("Route", range(1, len(routes) + 1)),
        Column("From", [route.nodes[0] for route in routes]),
        Column("To", [route.nodes[-1] for route in routes]),
        Column("Flow", [route.flow for route in routes], VEHICLES),
        Column("Vehicle", [route.vehicle for route in routes]),
        Column("Stops", plans),
        Column("Via", [" → ".join(route.nodes[1:-1]) or None for route in routes]),
    ]
    if horizon.stated:
        starts = dict(enumerate(horizon.labels, 1))
        periods = [route.period or 1 for route in routes]
        columns[3:3] = [Column("Period", periods), Column("Start", [starts.get(n) for n in periods])]
    return Table("Main charging routes", columns)


def kind_of(group: ParkedResult) -> str:
    """A group's name without its point's in front, so that ``P1 work`` and ``P2 work`` are one kind."""
    return group.name.removeprefix(f"{group.point} ")
