"""Prices at the delivery points and at the buses, and what they are made of."""

from collections.abc import Sequence

from gridlane_ipso.results import GridResult
from gridlane_ipso.view.tables import SHOWN_IN_FULL, SHOWN_ROWS, bus_table, point_table
from gridlane_shared.horizon import Figure
from gridlane_shared.pages.bars import Bars, Part, bar_chart
from gridlane_shared.pages.canvas import ORANGE, PINK, SKY
from gridlane_shared.pages.page import Block, Heading
from gridlane_shared.pages.periods import matrix
from gridlane_shared.pages.units import PRICE


def at_points(result: GridResult) -> list[Block]:
    """Each point's price as energy, congestion and connection."""
    if not (points := result.points):
        return []
    names, price = [point.name for point in points], _price(result)
    energy = Part(_means([point.energy for point in points], result), "Energy", SKY)
    local = [
        Part(_means([point.congestion for point in points], result), "Congestion", ORANGE),
        Part(_means([point.connection for point in points], result), "Connection", PINK),
    ]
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
        point_table(points, result.horizon).overall().largest("Price", SHOWN_IN_FULL),
    ]


def at_buses(result: GridResult) -> list[Block]:
    """Each bus's price."""
    names = [f"bus {bus.bus}" for bus in result.buses]
    bars = Bars(names, "buses", "LMP", PRICE, [Part(_means([bus.lmp for bus in result.buses], result))])
    remark = "A bus's locational marginal price (LMP) is the cost of one more MWh there."
    table = bus_table(result).overall().without("Energy", "Reserve").largest("LMP", SHOWN_ROWS)
    return [Heading("Prices at the buses"), bar_chart(f"{_price(result)} by bus", bars, remark), table]


def _price(result: GridResult) -> str:
    return "Mean price" if result.horizon.stated else "Price"


def _means(figures: Sequence[Figure], result: GridResult) -> list[float]:
    values: list[float] = matrix(figures, result.horizon).mean(axis=1).tolist()
    return values
