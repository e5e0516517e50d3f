"""A drawing as SVG that can sit inside a page.

Every drawing has the width of a phone's column, and a wide screen sets two side by side. So its text is
legible on both, with no second drawing and no script. The SVG is written directly, since the charts choose
their own ticks and margins, and a plotting library took a hundred times as long over the rest.
"""

import html
import unicodedata
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gridlane_shared.arrays import Floats
from gridlane_shared.pages.page import Chart, Key, printable
from gridlane_shared.pages.raster import Raster, shaded

WIDTH = 400.0
"""In points, as are all sizes on a canvas."""
FONT_SIZE = 11.0
TO_BASELINE = 0.35 * FONT_SIZE
"""From the middle of a line of text down to where it stands."""

INK = "#1c2530"
SOFT = "#55616e"
FAINT = "#c3cad1"
# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, VERMILION, SKY, PINK = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7"
COLOURS = (BLUE, ORANGE, GREEN, PINK, VERMILION, SKY, INK)

Anchor = Literal["start", "middle", "end"]


class Canvas:
    """Positions are in points from the bottom left corner. Text lies over dots, and dots over the rest."""

    def __init__(self, height: float) -> None:
        self.height = height
        self._shapes: list[str | Raster] = []
        self._dots: list[str | Raster] = []
        self._texts: list[str] = []

    def text(self, x: float, y: float, text: str, anchor: Anchor = "start", colour: str = INK) -> None:
        """Write on the baseline `y`. A user's text stays text."""
        look = f'x="{x:.1f}" y="{self.height - y:.1f}" text-anchor="{anchor}" fill="{colour}"'
        self._texts.append(f"<text {look}>{html.escape(printable(text))}</text>")

    def heading(self, text: str) -> None:
        """Write the title of the vertical axis level, above it."""
        self.text(0, self.height - FONT_SIZE, text, colour=SOFT)

    def lines(
        self,
        x: ArrayLike,
        y: ArrayLike,
        colour: str,
        width: float,
        dashes: Sequence[float] = (),
        *,
        cap: Literal["butt", "round"] = "butt",
        as_image: bool = False,
    ) -> None:
        """Draw lines whose corners run along the last axis. NaN leaves a gap, and dashes count in widths."""
        paths = self._flipped(np.atleast_2d(x), y)
        if as_image and not dashes:
            self._raster(self._shapes).lines(paths, colour, width)
        elif path := _path(paths):
            look = f'fill="none" stroke="{colour}" stroke-width="{width:.3g}" stroke-linecap="{cap}"'
            pattern = " ".join(f"{dash * width:.3g}" for dash in dashes) or "none"
            self._shapes.append(f'<path d="{path}" {look} stroke-dasharray="{pattern}"/>')

    def area(self, x: ArrayLike, y: ArrayLike, colour: str, *, as_image: bool = False) -> None:
        """Fill a polygon."""
        corners = self._flipped(x, y)
        if as_image:
            self._raster(self._shapes).area(corners, colour)
        else:
            self._shapes.append(f'<path d="{_path(corners[None])}" fill="{colour}"/>')

    def shades(
        self, shares: Floats, ramp: Sequence[str], x: tuple[float, float], y: tuple[float, float]
    ) -> None:
        """Fill a box with a cell for each share from 0 to 1, with the first row at the top."""
        self._shapes.append(shaded(shares, ramp, (x[0], self.height - y[1], x[1] - x[0], y[1] - y[0])))

    def dots(
        self,
        x: ArrayLike,
        y: ArrayLike,
        radius: ArrayLike,
        fill: str | Sequence[str],
        edge: str = INK,
        rim: float = 0.0,
        *,
        as_image: bool = False,
    ) -> None:
        """Draw circles, each with its own radius and fill or all with the same."""
        places = self._flipped(x, y)
        fills = [fill] * len(places) if isinstance(fill, str) else fill
        rows = zip(places.tolist(), np.broadcast_to(radius, len(places)).tolist(), fills, strict=True)
        circles = [(*place, size, colour) for place, size, colour in rows if np.isfinite(place).all()]
        if as_image:
            for across, down, size, colour in circles:
                self._raster(self._dots).dot(across, down, size, colour, edge, rim)
        elif circles:
            each = ('<circle cx="{:.1f}" cy="{:.1f}" r="{:.3g}" fill="{}"/>'.format(*own) for own in circles)
            self._dots.append(f'<g stroke="{edge}" stroke-width="{rim:.3g}">{"".join(each)}</g>')

    def diamonds(self, x: ArrayLike, y: ArrayLike, radius: float, colour: str) -> None:
        """Draw marks that differ from dots in more than colour."""
        corners = self._flipped(x, y)[:, None] + radius * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
        self._dots.append(f'<path d="{_path(corners)}" fill="{colour}"/>')

    def chart(self, title: str, description: str, keys: Sequence[Key] = ()) -> Chart:
        """The finished drawing."""
        parts = "".join(map(str, (*self._shapes, *self._dots, *self._texts)))
        svg = f'<g font-size="{FONT_SIZE:g}">{parts}</g>'
        return Chart(title, description, f"0 0 {WIDTH:g} {self.height:g}", svg, keys)

    def _flipped(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Pairs as SVG counts them, from the top."""
        return np.stack(np.broadcast_arrays(x, self.height - np.asarray(y, dtype=float)), axis=-1)

    def _raster(self, layer: list[str | Raster]) -> Raster:
        if not (layer and isinstance(last := layer[-1], Raster)):
            layer.append(last := Raster(WIDTH, self.height))
        return last


def _path(paths: Floats) -> str:
    """SVG's words for lines of shape (lines, corners, 2), which begin anew after each NaN."""
    known = np.isfinite(paths).all(axis=-1)
    begins = np.diff(known, prepend=False) & known
    steps = zip(paths[known].tolist(), begins[known].tolist(), strict=True)
    return "".join(f"{'M' if first else ' '}{x:.1f} {y:.1f}" for (x, y), first in steps)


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
