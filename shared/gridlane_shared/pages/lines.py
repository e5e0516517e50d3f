"""Line charts: quantities by round, or by the value of a parameter."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gridlane_shared.arrays import Floats
from gridlane_shared.pages.canvas import COLOURS, FAINT, SOFT, Canvas, canvas, text_width
from gridlane_shared.pages.page import Chart, Key
from gridlane_shared.pages.scales import Scale, linear_ticks, log_ticks
from gridlane_shared.pages.units import Unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HEIGHT = 230.0
MOST_MARKED = 30
"""A line with more values than this gets a dot only where a value stands alone."""
DASHES: tuple[tuple[float, ...], ...] = (
    (),
    (4, 1.5),
    (1.5, 1.2),
    (5, 1.2, 1.2, 1.2),
    (2.5, 3),
    (7, 3),
    (1, 2.5),
)
"""Lines differ in more than colour, and one that lies on another leaves it visible."""

Values = Sequence[float | None]


@dataclass(frozen=True)
class Line:
    """A value, or a gap, for each place along the horizontal axis."""

    key: Key
    values: Values


def line_key(label: str, number: int) -> Key:
    """The look of the line with this number."""
    return Key(label, COLOURS[number % len(COLOURS)], "line", 1.8, DASHES[number % len(DASHES)])


def limit_key(label: str) -> Key:
    """The look of a line that others are measured against."""
    return Key(label, SOFT, "line", 1.0, (3, 3))


def mark_key(label: str, colour: str) -> Key:
    """The look of single events."""
    return Key(label, colour, "diamond")


def by_name(by_place: Sequence[Mapping[str, float]]) -> dict[str, Values]:
    """Figures for each place along an axis, turned into a series for each name."""
    names = dict.fromkeys(name for figures in by_place for name in figures)
    return {name: [figures.get(name) for figures in by_place] for name in names}


def named_lines(series: Mapping[str, Values], featured: Sequence[str], others: str) -> list[Line]:
    """The featured names in colour, in front of all the others in grey."""
    grey = Key(f"Other {others}", FAINT, "line", 0.9)
    lines = [Line(line_key(name, n), series[name]) for n, name in enumerate(featured) if name in series]
    return lines + [Line(grey, values) for name, values in series.items() if name not in featured]


def most_moving(*quantities: Mapping[str, Values]) -> list[str]:
    """As many names as there are colours to tell apart, taken in turn from those that move most in each."""
    names = list(quantities[0])
    if len(names) <= len(COLOURS):
        return names
    rankings = [_by_swing(series) for series in quantities]
    leaders = list(dict.fromkeys(name for row in zip(*rankings, strict=False) for name in row))
    return [name for name in names if name in leaders[: len(COLOURS) - 1]]


def widest_range(series: Mapping[str, Values], unit: Unit) -> str:
    """The series that moves most, in a sentence."""
    name = _by_swing(series)[0]
    values = _known(series[name])
    if unit.number(min(values)) == unit.number(max(values)):
        return "No value moves noticeably."
    return f"The widest range is at {name}: {unit.span(values)}."


def line_chart(
    title: str, description: str, along: Sequence[float], lines: Sequence[Line], x: Scale, y: Scale
) -> Chart:
    """Lines over a common horizontal axis. Lines with one key share an entry in the legend."""
    across = np.array(along, dtype=float)
    heights = np.array([line.values for line in lines], dtype=float)
    if y.floor and (heights < y.floor).any():
        heights = np.maximum(heights, y.floor)
        description += f" Values below {y.floor:g} are drawn at {y.floor:g}."
    keys = list(dict.fromkeys(line.key for line in lines))
    with canvas(HEIGHT) as sheet:
        for key in keys:
            _draw(sheet.axes, key, across, heights[[line.key == key for line in lines]])
        vertical_scale(sheet, y, heights)
        horizontal_scale(sheet.axes, x, across)
        return sheet.chart(title, description, keys if len(keys) > 1 or keys[0].label else ())


def vertical_scale(sheet: Canvas, scale: Scale, values: Floats) -> None:
    """Fit the vertical axis to the values, and the margins to its labels."""
    ticks = log_ticks(values) if scale.floor else linear_ticks(values, scale)
    axes = sheet.axes
    if scale.floor:
        axes.set_yscale("log")
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.set_ylim(min(ticks), max(ticks))
    axes.minorticks_off()
    axes.grid(axis="y")
    axes.spines["left"].set_visible(False)
    sheet.heading(scale.label + (", log scale" if scale.floor else ""))
    sheet.margins(left=6 + max(map(text_width, ticks.values())), right=20, top=26, bottom=38)


def horizontal_scale(axes: "Axes", scale: Scale, values: Floats) -> None:
    """Fit the horizontal axis closely to the values."""
    least, most = float(values.min()), float(values.max())
    if scale.floor:
        axes.set_xscale("log")
        ticks, limits = log_ticks(values, between=True), (least / 1.1, most * 1.1)
    else:
        spare = 0.03 * (most - least) or 0.5
        ticks, limits = dict(scale.names) or linear_ticks(values, scale), (least - spare, most + spare)
    inside = {at: label for at, label in ticks.items() if limits[0] <= at <= limits[1]}
    axes.set_xticks(list(inside), list(inside.values()))
    axes.set_xlim(limits)
    axes.minorticks_off()
    axes.set_xlabel(scale.label + (", log scale" if scale.floor else ""))


def _draw(axes: "Axes", key: Key, across: Floats, rows: Floats) -> None:
    """All rows go into one path, parted by gaps, which keeps a hundred lines as quick as one."""
    xs = np.tile(np.append(across, math.nan), len(rows))
    ys = np.column_stack([rows, np.full(len(rows), math.nan)]).ravel()
    if key.mark == "diamond":
        axes.plot(xs, ys, "D", color=key.colour, markersize=4.5, zorder=4, clip_on=False)
        return
    leading, known = key.colour not in (FAINT, SOFT), np.isfinite(ys)
    axes.plot(
        xs,
        ys,
        color=key.colour,
        linewidth=key.size,
        linestyle=(0, key.dashes) if key.dashes else "-",
        marker="o" if leading else "",
        markevery=known if known.sum() <= MOST_MARKED else known & ~np.roll(known, 1) & ~np.roll(known, -1),
        markersize=3,
        zorder=3 if leading else 2,
        clip_on=False,
    )


def _by_swing(series: Mapping[str, Values]) -> list[str]:
    return sorted(series, key=lambda name: -float(np.ptp(_known(series[name]))))


def _known(values: Values) -> list[float]:
    return [value for value in values if value is not None] or [0.0]
