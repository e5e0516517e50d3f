"""A canvas with a network on it: links, nodes and labels that keep out of each other's way."""

from collections.abc import Iterable, Iterator

import numpy as np

from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.pages.canvas import (
    FAINT,
    FONT_SIZE,
    INK,
    SOFT,
    WIDTH,
    Anchor,
    Canvas,
    shortened,
    text_width,
)
from gridlane_shared.pages.maps.layout import Layout

MOST_HEIGHT = 420.0
BORDER = 28.0
MOST_NAMED_NODES = 40
"""A network up to this size is drawn with its nodes, their names and arrows."""
MOST_VECTOR_LINKS = 4000
"""Above this, links are drawn as an image, which keeps the file small and the browser quick."""
MOST_VECTOR_DOTS = 300
LANE_WIDTH = 2.6
LABEL_WIDTH = 110.0

Box = tuple[float, float, float, float]


class Sheet:
    """Positions here are in points from the bottom left corner."""

    def __init__(self, layout: Layout, focus: Floats | None = None) -> None:
        """A sheet that the network fills, or a framed part of it around some positions in the layout."""
        shown = layout.xy if focus is None else focus
        least, most = np.nanmin(shown, axis=0), np.nanmax(shown, axis=0)
        room = np.array([WIDTH, MOST_HEIGHT]) - 2 * BORDER
        scale = 1 / (float(np.max((most - least) / room)) or 1.0)
        height = round(float(most[1] - least[1]) * scale + 2 * BORDER)
        self.canvas = Canvas(height)
        if focus is not None:
            self.canvas.lines((1, 1, WIDTH - 1, WIDTH - 1, 1), (1, height - 1, height - 1, 1, 1), FAINT, 1)

        def place(xy: Floats) -> Floats:
            return np.asarray((xy - (least + most) / 2) * scale + (WIDTH / 2, height / 2))

        self.layout = layout
        self.xy = place(layout.xy)
        self.small = len(self.xy) <= MOST_NAMED_NODES
        self.stroke = float(np.clip((80 / len(layout.ends)) ** 0.3, 0.15, 1.0))
        """What line widths are multiplied by: the more links, the finer."""
        self._taken: list[Box] = []
        self._pieces, self._link_of = self.xy[layout.ends], np.arange(len(layout.ends))
        if layout.paths:
            self._pieces = place(np.concatenate([np.stack([p[:-1], p[1:]], axis=1) for p in layout.paths]))
            self._link_of = np.repeat(self._link_of, [len(path) - 1 for path in layout.paths])

    def links(self, chosen: Bools, colour: str, width: float, *, sided: bool = True) -> None:
        """Draw links. If `sided`, each keeps to its right, so that both ways of a road can be seen."""
        width *= self.stroke
        ends = self._pieces[chosen[self._link_of]]
        ahead = _unit(ends[:, 1] - ends[:, 0])
        if sided:
            ends = ends + (_right_of(ahead) * (width / 2 + 0.5 * self.stroke))[:, None]
        self._strokes(ends, colour, width, as_image=len(self._pieces) > MOST_VECTOR_LINKS)
        if sided and self.small and not self.layout.paths:
            tip = 0.42 * ends[:, 0] + 0.58 * ends[:, 1]
            barb = tip - ahead * (4 + width) + _right_of(ahead) * (2.5 + width / 2)
            self._strokes(np.stack([tip, barb], axis=1), colour, min(width, 1.8))

    def route(self, path: list[int], lane: int, colour: str) -> Floats:
        """Draw an arrow through some nodes, in a lane to the right of the road. Returns its corners."""
        xy = self.xy[path]
        ahead = _unit(np.gradient(xy, axis=0))
        corners = xy + _right_of(ahead) * LANE_WIDTH * (lane + 0.5)
        head = corners[-1] - np.outer((6, 0, 6), ahead[-1]) + np.outer((3.5, 0, -3.5), _right_of(ahead)[-1])
        for line in (corners, head):
            self._strokes(line[None], colour, 0.8 * LANE_WIDTH)
        return corners

    def dots(
        self, xy: Floats, radius: Floats | float, fill: str | list[str], edge: str = INK, rim: float = 0.8
    ) -> None:
        """Draw circles over the links, and keep labels off them."""
        radii = np.broadcast_to(radius, len(xy))
        self.canvas.dots(xy[:, 0], xy[:, 1], radii, fill, edge, rim, as_image=len(xy) > MOST_VECTOR_DOTS)
        self._taken += [(x - r, y - r, x + r, y + r) for (x, y), r in zip(xy, radii, strict=True)]

    def nodes(self) -> None:
        """On a small network, mark the nodes and name them."""
        if self.small:
            self.dots(self.xy, 3.0, "white", SOFT)
            self.labels((name, self.xy[row], 3.0) for name, row in self.layout.index.items())

    def labels(self, wanted: Iterable[tuple[str, Floats, float]]) -> None:
        """Write each text beside a circle of the given place and radius, if any room is left there."""
        middles = self.xy[self.layout.ends] if self.small else np.empty((0, 2, 2))
        roads = np.linspace(middles[:, 0], middles[:, 1], 25).reshape(-1, 2)
        for name, (x, y), radius in wanted:
            text = shortened(name, LABEL_WIDTH)
            free = [place for place in _places(x, y, radius, text_width(text)) if self._free(place[0])]
            if free:
                box, align = min(free, key=lambda place: _count_inside(roads, place[0]))
                anchor = {"start": box[0], "middle": (box[0] + box[2]) / 2, "end": box[2]}[align]
                self.canvas.text(anchor, box[1] + 1.5, text, align)
                self._taken.append(box)

    def _strokes(self, paths: Floats, colour: str, width: float, *, as_image: bool = False) -> None:
        """Draw lines of shape (lines, corners, 2) as one path."""
        self.canvas.lines(paths[..., 0], paths[..., 1], colour, width, cap="round", as_image=as_image)

    def _free(self, box: Box) -> bool:
        left, bottom, right, top = box
        inside = left >= 0 and bottom >= 0 and right <= WIDTH and top <= self.canvas.height
        return inside and not any(
            left < other[2] and other[0] < right and bottom < other[3] and other[1] < top
            for other in self._taken
        )


def _right_of(ahead: Floats) -> Floats:
    """Unit vectors a quarter turn clockwise from these."""
    return _unit(np.column_stack([ahead[:, 1], -ahead[:, 0]]))


def _unit(vectors: Floats) -> Floats:
    lengths: Floats = np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-9)
    return vectors / lengths


def _places(x: float, y: float, radius: float, width: float) -> Iterator[tuple[Box, Anchor]]:
    """The boxes around a circle in which a label could stand, each with how its text is aligned."""
    for across, up in ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)):
        clear = radius + (0.5 if across and up else 3)
        middle_x, middle_y = x + across * (clear + width / 2), y + up * (clear + FONT_SIZE / 2)
        box = (middle_x - width / 2, middle_y - FONT_SIZE / 2, middle_x + width / 2, middle_y + FONT_SIZE / 2)
        yield box, "start" if across > 0 else "end" if across else "middle"


def _count_inside(points: Floats, box: Box) -> int:
    return int(((points >= np.add(box[:2], -2)) & (points <= np.add(box[2:], 2))).all(axis=1).sum())
