"""Prices at the delivery points and at the buses, and what they are made of."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridlane_ipso.results import GridResult
from gridlane_ipso.view.maps import OUTAGE_COLOUR
from gridlane_ipso.view.names import bus_titles
from gridlane_ipso.view.tables import SHOWN_IN_FULL, SHOWN_ROWS, bus_table, point_table
from gridlane_shared.horizon import Figure
from gridlane_shared.pages.bars import Bars, Part, bar_chart
from gridlane_shared.pages.canvas import ORANGE, PINK, SKY
from gridlane_shared.pages.page import Block, Heading, Notice
from gridlane_shared.pages.periods import summarised
from gridlane_shared.pages.points import price_map
from gridlane_shared.pages.units import PRICE, listed

MOST_LISTED = 8


def at_points(result: GridResult) -> list[Block]:
    """Each point's price as energy, congestion and connection."""
    if not (points := result.points):
        return []
    names, price = [point.name for point in points], summarised(result.horizon, "Mean", "Price")
    energy = Part(_means([point.energy for point in points], result), "Energy", SKY)
    congestion = [Part(_means([point.congestion for point in points], result), "Congestion", ORANGE)]
    if result.security:
        outages = _means([point.outage_congestion or 0.0 for point in points], result)
        intact = [both - part for both, part in zip(congestion[0].values, outages, strict=True)]
        congestion = [
            Part(intact, "Congestion, intact grid", ORANGE),
            Part(outages, "Congestion, outages", OUTAGE_COLOUR),
        ]
    local = [*congestion, Part(_means([point.connection for point in points], result), "Connection", PINK)]
    return [
        Heading("Prices at the delivery points"),
        bar_chart(
            f"What each {price.lower()} is made of",
            Bars(names, "points", price, PRICE, [energy, *local]),
            "Energy is the part that all connected buses share.",
        ),
        bar_chart(
            "What the place adds",
            Bars(names, "points", "Added to energy", PRICE, local),
            "Congestion comes from lines at their limits, and connection from a point at its own.",
        ),
        point_table(result, points).overall().largest("Price", SHOWN_IN_FULL),
    ]


def at_buses(result: GridResult) -> list[Block]:
    """Each bus's price."""
    names = list(bus_titles(result).values())
    bars = Bars(names, "buses", "LMP", PRICE, [Part(_means([bus.lmp for bus in result.buses], result))])
    remark = "A bus's locational marginal price (LMP) is the cost of one more MWh there."
    table = bus_table(result).overall().without("Energy", "Reserve").largest("LMP", SHOWN_ROWS)
    blocks: list[Block] = [
        Heading("Prices at the buses"),
        bar_chart(f"{summarised(result.horizon, 'Mean', 'Price')} by bus", bars, remark),
    ]
    if result.horizon.periods > 1:
        lmp = dict(zip(names, (bus.lmp for bus in result.buses), strict=True))
        blocks.append(price_map(lmp, result.horizon, "bus", "buses"))
    if result.security:
        table = replace(table, setting="wide")
    return [*blocks, table]


def not_unique(result: GridResult) -> list[Block]:
    """A warning for the points, or else the buses, at which other prices would fit as well."""
    places = [point.name for point in result.points if not point.price_unique]
    if not result.points:
        titles = bus_titles(result)
        places = [titles[bus.bus] for bus in result.buses if not bus.price_unique]
    if len(places) > MOST_LISTED:
        places[MOST_LISTED:] = [f"{len(places) - MOST_LISTED:,} more"]
    when = " in some period" if result.horizon.periods > 1 else ""
    story = (
        f"At {listed(places)}, other prices would fit the same dispatch{when}. The cost of the next MW "
        "there differs from the saving of the last."
    )
    return [Notice("Some prices are not unique", [story])] if places else []


def _means(figures: Sequence[Figure], result: GridResult) -> list[float]:
    rows = result.horizon.array(figures)
    values: list[float] = np.average(rows, axis=1, weights=result.period_hours or None).tolist()
    return values
