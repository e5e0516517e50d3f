"""The road operator's layers of the map to explore: flows, tolls, stations and prices."""

import numpy as np

from gridlane_itso.results import RoadResult
from gridlane_itso.view.day import busiest_period
from gridlane_itso.view.geography import given_xy, is_geographic, lay_out, link_paths
from gridlane_itso.view.tables import link_table, station_table
from gridlane_shared.pages.maps import explore
from gridlane_shared.pages.maps.classes import BLUES, GREENS, ORANGES, PRICES, classify, classify_prices
from gridlane_shared.pages.maps.explore import EARTH, Layer, Things, View
from gridlane_shared.pages.page import owner_page
from gridlane_shared.pages.units import DOLLARS, MW, PRICE, VEHICLES


def page(result: RoadResult | None) -> str:
    """The whole HTML of the owner's map."""
    if result is None or not result.links:
        return owner_page("Road operator", explore.NO_MAP, "", "")
    views = [view(result, "Roads")]
    return explore.render("Road operator", result.horizon, views, [result.note], busiest_period(result))


def view(result: RoadResult, title: str) -> View:
    """The links and stations of a result that has links."""
    layout = lay_out(result)
    earth = not layout.diagram and is_geographic(result)
    xy = given_xy(result) if earth else layout.xy
    links, stations = link_table(result), station_table(result)
    roads = Things(
        links.without("From", "To"),
        [f"Link {link.tail} → {link.head}" for link in result.links],
        xy[layout.ends] if layout.diagram else link_paths(result),
        [
            Layer("Flows", "Flow", classify(links.figures("Flow"), VEHICLES), BLUES),
            Layer("Tolls", "Toll", classify(links.figures("Toll"), DOLLARS), ORANGES, shown=False),
        ],
        sided=True,
    )
    prices = classify_prices(stations.figures("Price"), PRICE)
    chargers = Things(
        stations.without("Station"),
        [f"Station {station.name}" for station in result.stations],
        xy[np.array([layout.index[station.node] for station in result.stations], dtype=int)][:, None],
        [
            Layer("Prices", "Price", prices, PRICES, "diamond", 15),
            Layer("Stations", "Demand", classify(stations.figures("Demand"), MW), GREENS, "circle", 8),
        ],
    )
    frame = EARTH if earth else f"roads {title}"
    return View(title, frame, [roads, chargers], layout.caveat, result.credit)
