"""The grid operator's layers of the map to explore: lines, prices and delivery points."""

from dataclasses import replace

import numpy as np

from gridlane_ipso.results import GridResult
from gridlane_ipso.view.maps import line_ends, lon_lat, outage_prices, telling_period
from gridlane_ipso.view.names import bus_titles, line_title
from gridlane_ipso.view.tables import bus_table, dc_line_table, line_table, point_table
from gridlane_shared import currency
from gridlane_shared.pages.maps import explore
from gridlane_shared.pages.maps.classes import GREENS, PRICES, PURPLES, classify, classify_prices, parted
from gridlane_shared.pages.maps.explore import EARTH, Layer, Things, View
from gridlane_shared.pages.maps.layout import arrange, is_placed
from gridlane_shared.pages.page import owner_page
from gridlane_shared.pages.periods import Varying
from gridlane_shared.pages.units import MW, PERCENT, PRICE

LOADING_CUTS = [50.0, 75.0, 90.0, 99.9]
MOST_REFINED = 400
"""A diagram of a larger grid is left rough, so that saving a result stays quick."""


def page(result: GridResult | None) -> str:
    """The whole HTML of the owner's map."""
    if result is None or not result.lines:
        return owner_page("Grid operator", explore.NO_MAP, "", "")
    with currency.using(result):
        return explore.render(
            "Grid operator", result.horizon, [view(result)], [result.note], telling_period(result)
        )


def view(result: GridResult) -> View:
    """The lines, buses and delivery points of a result that has lines."""
    xy, ends = lon_lat(result), line_ends(result)
    frame, caveat = EARTH, ""
    if not is_placed(xy):
        xy = arrange(len(xy), ends, np.ones(len(ends)), MOST_REFINED)
        frame, caveat = "grid", "The files do not place the buses, so the grid is drawn as a diagram."
    lines = line_table(result, result.lines).without("Line")
    if result.security:
        lines = replace(
            lines, columns=[*lines.columns, Varying("After outages", outage_prices(result), PRICE)]
        )
    direct = dc_line_table(result).without("Line")
    buses = bus_table(result).without("Bus", "Energy")
    points = point_table(result, result.points).without("Point")
    index = {bus.bus: number for number, bus in enumerate(result.buses)}
    things = [
        Things(
            lines,
            [line_title(line) for line in result.lines],
            xy[ends[: len(result.lines)]],
            [Layer("Lines", "Loading", parted(lines.figures("Loading"), LOADING_CUTS, PERCENT), PURPLES)],
        ),
        Things(
            direct,
            [f"DC {line_title(line)}" for line in result.dc_lines],
            xy[ends[len(result.lines) :]],
            [Layer("DC lines", "Flow", parted(direct.figures("Flow"), [], MW, -np.inf), GREENS)],
        ),
        Things(
            buses,
            list(bus_titles(result).values()),
            xy[:, None],
            [Layer("Prices", "LMP", classify_prices(buses.figures("LMP"), PRICE), PRICES, "circle", 8)],
        ),
        Things(
            points,
            [f"Point {point.name}" for point in result.points],
            xy[np.array([index[point.bus] for point in result.points], dtype=int)][:, None],
            [Layer("Delivery points", "Demand", classify(points.figures("Demand"), MW), GREENS, "square", 6)],
        ),
    ]
    return View("Grid", frame, things, caveat)
