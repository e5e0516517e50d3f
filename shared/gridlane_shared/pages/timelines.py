"""Charts over the periods of a horizon: stacked bands, curves and heat maps."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

import numpy as np

from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Horizon
from gridlane_shared.pages.bars import starts_of
from gridlane_shared.pages.canvas import FAINT, SOFT, WIDTH, Canvas, canvas, shortened, text_width
from gridlane_shared.pages.lines import HEIGHT, vertical_scale
from gridlane_shared.pages.page import Chart, Key
from gridlane_shared.pages.periods import during
from gridlane_shared.pages.scales import Scale, linear_ticks
from gridlane_shared.pages.units import Unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_VECTOR_VALUES = 1500
"""Above this, shapes are drawn as an image, which keeps the file small."""
MOST_NAMED_ROWS = 24
MOST_ROWS = 400
"""A heat map has room for no more."""
MOST_TICKS = 6
TICK_HOURS = (0.25, 0.5, 1, 2, 3, 4, 6, 12, 24, 48, 96, 168)
NOTHING = 1e-4
"""Less than this is a solver's rounding."""


@dataclass(frozen=True, eq=False)
class Band:
    """A value for each period. Bands with one key share an entry in the legend."""

    key: Key
    values: Floats


def stack_chart(
    title: str,
    description: str,
    horizon: Horizon,
    bands: Sequence[Band],
    y: Scale,
    curves: Sequence[Band] = (),
) -> Chart:
    """Bands stacked up from zero, or down where they are negative, with any curves drawn over them."""
    bands = [band for band in bands if np.abs(band.values).max() >= NOTHING]
    layers = np.array([band.values for band in bands]).reshape(len(bands), horizon.periods)
    starts, edges = starts_of(layers), _edges(horizon)
    with canvas(HEIGHT) as sheet:
        for band, start in zip(bands, starts, strict=True):
            sheet.axes.stairs(
                start + band.values,
                edges,
                baseline=start,
                fill=True,
                color=band.key.colour,
                linewidth=0,
                rasterized=layers.size > MOST_VECTOR_VALUES,
            )
        _curves(sheet.axes, horizon, curves)
        vertical_scale(sheet, y, np.vstack([starts + layers, *(curve.values for curve in curves)]))
        _time_axis(sheet.axes, horizon)
        keys = dict.fromkeys(band.key for band in (*bands, *curves) if band.key.label)
        return sheet.chart(title, description, list(keys))


def curve_chart(title: str, description: str, horizon: Horizon, curves: Sequence[Band], y: Scale) -> Chart:
    """Curves over each other. One with a value more than there are periods is a level between periods."""
    with canvas(HEIGHT) as sheet:
        _curves(sheet.axes, horizon, curves)
        vertical_scale(sheet, y, np.concatenate([curve.values for curve in curves]))
        _time_axis(sheet.axes, horizon)
        keys = dict.fromkeys(curve.key for curve in curves if curve.key.label)
        return sheet.chart(title, description, list(keys))


def heat_map(
    title: str, horizon: Horizon, rows: Mapping[str, Floats], things: str, y: str, unit: Unit, shades: str
) -> Chart:
    """A row for each name and a column for each period. `shades` names a matplotlib colour map."""
    names, values = list(rows), np.array(list(rows.values()))
    description = extremes(horizon, names, values, unit)
    least, most = _shaded_range(values)
    if unit.span([least, most]) != unit.span([values.min(), values.max()]):
        description += f" The shades cover {unit.span([least, most])}; rarer values take the end shades."
    if len(names) > MOST_ROWS:
        description += f" The rows are {MOST_ROWS} of {len(names):,} {things}, ranked by their means."
        ranks = np.linspace(0, len(names) - 1, MOST_ROWS).round().astype(int)
        chosen = np.argsort(-values.mean(axis=1), kind="stable")[ranks]
        names, values = [names[row] for row in chosen], values[chosen]
    stride = math.ceil(len(names) / MOST_NAMED_ROWS)
    if stride > 1 and len(names) == len(rows):
        description += f" All {len(names):,} {things} are drawn, and one in {stride} is named."
    labels = {row: shortened(names[row], 110) for row in range(0, len(names), stride)}
    left, top, bottom = max(10 + max(map(text_width, labels.values())), 24), 54, 38
    with canvas(max(HEIGHT, top + bottom + 13.5 * (len(labels) + 1))) as sheet:
        axes, extent = sheet.axes, (0, horizon.hours, len(names) - 0.5, -0.5)
        axes.imshow(
            values, shades, aspect="auto", interpolation="nearest", vmin=least, vmax=most, extent=extent
        )
        edge = axes.get_yaxis_transform()
        for row, label in labels.items():
            axes.text(-0.015, row, sheet.name(label), ha="right", va="center", transform=edge)
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
        _time_axis(axes, horizon)
        sheet.margins(left=left, right=20, top=top, bottom=bottom)
        shade_bar(sheet, unit.label(y), least, most, shades)
        return sheet.chart(title, description)


def extremes(horizon: Horizon, names: Sequence[str], values: Floats, unit: Unit) -> str:
    """Where and when an array of shape (names, periods) is highest and lowest, in a sentence."""
    if unit.number(values.min()) == unit.number(values.max()):
        return f"{unit.amount(values.max())} throughout."
    places = [divmod(int(flat), horizon.periods) for flat in (values.argmax(), values.argmin())]
    highest, lowest = (f"{unit.amount(values[r, p])}, {names[r]}{during(horizon, p)}" for r, p in places)
    return f"Highest: {highest}. Lowest: {lowest}."


def shade_bar(sheet: Canvas, label: str, least: float, most: float, shades: str) -> None:
    """Say what the shades mean, across the top of a drawing."""
    sheet.heading(label)
    bar = sheet.strip(left=26, right=26, top=19, height=8)
    ramp = np.linspace(least, most, 64)[None]
    bar.imshow(ramp, shades, aspect="auto", interpolation="nearest", extent=(least, most, 0, 1))
    ticks = linear_ticks(ramp, Scale("", finest=0.001))
    inside = {at: text for at, text in ticks.items() if least <= at <= most}
    stride = math.ceil(sum(text_width(text) + 10 for text in inside.values()) / (WIDTH - 52)) or 1
    bar.set_xticks(list(inside)[::stride], list(inside.values())[::stride])
    bar.set(xlim=(least, most), yticks=[], frame_on=False)


def _shaded_range(values: Floats) -> tuple[float, float]:
    """The whole range, unless a few spikes would leave all the rest in one shade."""
    least, most = float(values.min()), float(values.max())
    low, high = np.quantile(values, (0.02, 0.98))
    if high - low > 0.01:
        least = float(low) if low - least > high - low else least
        most = float(high) if most - high > high - low else most
    spare = max(0.02 - (most - least), 0) / 2
    return least - spare, most + spare


def _edges(horizon: Horizon) -> Floats:
    return np.linspace(0, horizon.hours, horizon.periods + 1)


def _curves(axes: "Axes", horizon: Horizon, curves: Sequence[Band]) -> None:
    crowded = sum(len(curve.values) for curve in curves) > 4 * MOST_VECTOR_VALUES
    for curve in curves:
        key, held = curve.key, len(curve.values) == horizon.periods
        axes.plot(
            _edges(horizon),
            np.append(curve.values, curve.values[-1]) if held else curve.values,
            drawstyle="steps-post" if held else "default",
            color=key.colour,
            linewidth=key.size,
            linestyle=(0, key.dashes) if key.dashes else "-",
            zorder=2 if key.colour in (FAINT, SOFT) else 3,
            clip_on=False,
            rasterized=crowded,
        )


def _time_axis(axes: "Axes", horizon: Horizon) -> None:
    """Ticks at round times of the clock, or at midnights on a horizon of several days."""
    first = horizon.start or datetime.min
    offset = first.hour + first.minute / 60
    weeks = 168 * math.ceil(horizon.hours / MOST_TICKS / 168)
    step = next((hours for hours in TICK_HOURS if horizon.hours <= MOST_TICKS * hours), weeks)
    ticks = np.arange(-offset % min(step, 24), horizon.hours + 1e-9, step)

    def label(hours: float) -> str:
        moment = first + timedelta(hours=hours)
        if horizon.hours <= 24 or moment.hour or moment.minute:
            return f"{moment:%H:%M}"
        return f"{moment.day} {moment:%b}" if horizon.start else f"day {(moment - first).days + 1}"

    axes.set_xticks(ticks, [label(hours) for hours in ticks.tolist()])
    axes.set_xlim(0, horizon.hours)
    axes.set_xlabel(f"Time, from {first.day} {first:%B %Y}" if horizon.start else "Time")
