"""A feeder's loadings and voltages on a map: a still one for the report, and layers to explore."""

import math
from dataclasses import replace

import numpy as np

from gridlane_dso.results.records import DsoResult
from gridlane_dso.view.network import Drawn
from gridlane_dso.view.tables import PU, SITE_MW, branch_table, bus_table, point_table
from gridlane_shared.arrays import Floats
from gridlane_shared.degrees import flattened
from gridlane_shared.horizon import by_period
from gridlane_shared.pages.canvas import FAINT, SOFT
from gridlane_shared.pages.maps.classes import BLUES, GREENS, ORANGES, WIDTHS, Classes, classify, parted
from gridlane_shared.pages.maps.explore import EARTH, Layer, Things, View
from gridlane_shared.pages.maps.layout import Layout
from gridlane_shared.pages.maps.sheet import Sheet
from gridlane_shared.pages.page import Chart, Key
from gridlane_shared.pages.periods import PeriodTable
from gridlane_shared.pages.units import PERCENT

LOADING_CUTS = [50.0, 75.0, 90.0, 99.5]
VOLTAGE_SHADES = BLUES[::-1]
"""The lower, the darker."""
MOST_FIGURES = 300_000
"""With more buses times periods than this, a map has each thing's extreme in place of every period."""
DIAGRAM = "The files give no longitude and latitude, so this is a diagram."


def loading_map(title: str, drawn: Drawn) -> Chart:
    """Each branch at its fullest."""
    percent = drawn.loading.max(axis=1)
    classes = parted(percent, LOADING_CUTS, PERCENT, least=0)
    paper = Sheet(layout := _layout(drawn))
    paper.links(classes.shades < 0, FAINT, 1.2, sided=False)
    for shade in classes.labels:
        paper.links(classes.shades == shade, ORANGES[shade], WIDTHS[shade], sided=False)
    transformers = np.array([own.kind == "transformer" for own in drawn.feeder.branches]) & (
        classes.shades >= 0
    )
    at, radius = paper.xy[drawn.ends[:, 1]], float(np.clip(20 / np.sqrt(1 + transformers.sum()), 1.5, 5))
    for shade in classes.labels:
        paper.dots(at[transformers & (classes.shades == shade)], radius, ORANGES[shade], SOFT, 0.6)
    keys = [Key(label, ORANGES[shade], "line", WIDTHS[shade]) for shade, label in classes.labels.items()]
    description = f"Each line at its fullest.{' Dots are transformers.' * bool(transformers.any())}"
    return paper.canvas.chart(title, f"{description} {layout.caveat}".strip(), keys)


def voltage_map(title: str, drawn: Drawn) -> Chart:
    """Each bus at its lowest."""
    classes = _voltage_classes(drawn.voltage_pu.min(axis=1))
    radius = float(np.clip(40 / np.sqrt(len(drawn.km)), 1.2, 5))
    paper = Sheet(layout := _layout(drawn))
    paper.links(np.ones(len(drawn.ends), dtype=bool), FAINT, 1.2, sided=False)
    for shade in reversed(classes.labels):
        paper.dots(paper.xy[classes.shades == shade], radius, VOLTAGE_SHADES[shade], SOFT, 0.0)
    keys = [Key(label, VOLTAGE_SHADES[shade], "dot") for shade, label in classes.labels.items()]
    return paper.canvas.chart(title, f"Each bus at its lowest voltage. {layout.caveat}".strip(), keys)


def telling_period(result: DsoResult) -> int:
    """The period, counted from 0, in which the feeders import most."""
    each = (by_period(one.own_mw) + by_period(one.added_mw) for one in result.feeders.values())
    return int(np.sum(list(each), axis=0).argmax())


def views(result: DsoResult, title: str = "Feeders") -> list[View]:
    """The feeders that lie on the earth as one view, and all others side by side as another."""
    drawn = {name: Drawn(feeder, result.horizon) for name, feeder in result.feeders.items()}
    placed = {name: own for name, own in drawn.items() if own.on_earth}
    others = {name: own for name, own in drawn.items() if not own.on_earth}
    found = [_view(result, placed, title, EARTH)] if placed else []
    if others:
        found.append(_view(result, others, title + " (diagram)" * bool(placed), f"diagram of {title}"))
    return found


def _view(result: DsoResult, drawn: dict[str, Drawn], title: str, frame: str) -> View:
    horizon, feeders = result.horizon, {name: own.feeder for name, own in drawn.items()}
    xy, paths = {}, []
    for number, (name, own) in enumerate(drawn.items()):
        shift, scale = (np.zeros(2), 1.0) if frame == EARTH else _tile(own.xy, number, len(drawn))
        xy[name] = shift + scale * own.xy
        paths += [shift + scale * path for path in own.paths()]
    points = [point for point in result.points if point.feeder in drawn]
    at_points = np.array([xy[own.feeder][drawn[own.feeder].index[own.bus]] for own in points]).reshape(
        -1, 1, 2
    )
    tables = branch_table(feeders, horizon), bus_table(feeders, horizon), point_table(points, horizon)
    loading, voltage, demand = (
        table.figures(label) for table, label in zip(tables, ("Loading", "Voltage", "Demand"), strict=True)
    )
    brief = voltage.size > MOST_FIGURES and horizon.periods > 1
    branches, buses, sites = (_for_map(table, brief=brief) for table in tables)
    things = [
        Things(
            branches,
            [f"{own.kind.capitalize()} {own.name}" for one in feeders.values() for own in one.branches],
            paths,
            [
                Layer(
                    "Feeder loading",
                    _label(branches, "Loading"),
                    parted(loading, LOADING_CUTS, PERCENT, 0),
                    ORANGES,
                )
            ],
        ),
        Things(
            buses,
            [f"Bus {bus.name}" for one in feeders.values() for bus in one.buses],
            np.concatenate(list(xy.values()))[:, None],
            [
                Layer(
                    "Voltages",
                    _label(buses, "Voltage"),
                    _voltage_classes(voltage),
                    VOLTAGE_SHADES,
                    "circle",
                    6,
                )
            ],
        ),
        Things(
            sites,
            [f"Point {point.name}" for point in points],
            at_points,
            [
                Layer(
                    "Feeder points",
                    _label(sites, "Demand"),
                    classify(demand, SITE_MW),
                    GREENS,
                    "square",
                    6,
                    False,
                )
            ],
        ),
    ]
    # A transformer has no length, so it is also a mark at its far end.
    rows = [
        row
        for row, own in enumerate(one for own in feeders.values() for one in own.branches)
        if own.kind == "transformer"
    ]
    layer = replace(things[0].layers[0], label="Transformers", mark="diamond", size=12)
    table = _for_map(branch_table(feeders, horizon, "transformer"), brief=brief)
    things.append(
        Things(table, [things[0].titles[row] for row in rows], [paths[row][-1:] for row in rows], [layer])
    )
    caveats = [DIAGRAM] * (frame != EARTH) + [
        "So large a network is shown at its extremes, and not by period."
    ] * brief
    return View(title, frame, things, " ".join(caveats))


def _for_map(table: PeriodTable, *, brief: bool) -> PeriodTable:
    """Without the first column, which the titles replace. If `brief`, summed up and with fewer columns."""
    if brief:
        summed = table.without("From bus", "To bus", "Kind", "Level").overall().columns
        table = replace(table, columns=[replace(own, label=own.title, qualifier="") for own in summed])
    return replace(table, columns=table.columns[1:])


def _label(table: PeriodTable, quantity: str) -> str:
    """The label of a quantity's column, which may have been summed up."""
    return next(own.label for own in table.columns if own.label.lower().endswith(quantity.lower()))


def _tile(xy: Floats, number: int, count: int) -> tuple[Floats, float]:
    """The shift and the scale that put a feeder into its own square of a sheet."""
    least, size = np.nanmin(xy, axis=0), float(np.max(np.nanmax(xy, axis=0) - np.nanmin(xy, axis=0))) or 1.0
    row, column = divmod(number, math.ceil(math.sqrt(count)))
    return 1.1 * np.array([column, -row]) - least / size, 1 / size


def _layout(drawn: Drawn) -> Layout:
    paths = drawn.paths()
    if not drawn.on_earth:
        return Layout(drawn.xy, drawn.ends, drawn.index, DIAGRAM, paths=paths)
    # Buses and corners are flattened together, so that they share one projection.
    parts = [drawn.xy, *paths]
    xy, *paths = np.split(flattened(np.concatenate(parts)), np.cumsum([len(part) for part in parts])[:-1])
    return Layout(xy, drawn.ends, drawn.index, "", paths=paths)


def _voltage_classes(pu: Floats) -> Classes:
    return parted(pu, np.linspace(pu.min(), pu.max(), 6)[1:-1].tolist(), PU)
