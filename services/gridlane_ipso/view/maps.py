"""Where the buses lie, and maps of prices and binding lines."""

import numpy as np

from gridlane_ipso.results import GridResult
from gridlane_ipso.view.lines import LEAST_SHADOW_PRICE
from gridlane_ipso.view.names import bus_titles, line_title
from gridlane_ipso.view.tables import loading_percent
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.degrees import flattened
from gridlane_shared.pages.canvas import FAINT, INK, SOFT, VERMILION
from gridlane_shared.pages.maps.classes import PRICES, classify_prices
from gridlane_shared.pages.maps.layout import Layout, is_placed
from gridlane_shared.pages.maps.sheet import Sheet
from gridlane_shared.pages.page import Block, Chart, Heading, Key
from gridlane_shared.pages.periods import during
from gridlane_shared.pages.units import PRICE, counted

FULL_PERCENT = 80
OUTAGE_COLOUR = "#7b2cbf"
MOST_LABELLED_LINES = 5


def lon_lat(result: GridResult) -> Floats:
    """Each bus's longitude and latitude, NaN where it has none."""
    return np.array([(bus.lon, bus.lat) for bus in result.buses], dtype=float).reshape(-1, 2)


def line_ends(result: GridResult) -> Ints:
    """The two buses of each line and then of each DC line, as positions among the buses."""
    index = {bus.bus: number for number, bus in enumerate(result.buses)}
    lines = [(line.from_bus, line.to_bus) for lines in (result.lines, result.dc_lines) for line in lines]
    return np.array([(index[tail], index[head]) for tail, head in lines], dtype=np.int64).reshape(-1, 2)


def blocks(result: GridResult) -> list[Block]:
    """Both maps for the period in which prices differ most, if the buses have coordinates."""
    degrees = lon_lat(result)
    if not result.lines or not is_placed(degrees):
        return []
    index = {title: number for number, title in enumerate(bus_titles(result).values())}
    layout = Layout(flattened(degrees), line_ends(result)[: len(result.lines)], index, "")
    period = telling_period(result)
    return [Heading("Maps"), _price_map(result, layout, period), _line_map(result, layout, period)]


def telling_period(result: GridResult) -> int:
    """The period, counted from 0, in which prices differ most from bus to bus; on a tie, the dearest."""
    lmp = result.horizon.array(bus.lmp for bus in result.buses)
    return int(np.lexsort((lmp.mean(axis=0), lmp.std(axis=0).round(2)))[-1])


def outage_prices(result: GridResult) -> Floats:
    """Each line's shadow prices after outages, summed over the outages, with shape (lines, periods)."""
    places = {line.row: place for place, line in enumerate(result.lines)}
    prices = np.zeros((len(places), result.horizon.periods))
    for pair in result.security.binding if result.security else ():
        prices[places[pair.line]] += pair.shadow_price
    return prices


def _price_map(result: GridResult, layout: Layout, period: int) -> Chart:
    lmp = result.horizon.array(bus.lmp for bus in result.buses)[:, period]
    classes = classify_prices(lmp, PRICE)
    description = f"Prices at the buses: {PRICE.span(lmp.tolist())}."
    if result.horizon.periods > 1:
        description += " This is the period in which they differ most."
    if unplaced := int(np.isnan(layout.xy).any(axis=1).sum()):
        description += f" Buses without coordinates ({unplaced:,}) are left off."
    radius = float(np.clip(45 / np.sqrt(len(lmp)), 1.2, 6))
    paper = Sheet(layout)
    paper.links(np.ones(len(layout.ends), dtype=bool), FAINT, 1.2, sided=False)
    for shade in classes.labels:
        paper.dots(paper.xy[classes.shades == shade], radius, PRICES[shade], SOFT, 0.6 * (radius > 3))
    paper.labels((name, paper.xy[row], radius) for name, row in layout.index.items() if paper.small)
    keys = [Key(label, PRICES[shade], "dot") for shade, label in classes.labels.items()]
    return paper.canvas.chart(f"Prices{during(result.horizon, period)}", description, keys)


def _line_map(result: GridResult, layout: Layout, period: int) -> Chart:
    horizon, lines = result.horizon, result.lines
    intact = horizon.array(line.shadow_price for line in lines)[:, period]
    after = outage_prices(result)[:, period]
    kinds = {
        Key("other lines", FAINT, "line", 1.2): np.ones(len(lines), dtype=bool),
        Key(f"over {FULL_PERCENT}% full", SOFT, "line", 1.8): loading_percent(lines, horizon)[:, period]
        > FULL_PERCENT,
        Key("binds after an outage", OUTAGE_COLOUR, "line", 3.5): after >= LEAST_SHADOW_PRICE,
        Key("binds", VERMILION, "line", 3.0): intact >= LEAST_SHADOW_PRICE,
    }
    dearest = [
        n for n in np.argsort(-intact - after).tolist() if max(intact[n], after[n]) >= LEAST_SHADOW_PRICE
    ]
    description = "No line is at its limit."
    if dearest:
        description = f"Limits bind on {counted(len(dearest), 'line')}. Those that cost the most are named."
    paper = Sheet(layout)
    for key, chosen in kinds.items():
        width = key.size if key.colour in (FAINT, SOFT) else key.size / paper.stroke
        paper.links(chosen, key.colour, width, sided=False)
    if paper.small:
        paper.dots(paper.xy, 2.5, "white", INK)
    middles = paper.xy[layout.ends].mean(axis=1)
    paper.labels((line_title(lines[n]), middles[n], 3.0) for n in dearest[:MOST_LABELLED_LINES])
    keys = [key for key, chosen in kinds.items() if chosen.any()]
    return paper.canvas.chart(f"Binding lines{during(horizon, period)}", description, keys[::-1])
