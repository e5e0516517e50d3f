"""One matplotlib figure, turned into SVG that can sit inside a page.

Every drawing has the width of a phone's column, and a wide screen sets two side by side. So its text is
legible on both, with no second drawing and no script.
"""

import hashlib
import html
import io
import logging
import re
import threading
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

from gridlane_shared.pages.page import Chart, Key, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

WIDTH = 400.0
"""In points, as are all sizes on a canvas."""
FONT_SIZE = 11.0
RASTER_DPI = 200

INK = "#1c2530"
SOFT = "#55616e"
FAINT = "#c3cad1"
# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, VERMILION, SKY, PINK = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7"
COLOURS = (BLUE, ORANGE, GREEN, PINK, VERMILION, SKY, INK)

_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "gridlane",
    "font.family": "DejaVu Sans",
    "font.size": FONT_SIZE,
    "text.parse_math": False,
    "text.color": INK,
    "axes.labelcolor": SOFT,
    "axes.edgecolor": "#8793a0",
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e6eaee",
    "xtick.color": SOFT,
    "ytick.color": SOFT,
    "ytick.major.size": 0,
}
_LOCK = threading.Lock()
"""matplotlib's settings belong to the whole process, so threads take turns."""


class Canvas:
    """A figure with one pair of axes."""

    def __init__(self, figure: "Figure", height: float) -> None:
        self.axes = figure.add_axes((0, 0, 1, 1))
        self.height = height
        self._figure = figure
        self._names: list[str] = []

    def margins(self, *, left: float, right: float, top: float, bottom: float) -> None:
        """Leave this much room around the axes."""
        size = (1 - (left + right) / WIDTH, 1 - (top + bottom) / self.height)
        self.axes.set_position((left / WIDTH, bottom / self.height, *size))

    def strip(self, *, left: float, right: float, top: float, height: float) -> "Axes":
        """A further pair of axes, this far from the edges."""
        place = (left / WIDTH, 1 - (top + height) / self.height)
        return self._figure.add_axes((*place, 1 - (left + right) / WIDTH, height / self.height))

    def heading(self, text: str) -> None:
        """Write the title of the vertical axis level, above it."""
        self._figure.text(0, 1 - FONT_SIZE / self.height, text, color=SOFT)

    def name(self, text: str) -> str:
        """A stand-in to draw for a user's text, which takes its place in the finished SVG.

        matplotlib never sees the text, so it cannot read markup into it or miss a glyph for it.
        """
        self._names.append(text)
        return f"@name{len(self._names) - 1}@"

    def chart(self, title: str, description: str, keys: Sequence[Key] = ()) -> Chart:
        """The finished drawing."""
        text = io.StringIO()
        self._figure.savefig(text, format="svg", dpi=RASTER_DPI, transparent=True)
        svg = text.getvalue()
        svg = svg[svg.index('<g id="figure_1"') : svg.rindex("</svg>")]
        svg = re.sub(r"\s+", " ", re.sub(r'<g id="[^"]*"', "<g", svg))
        svg = re.sub(r"(?<=\d\.\d\d)\d{4}\b", "", svg)
        # Charts share a page, so each one's ids must be its own.
        prefix = hashlib.sha256(f"{title}{description}{svg}".encode(errors="replace")).hexdigest()[:8]
        svg = re.sub(r'( id="|href="#|url\(#)', rf"\1c{prefix}", svg)
        svg = re.sub(r"@name(\d+)@", lambda found: html.escape(self._names[int(found[1])]), svg)
        return Chart(title, description, f"0 0 {WIDTH:g} {self.height:g}", svg, keys)


@contextmanager
def canvas(height: float) -> Iterator[Canvas]:
    """A blank canvas, untouched by any matplotlib style that the user has set."""
    with _LOCK:
        _load_matplotlib()
        from matplotlib import style
        from matplotlib.figure import Figure

        with style.context(["default", _STYLE]):
            yield Canvas(Figure(figsize=(WIDTH / 72, height / 72)), height)


def text_width(text: str) -> float:
    """About how wide a browser sets this text."""
    return FONT_SIZE * sum(map(_ems, text))


def shortened(text: str, width: float) -> str:
    """A name that fits a width, with its middle left out if need be: similar names differ at an end."""
    text = printable(text)
    if text_width(text) <= width:
        return text
    cuts = (f"{text[:kept]}…{text[-kept:]}" for kept in range(int(width / FONT_SIZE), 0, -1))
    return next(cut for cut in cuts if text_width(cut) <= width)


def _ems(sign: str) -> float:
    if sign in "MWmw@%…→" or unicodedata.east_asian_width(sign) in "WF":
        return 1.0
    return 0.38 if sign in "fijlrtI .,:;'/()" else 0.72 if sign.isupper() else 0.62


@cache
def _load_matplotlib() -> None:
    """Without a writable home matplotlib keeps its font list in a temporary folder, which is no news."""
    log = logging.getLogger("matplotlib")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        import_module("matplotlib.figure")
    finally:
        log.setLevel(level)
