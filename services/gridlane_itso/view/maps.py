"""The road operator's maps: flows, tolls, stations and charging routes."""

from collections.abc import Sequence
from itertools import count, pairwise

import numpy as np

from gridlane_itso.results import RoadResult
from gridlane_itso.results.records import ChargingRoute, LinkResult
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import by_period
from gridlane_shared.pages.canvas import COLOURS, FAINT, INK
from gridlane_shared.pages.maps.classes import BLUES, NOTHING, ORANGES, WIDTHS, Classes, classify
from gridlane_shared.pages.maps.layout import Layout
from gridlane_shared.pages.maps.sheet import Sheet
from gridlane_shared.pages.page import Chart, Key
from gridlane_shared.pages.periods import during
from gridlane_shared.pages.units import DOLLARS, VEHICLES

MOST_ROUTES = 6
MOST_LABELLED_STATIONS = 20


def flow_map(result: RoadResult, layout: Layout, period: int) -> Chart:
    """Vehicles per hour on each link, in a period counted from 0."""
    flows = result.horizon.array(link.flow for link in result.links)[:, period]
    busiest = result.links[flows.argmax()]
    description = (
        f"The busiest link is {_link_name(busiest)}, with {VEHICLES.amount(flows.max())}. "
        "Each direction is drawn on its right-hand side."
    )
    title = f"Flows{during(result.horizon, period)}"
    return _link_map(title, description, layout, classify(flows, VEHICLES), BLUES)


def toll_map(result: RoadResult, layout: Layout, period: int) -> Chart:
    """Dollars per vehicle on each link."""
    tolls = result.horizon.array(link.toll for link in result.links)[:, period]
    description = "A toll charges each vehicle for the delay that it causes to others. " + (
        f"The highest is {DOLLARS.amount(tolls.max())}, on {_link_name(result.links[tolls.argmax()])}."
        if tolls.max() >= NOTHING
        else "No link has one."
    )
    title = f"Tolls per vehicle{during(result.horizon, period)}"
    return _link_map(title, description, layout, classify(tolls, DOLLARS), ORANGES)


def station_map(result: RoadResult, layout: Layout, period: int) -> Chart:
    """A circle for each station, with its stops as the area and its fee as the shade."""
    horizon = result.horizon
    stations = sorted(result.stations, key=lambda station: -by_period(station.flow)[period])
    flows = np.maximum(horizon.array(station.flow for station in stations)[:, period], 0.0)
    radii = np.maximum(np.clip(42 / np.sqrt(len(flows)), 7, 14) * np.sqrt(flows / (flows[0] or 1.0)), 2.0)
    fees = classify(horizon.array(station.fee for station in stations)[:, period], DOLLARS)
    keys = [Key("no fee", "#ffffff", "dot")] if -1 in fees.shades else []
    keys += [Key(label, ORANGES[shade], "dot") for shade, label in fees.labels.items()]
    description = "A circle's area shows the stops at a station, and its shade the fee per stop. " + (
        f"The busiest is {stations[0].name}, with {VEHICLES.amount(flows[0])}."
        if flows[0] >= NOTHING
        else "No vehicle charges."
    )
    paper = Sheet(layout)
    _backdrop(paper)
    xy = paper.xy[[layout.index[station.node] for station in stations]]
    paper.dots(xy, radii, [ORANGES[shade] if shade >= 0 else "white" for shade in fees.shades])
    names = [station.name for station in stations[:MOST_LABELLED_STATIONS]]
    paper.labels(zip(names, xy, radii.tolist(), strict=False))
    return paper.canvas.chart(f"Station use and plug-in fees{during(horizon, period)}", description, keys)


def route_map(routes: Sequence[ChargingRoute], layout: Layout) -> Chart:
    """The busiest charging routes side by side, with a ring at each stop."""
    paths = [[layout.index[node] for node in route.nodes] for route in routes]
    keys = [
        Key(f"Route {number + 1} ({VEHICLES.amount(route.flow)})", COLOURS[number], "line", 3.0)
        for number, route in enumerate(routes)
    ]
    focus = _surroundings(layout, [row for path in paths for row in path])
    description = "The busiest routes on which vehicles charge, with the stations that they stop at."
    if focus is not None:
        description += " Only this part of the network is shown."
    paper = Sheet(layout, focus)
    _backdrop(paper)
    named: dict[int, tuple[str, Floats]] = {}
    for route, path, lane, key in zip(routes, paths, _lanes(paths), keys, strict=True):
        xy = paper.route(path, lane, key.colour)
        paper.dots(xy[[stop.position for stop in route.stops]], 3.0, "white", key.colour)
        for stop in route.stops:
            named.setdefault(path[stop.position], (stop.station, xy[stop.position]))
    for node, row in layout.index.items() if paper.small else ():
        named.setdefault(row, (node, paper.xy[row]))
    paper.labels((name, at, 7.0) for name, at in named.values())
    return paper.canvas.chart("Main charging routes", description, [*keys, Key("stop", INK, "ring")])


def _lanes(paths: Sequence[list[int]]) -> list[int]:
    """For each path, the innermost lane that no earlier one takes on any of its links."""
    taken: set[tuple[tuple[int, int], int]] = set()
    lanes = []
    for path in paths:
        lanes.append(next(n for n in count() if taken.isdisjoint((link, n) for link in pairwise(path))))
        taken.update((link, lanes[-1]) for link in pairwise(path))
    return lanes


def _link_map(title: str, description: str, layout: Layout, classes: Classes, ramp: Sequence[str]) -> Chart:
    keys = [Key("none", FAINT, "line", 1.0)] if -1 in classes.shades else []
    paper = Sheet(layout)
    paper.links(classes.shades < 0, FAINT, 0.9)
    for shade, label in classes.labels.items():
        paper.links(classes.shades == shade, ramp[shade], WIDTHS[shade])
        keys.append(Key(label, ramp[shade], "line", WIDTHS[shade]))
    paper.nodes()
    return paper.canvas.chart(title, description, keys)


def _backdrop(paper: Sheet) -> None:
    paper.links(np.ones(len(paper.layout.ends), dtype=bool), FAINT, 1.2, sided=False)


def _surroundings(layout: Layout, rows: list[int]) -> Floats | None:
    """The corners of the part of a large network that these nodes lie in; nothing if that is most of it."""
    xy = layout.xy[rows]
    if not np.isfinite(xy).all():
        return None
    whole = float(np.max(np.nanmax(layout.xy, axis=0) - np.nanmin(layout.xy, axis=0)))
    side = max(float(np.ptp(xy, axis=0).max()), 2 * whole / len(layout.xy) ** 0.5)
    middle = (xy.min(axis=0) + xy.max(axis=0)) / 2
    return None if side > 0.7 * whole else np.array([middle - side / 2, middle + side / 2])


def _link_name(link: LinkResult) -> str:
    return f"{link.tail} → {link.head}"
