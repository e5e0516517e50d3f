"""Bar charts: a quantity, or its parts, for each of some named things."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridlane_shared.arrays import Floats
from gridlane_shared.pages.canvas import BLUE, INK, WIDTH, canvas, shortened, text_width
from gridlane_shared.pages.lines import HEIGHT, horizontal_scale, mark_key, vertical_scale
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
    with canvas(46 + ROW_HEIGHT * len(rows)) as sheet:
        axes = sheet.axes
        for part, layer, start in zip(bars.parts, layers, starts, strict=True):
            axes.hlines(rows, start, start + layer, color=part.colour, linewidth=0.68 * ROW_HEIGHT)
        if len(layers) > 1:
            axes.plot(layers.sum(axis=0), rows, "D", color=INK, markersize=3.5, clip_on=False)
        edge = axes.get_yaxis_transform()
        for row, (name, total) in enumerate(zip(names, totals, strict=True)):
            axes.text(-6 / (WIDTH - left - right), row + 0.2, sheet.name(name), ha="right", transform=edge)
            axes.text(1 + (right - 1) / (WIDTH - left - right), row + 0.2, total, ha="right", transform=edge)
        axes.set_xticks(labelled, [ticks[at] for at in labelled])
        axes.set(xlim=(least, max(ticks)), ylim=(len(rows) - 0.4, -0.6), yticks=[])
        axes.set_xlabel(bars.unit.label(bars.quantity))
        axes.spines["left"].set_position("zero")
        axes.grid(axis="x")
        sheet.margins(left=left, right=right, top=4, bottom=38)
        return sheet.chart(title, description, bars.keys)


def _ranked(title: str, description: str, bars: Bars) -> Chart:
    """Parts are stacked from zero. A single quantity is a row of dots, which can show small differences."""
    count = len(bars.names)
    places = np.linspace(0, count - 1, min(count, MOST_MARKS)).round().astype(int)
    layers = bars.layers[:, np.argsort(-bars.layers.sum(axis=0), kind="stable")[places]]
    starts, stacked = starts_of(layers), len(layers) > 1
    with canvas(HEIGHT) as sheet:
        axes = sheet.axes
        if stacked:
            width = 0.65 * WIDTH / len(places)
            for part, layer, start in zip(bars.parts, layers, starts, strict=True):
                axes.vlines(places + 1, start, start + layer, color=part.colour, linewidth=width)
        mark, colour = ("D", INK) if stacked else ("o", bars.parts[0].colour)
        axes.plot(
            places + 1, layers.sum(axis=0), mark, color=colour, markersize=2 if stacked else 3, clip_on=False
        )
        vertical_scale(sheet, Scale(bars.unit.label(bars.quantity), from_zero=stacked), starts + layers)
        ranking = Scale(f"All {count:,} {bars.things}, from the highest to the lowest", finest=1)
        horizontal_scale(axes, ranking, places + 1.0)
        return sheet.chart(title, description, bars.keys)


def starts_of(layers: Floats) -> Floats:
    """Where each layer begins: at the end of the earlier layers of its own sign."""
    above, below = np.maximum(layers, 0).cumsum(axis=0), np.minimum(layers, 0).cumsum(axis=0)
    return np.where(layers >= 0, above, below) - layers
