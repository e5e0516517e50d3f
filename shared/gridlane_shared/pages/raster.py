"""Images inside a drawing: heat maps, and marks so many that as vectors they would slow the browser."""

import base64
import io
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageColor, ImageDraw

from gridlane_shared.arrays import Floats

PIXELS_PER_POINT = 3
OVERSAMPLING = 2
"""Pillow draws hard edges. Drawing larger and shrinking smooths them."""

Box = tuple[float, float, float, float]
"""The left, top, width and height in points."""


class Raster:
    """A clear layer over a whole drawing. Positions are in points from its top left corner."""

    def __init__(self, width: float, height: float) -> None:
        self._box = (0.0, 0.0, width, height)
        self._scale = PIXELS_PER_POINT * OVERSAMPLING
        self._image = Image.new("RGBA", (round(width * self._scale), round(height * self._scale)))
        self._pen = ImageDraw.Draw(self._image)

    def lines(self, paths: Floats, colour: str, width: float) -> None:
        """Draw lines of shape (lines, corners, 2), but for those with an unknown corner."""
        ink, pixels = ImageColor.getrgb(colour), max(round(width * self._scale), 1)
        known = paths[np.isfinite(paths).all(axis=(1, 2))]
        for path in (known * self._scale).reshape(-1, 2 * paths.shape[1]).tolist():
            self._pen.line(path, ink, pixels)

    def area(self, corners: Floats, colour: str) -> None:
        """Fill a polygon."""
        self._pen.polygon((corners * self._scale).ravel().tolist(), colour)

    def dot(self, x: float, y: float, radius: float, fill: str, edge: str, rim: float) -> None:
        """Draw a circle."""
        reach = radius + rim / 2
        box = [self._scale * end for end in (x - reach, y - reach, x + reach, y + reach)]
        self._pen.ellipse(box, None if fill == "none" else fill, edge, round(rim * self._scale))

    def __str__(self) -> str:
        return _element(self._image.reduce(OVERSAMPLING), self._box)


def shaded(shares: Floats, ramp: Sequence[str], box: Box) -> str:
    """An SVG image with a cell for each share, from the ramp's first colour at 0 to its last at 1."""
    image = Image.fromarray((255 * np.clip(np.nan_to_num(shares), 0, 1)).round().astype(np.uint8))
    stops = np.array([ImageColor.getrgb(colour) for colour in ramp])
    channels = [np.interp(np.linspace(0, len(ramp) - 1, 256), range(len(ramp)), own) for own in stops.T]
    image.putpalette(np.column_stack(channels).round().astype(np.uint8).tobytes())
    size = round(box[2] * PIXELS_PER_POINT), round(box[3] * PIXELS_PER_POINT)
    return _element(image.resize(size, Image.Resampling.NEAREST), box)


def _element(image: Image.Image, box: Box) -> str:
    content = io.BytesIO()
    image.save(content, "PNG")
    place = 'x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}"'.format(*box)
    address = f"data:image/png;base64,{base64.b64encode(content.getvalue()).decode()}"
    return f'<image {place} preserveAspectRatio="none" href="{address}"/>'
