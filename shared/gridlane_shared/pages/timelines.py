"""Charts over the periods of a horizon: stacked bands, curves and heat maps."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Horizon
from gridlane_shared.pages.axes import BOTTOM, HEIGHT, RIGHT, Axis, rule, vertical_axis
from gridlane_shared.pages.bars import starts_of
from gridlane_shared.pages.canvas import TO_BASELINE, WIDTH, Canvas, shortened, text_width
from gridlane_shared.pages.lines import leads
from gridlane_shared.pages.page import Chart, Key
from gridlane_shared.pages.periods import during
from gridlane_shared.pages.scales import Scale, linear_ticks
from gridlane_shared.pages.units import Unit

MOST_VECTOR_VALUES = 1500
"""Above this, shapes are drawn as an image, which keeps the file small."""
MOST_NAMED_ROWS = 24
MOST_ROWS = 400
"""A heat map has room for no more."""
MOST_TICKS = 6
TICK_HOURS = (0.25, 0.5, 1, 2, 3, 4, 6, 12, 24, 48, 96, 168)
NOTHING = 1e-4
"""Less than this is a solver's rounding."""

Ramp = Sequence[str]
"""Colours from the least value to the greatest."""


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
    starts, sheet = starts_of(layers), Canvas(HEIGHT)
    up, ends = vertical_axis(
        sheet, y, np.concatenate([*(starts + layers), *(own.values for own in curves), []])
    )
    edges = _time_axis(sheet, horizon, ends)
    there_and_back = np.append(_steps(edges), _steps(edges)[::-1])
    for band, start in zip(bands, starts, strict=True):
        outline = np.append(start + band.values, start[::-1]).repeat(2)
        sheet.area(there_and_back, up(outline), band.key.colour, as_image=layers.size > MOST_VECTOR_VALUES)
    crowded = sum(len(curve.values) for curve in curves) > 4 * MOST_VECTOR_VALUES
    for curve in sorted(curves, key=lambda curve: leads(curve.key)):
        key, held = curve.key, len(curve.values) == horizon.periods
        across, heights = (_steps(edges), curve.values.repeat(2)) if held else (edges, curve.values)
        sheet.lines(across, up(heights), key.colour, key.size, key.dashes, as_image=crowded)
    keys = dict.fromkeys(band.key for band in (*bands, *curves) if band.key.label)
    return sheet.chart(title, description, list(keys))


def curve_chart(title: str, description: str, horizon: Horizon, curves: Sequence[Band], y: Scale) -> Chart:
    """Curves over each other. One with a value more than there are periods is a level between periods."""
    return stack_chart(title, description, horizon, [], y, curves)


def heat_map(
    title: str, horizon: Horizon, rows: Mapping[str, Floats], things: str, y: str, unit: Unit, shades: Ramp
) -> Chart:
    """A row for each name and a column for each period."""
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
    left, top = max(10 + max(map(text_width, labels.values())), 24), 54
    sheet = Canvas(max(HEIGHT, top + BOTTOM + 13.5 * (len(labels) + 1)))
    down = Axis((len(names) - 0.5, -0.5), (BOTTOM, sheet.height - top))
    sheet.shades((values - least) / (most - least), shades, (left, RIGHT), down.ends)
    for row, label in labels.items():
        sheet.text(left - 5, float(down(row)) - TO_BASELINE, label, "end")
    _time_axis(sheet, horizon, (left, RIGHT))
    _shade_bar(sheet, unit.label(y), least, most, shades)
    return sheet.chart(title, description)


def extremes(horizon: Horizon, names: Sequence[str], values: Floats, unit: Unit) -> str:
    """Where and when an array of shape (names, periods) is highest and lowest, in a sentence."""
    if unit.number(values.min()) == unit.number(values.max()):
        return f"{unit.amount(values.max())} throughout."
    places = [divmod(int(flat), horizon.periods) for flat in (values.argmax(), values.argmin())]
    highest, lowest = (f"{unit.amount(values[r, p])}, {names[r]}{during(horizon, p)}" for r, p in places)
    return f"Highest: {highest}. Lowest: {lowest}."


def _shade_bar(sheet: Canvas, label: str, least: float, most: float, shades: Ramp) -> None:
    """Say what the shades mean, across the top of a drawing."""
    across, bottom = Axis((least, most), (26, WIDTH - 26)), sheet.height - 27
    sheet.heading(label)
    sheet.shades(np.linspace(0, 1, 64)[None], shades, across.ends, (bottom, bottom + 8))
    ticks = linear_ticks(np.array(across.values), Scale("", finest=0.001))
    inside = [(at, text) for at, text in ticks.items() if least <= at <= most]
    stride = math.ceil(sum(text_width(text) + 10 for _, text in inside) / (WIDTH - 52)) or 1
    rule(sheet, across, dict(inside[::stride]), "", bottom)


def _shaded_range(values: Floats) -> tuple[float, float]:
    """The whole range, unless a few spikes would leave all the rest in one shade."""
    least, most = float(values.min()), float(values.max())
    low, high = np.quantile(values, (0.02, 0.98))
    if high - low > 0.01:
        least = float(low) if low - least > high - low else least
        most = float(high) if most - high > high - low else most
    spare = max(0.02 - (most - least), 0) / 2
    return least - spare, most + spare


def _steps(edges: Floats) -> Floats:
    """Each period's start and end, for a value that holds between them."""
    return edges.repeat(2)[1:-1]


def _time_axis(sheet: Canvas, horizon: Horizon, ends: tuple[float, float]) -> Floats:
    """Draw ticks at round times of the clock, or at midnights over several days. Gives the periods' edges."""
    first = horizon.start or datetime.min
    weeks = 168 * math.ceil(horizon.hours / MOST_TICKS / 168)
    step = next((hours for hours in TICK_HOURS if horizon.hours <= MOST_TICKS * hours), weeks)
    ticks = np.arange(-horizon.start_hour % min(step, 24), horizon.hours + 1e-9, step)

    def label(hours: float) -> str:
        moment = first + timedelta(hours=hours)
        if horizon.hours <= 24 or moment.hour or moment.minute:
            return f"{moment:%H:%M}"
        return f"{moment.day} {moment:%b}" if horizon.start else f"day {(moment - first).days + 1}"

    title = f"Time, from {first.day} {first:%B %Y}" if horizon.start else "Time"
    rule(sheet, Axis((0, horizon.hours), ends), {hours: label(hours) for hours in ticks.tolist()}, title)
    return np.linspace(*ends, horizon.periods + 1)
