"""The road operator's results as tables."""

from collections.abc import Sequence

from gridlane_itso.results import ChargingRoute, RoadResult
from gridlane_shared.pages.table import Column, Table
from gridlane_shared.pages.units import DOLLARS, KM, KWH, MINUTES, MW, PERCENT, PRICE, VEHICLES


def link_table(result: RoadResult) -> Table:
    """A row for each link, in file order."""
    links = result.links
    selfish = result.selfish.link_flows if result.selfish else [None] * len(links)
    columns = [
        Column("From", [link.tail for link in links]),
        Column("To", [link.head for link in links]),
        Column("Flow", [link.flow for link in links], VEHICLES),
        Column("Toll", [link.toll for link in links], DOLLARS),
        Column("Time", [link.minutes for link in links], MINUTES),
        Column("Length", [link.km for link in links], KM),
        Column("Capacity", [link.capacity for link in links], VEHICLES),
        Column("Capacity used", [100 * link.flow / link.capacity for link in links], PERCENT),
        Column("Flow without tolls", selfish, VEHICLES),
    ]
    return Table("Links", columns, "Tolls are per vehicle.")


def station_table(result: RoadResult) -> Table:
    """A row for each station, with the price at its delivery point."""
    stations = result.stations
    columns = [
        Column("Station", [station.name for station in stations]),
        Column("Stops", [station.flow for station in stations], VEHICLES),
        Column("Demand", [station.demand_mw for station in stations], MW),
        Column("Fee", [station.fee for station in stations], DOLLARS),
        Column("Wait", [station.wait_minutes for station in stations], MINUTES),
        Column("Price", [result.prices.get(station.point) for station in stations], PRICE),
        Column("Node", [station.node for station in stations]),
        Column("Point", [station.point for station in stations]),
    ]
    return Table("Stations", columns, "The plug-in fee is per stop, on top of the price of the energy.")


def route_table(routes: Sequence[ChargingRoute]) -> Table:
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
    return Table("Main charging routes", columns)
