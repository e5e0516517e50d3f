"""Line charts: quantities by round, or by the value of a parameter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gridlane_shared.arrays import Floats
from gridlane_shared.pages.axes import HEIGHT, horizontal_axis, vertical_axis
from gridlane_shared.pages.canvas import COLOURS, FAINT, SOFT, Canvas
from gridlane_shared.pages.page import Chart, Key
from gridlane_shared.pages.scales import Scale
from gridlane_shared.pages.units import Unit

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
    sheet = Canvas(HEIGHT)
    up, ends = vertical_axis(sheet, y, heights)
    places = horizontal_axis(sheet, x, across, ends)(across)
    for key in sorted(keys, key=leads):
        _draw(sheet, key, places, up(heights[[line.key == key for line in lines]]))
    return sheet.chart(title, description, keys if len(keys) > 1 or keys[0].label else ())


def leads(key: Key) -> bool:
    """Whether a line is in colour, and so lies in front of the grey ones."""
    return key.colour not in (FAINT, SOFT)


def _draw(sheet: Canvas, key: Key, across: Floats, rows: Floats) -> None:
    xs, known = np.broadcast_to(across, rows.shape), np.isfinite(rows)
    if key.mark == "diamond":
        sheet.diamonds(xs[known], rows[known], 3.8, key.colour)
        return
    sheet.lines(xs, rows, key.colour, key.size, key.dashes)
    if leads(key):
        beside = np.pad(known, ((0, 0), (1, 1)))
        marked = known if known.sum() <= MOST_MARKED else known & ~beside[:, :-2] & ~beside[:, 2:]
        sheet.dots(xs[marked], rows[marked], 2.0, key.colour)


def _by_swing(series: Mapping[str, Values]) -> list[str]:
    return sorted(series, key=lambda name: -float(np.ptp(_known(series[name]))))


def _known(values: Values) -> list[float]:
    return [value for value in values if value is not None] or [0.0]
