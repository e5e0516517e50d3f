"""Bar charts: a quantity, or its parts, for each of some named things."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridlane_shared.arrays import Floats
from gridlane_shared.pages import axes
from gridlane_shared.pages.canvas import BLUE, INK, TO_BASELINE, WIDTH, Canvas, shortened, text_width
from gridlane_shared.pages.lines import mark_key
from gridlane_shared.pages.page import Chart, Key
from gridlane_shared.pages.scales import Scale, linear_ticks
from gridlane_shared.pages.units import Unit

MOST_NAMED = 24
"""More things than this are drawn as a ranking, without names."""
MOST_MARKS = 400
"""A ranking has at most one mark per point of width."""
ROW_HEIGHT = 19.0
NAME_WIDTH = 130.0


@dataclass(frozen=True)
class Part:
    """A layer of the bars. Positive layers stack on one side of zero and negative ones on the other."""

    values: Sequence[float]
    label: str = ""
    colour: str = BLUE


@dataclass(frozen=True)
class Bars:
    """What a bar chart shows."""

    names: Sequence[str]
    things: str
    """What the names are names of, in the plural."""
    quantity: str
    unit: Unit
    parts: Sequence[Part]

    @property
    def layers(self) -> Floats:
        """The values, shape (parts, names)."""
        return np.array([part.values for part in self.parts], dtype=float)

    @property
    def keys(self) -> list[Key]:
        """The legend, if there are parts to tell apart."""
        parts = [Key(part.label, part.colour) for part in self.parts]
        return [*parts, mark_key(self.quantity, INK)] if len(parts) > 1 else []

    def extremes(self) -> str:
        """The highest and the lowest bar, in a sentence."""
        totals = self.layers.sum(axis=0)
        most, least = self.unit.amount(totals.max()), self.unit.amount(totals.min())
        if most == least:
            return f"{most} at {self.names[0] if len(totals) == 1 else f'all {len(totals):,} {self.things}'}."
        highest, lowest = self.names[int(totals.argmax())], self.names[int(totals.argmin())]
        return f"Highest: {highest}, {most}. Lowest: {lowest}, {least}."


def bar_chart(title: str, bars: Bars, remark: str = "") -> Chart:
    """Named bars with their values or, for many things, all of them from the highest to the lowest."""
    draw = _named if len(bars.names) <= MOST_NAMED else _ranked
    return draw(title, f"{remark} {bars.extremes()}".strip(), bars)


def _named(title: str, description: str, bars: Bars) -> Chart:
    layers, rows = bars.layers, np.arange(len(bars.names))
    starts = starts_of(layers)
    names = [shortened(name, NAME_WIDTH) for name in bars.names]
    totals = [bars.unit.number(total) for total in layers.sum(axis=0)]
    ticks = linear_ticks(starts + layers, Scale("", from_zero=True, finest=0.01))
    left, right = 8 + max(map(text_width, names)), 12 + max(map(text_width, totals))
    least = max(min(ticks), 1.05 * min(float((starts + layers).min()), 0.0))
    ticks = {at: label for at, label in ticks.items() if at >= least}
    crowded = sum(text_width(label) + 8 for label in ticks.values()) > WIDTH - left - right
    labelled = list(ticks)[list(ticks).index(0) % 2 :: 2] if crowded else list(ticks)
    sheet = Canvas(46 + ROW_HEIGHT * len(rows))
    across = axes.Axis((least, max(ticks)), (left, WIDTH - right))
    down = axes.Axis((len(rows) - 0.4, -0.6), (axes.BOTTOM, sheet.height - 4))
    heights = down(rows)
    sheet.lines(across(labelled)[:, None], down.ends, axes.GRID, axes.RULE)
    for part, spans in zip(bars.parts, np.dstack([starts, starts + layers]), strict=True):
        sheet.lines(across(spans), heights[:, None], part.colour, 0.68 * ROW_HEIGHT)
    if len(layers) > 1:
        sheet.diamonds(across(layers.sum(axis=0)), heights, 3.0, INK)
    for height, name, total in zip(heights - TO_BASELINE, names, totals, strict=True):
        sheet.text(left - 6, height, name, "end")
        sheet.text(WIDTH - 1, height, total, "end")
    sheet.lines(across(0), down.ends, axes.SPINE, axes.RULE)
    axes.rule(sheet, across, {at: ticks[at] for at in labelled}, bars.unit.label(bars.quantity))
    return sheet.chart(title, description, bars.keys)


def _ranked(title: str, description: str, bars: Bars) -> Chart:
    """Parts are stacked from zero. A single quantity is a row of dots, which can show small differences."""
    count = len(bars.names)
    places = np.linspace(0, count - 1, min(count, MOST_MARKS)).round().astype(int)
    layers = bars.layers[:, np.argsort(-bars.layers.sum(axis=0), kind="stable")[places]]
    starts, stacked = starts_of(layers), len(layers) > 1
    sheet = Canvas(axes.HEIGHT)
    up, ends = axes.vertical_axis(sheet, Scale(bars.unit.label(bars.quantity), stacked), starts + layers)
    ranking = Scale(f"All {count:,} {bars.things}, from the highest to the lowest", finest=1)
    across = axes.horizontal_axis(sheet, ranking, places + 1.0, ends)(places + 1)
    if stacked:
        for part, spans in zip(bars.parts, np.dstack([starts, starts + layers]), strict=True):
            sheet.lines(across[:, None], up(spans), part.colour, 0.65 * WIDTH / len(places))
        sheet.diamonds(across, up(layers.sum(axis=0)), 2.0, INK)
    else:
        sheet.dots(across, up(layers[0]), 2.0, bars.parts[0].colour)
    return sheet.chart(title, description, bars.keys)


def starts_of(layers: Floats) -> Floats:
    """Where each layer begins: at the end of the earlier layers of its own sign."""
    above, below = np.maximum(layers, 0).cumsum(axis=0), np.minimum(layers, 0).cumsum(axis=0)
    return np.where(layers >= 0, above, below) - layers
