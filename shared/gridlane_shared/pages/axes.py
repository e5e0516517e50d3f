"""The axes of a chart: drawing them, and turning values into positions along them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridlane_shared.arrays import Floats
from gridlane_shared.pages.canvas import SOFT, TO_BASELINE, WIDTH, Canvas, text_width
from gridlane_shared.pages.scales import Scale, linear_ticks, log_ticks

HEIGHT = 230.0
TOP, BOTTOM, RIGHT = 26.0, 38.0, WIDTH - 20.0
"""The room above and below a chart's marks, and where they end."""
SPINE, GRID = "#8793a0", "#e6eaee"
RULE = 0.8


@dataclass(frozen=True)
class Axis:
    """A range of values, and the positions of its two ends."""

    values: tuple[float, float]
    ends: tuple[float, float]
    log: bool = False

    def __call__(self, values: ArrayLike) -> Floats:
        """Where these values stand."""
        scaled = np.log if self.log else np.asarray
        (least, most), (first, last) = scaled(self.values), self.ends
        return np.asarray(first + (scaled(values) - least) / (most - least) * (last - first))


def vertical_axis(sheet: Canvas, scale: Scale, values: Floats) -> tuple[Axis, tuple[float, float]]:
    """Draw an axis that fits the values. With it come the ends that its labels leave the horizontal one."""
    ticks = log_ticks(values) if scale.floor else linear_ticks(values, scale)
    up = Axis((min(ticks), max(ticks)), (BOTTOM, sheet.height - TOP), bool(scale.floor))
    left, heights = 6 + max(map(text_width, ticks.values())), up(list(ticks))
    sheet.heading(scale.title)
    sheet.lines((left, RIGHT), heights[:, None], GRID, RULE)
    for height, label in zip(heights, ticks.values(), strict=True):
        sheet.text(left - 3.5, height - TO_BASELINE, label, "end", SOFT)
    return up, (left, RIGHT)


def horizontal_axis(sheet: Canvas, scale: Scale, values: Floats, ends: tuple[float, float]) -> Axis:
    """Draw an axis that fits the values closely."""
    least, most = float(values.min()), float(values.max())
    if scale.floor:
        ticks, limits = log_ticks(values, between=True), (least / 1.1, most * 1.1)
    else:
        spare = 0.03 * (most - least) or 0.5
        ticks, limits = dict(scale.names) or linear_ticks(values, scale), (least - spare, most + spare)
    across = Axis(limits, ends, bool(scale.floor))
    inside = {at: label for at, label in ticks.items() if limits[0] <= at <= limits[1]}
    rule(sheet, across, inside, scale.title)
    return across


def rule(sheet: Canvas, across: Axis, ticks: Mapping[float, str], title: str, height: float = BOTTOM) -> None:
    """Draw a horizontal axis with these ticks."""
    places = across(list(ticks))
    sheet.lines(across.ends, height, SPINE, RULE)
    sheet.lines(places[:, None], (height, height - 3.5), SOFT, RULE)
    for place, label in zip(places, ticks.values(), strict=True):
        sheet.text(place, height - 15.5, label, "middle", SOFT)
    if title:
        sheet.text(sum(across.ends) / 2, height - 31, title, "middle", SOFT)
