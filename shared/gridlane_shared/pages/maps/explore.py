"""``explore.html``: one file with a map to pan and zoom, drawn by the plotly.js that it carries.

The page gets the same tables as the CSV files. Its script sets names as text, and never hands one to plotly.
"""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

import numpy as np

from gridlane_shared import __version__
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Horizon
from gridlane_shared.pages.maps.classes import Classes
from gridlane_shared.pages.page import Section, Text, printable, template
from gridlane_shared.pages.periods import PeriodTable, Varying
from gridlane_shared.pages.table import Column
from gridlane_shared.pages.units import MOST_DECIMALS, Unit

MOST_VALUES = 4_000_000
"""With more figures than this a browser would labour, so the slider skips periods."""
EARTH = "earth"
"""The frame of all the views that have longitude and latitude."""
NO_MAP = Section("No map yet", [Text("A map appears here once a run has given results for a network.")])


@dataclass(frozen=True)
class Layer:
    """One column of a table, shown as shades."""

    label: str
    """Layers with one label are switched on and off together."""
    column: str
    classes: Classes
    ramp: Sequence[str]
    mark: Literal["line", "circle", "diamond", "square"] = "line"
    size: float = 1.0
    """A mark's width in pixels, or a factor on the widths of lines."""
    shown: bool = True


@dataclass(frozen=True, eq=False)
class Things:
    """The rows of a table, each with a place."""

    table: PeriodTable
    titles: Sequence[str]
    paths: Sequence[Floats] | Floats
    """For each row its corners, or its one position, of shape (corners, 2). NaN leaves it off the map."""
    layers: Sequence[Layer]
    sided: bool = False
    """Whether each keeps to its right, so that both ways of a road can be seen."""


@dataclass(frozen=True)
class View:
    """One operator's network. Views in one frame are drawn over each other."""

    title: str
    frame: str
    things: Sequence[Things]
    caveat: str = ""
    credit: str = ""


def render(title: str, horizon: Horizon, views: Sequence[View], notes: Sequence[str], opening: int) -> str:
    """The whole HTML document. It opens at the first view, in the period `opening`, counted from 0."""
    figures = sum(
        len(things.titles) * sum(isinstance(column, Varying) for column in things.table.columns)
        for view in views
        for things in view.things
    )
    stride = max(math.ceil(figures * horizon.periods / MOST_VALUES), 1)
    if stride > 1 and horizon.periods > 1:
        notes = [*notes, f"To keep this page quick, it shows one period in {stride}. The tables have all."]
    content = {
        "periods": horizon.labels[::stride] if horizon.stated else [],
        "currency": printable("$"),
        "opening": opening // stride,
        "views": [_view(view, stride) for view in views],
    }
    data = json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    page = template("maps/explore.html").render(
        title=title,
        notes=[note for note in dict.fromkeys(notes) if note],
        credits=[credit for credit in dict.fromkeys(view.credit for view in views) if credit],
        version=__version__,
    )
    head, _, tail = page.rpartition("</body>")
    scripts = (
        f'<script id="data" type="application/json">{data}</script>',
        f"<script>{_plotly()}</script>",
        f"<script>{Path(__file__).with_name('explore.js').read_text('utf-8')}</script>",
    )
    return "\n".join([head, *scripts, "</body>", tail])


def _plotly() -> str:
    """The library's text, found without the time that importing its Python package takes."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("No module named 'plotly'", name="plotly")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")


def _view(view: View, stride: int) -> dict[str, object]:
    things = [each for each in view.things if each.titles]
    corners = np.concatenate([np.concatenate(list(each.paths)) for each in things])
    span = float(np.ptp(corners[np.isfinite(corners).all(axis=1)], axis=0).max())
    digits = 6 if view.frame == EARTH else 4 - math.floor(math.log10(span or 1.0))
    return {
        "title": printable(view.title),
        "frame": view.frame,
        "caveat": view.caveat,
        "things": [_things(each, digits, stride, earth=view.frame == EARTH) for each in things],
    }


def _things(things: Things, digits: int, stride: int, *, earth: bool) -> dict[str, object]:
    columns = {column.label: _column(column, things.table.horizon, stride) for column in things.table.columns}
    corners = np.concatenate(list(things.paths))
    flat = (_mercator(corners) if earth else corners).round(digits).ravel().tolist()
    ends = (2 * np.cumsum([len(path) for path in things.paths])).tolist()
    paths = [flat[start:end] for start, end in zip([0, *ends], ends, strict=False)]
    return {
        "titles": [printable(title) for title in things.titles],
        "paths": [path if math.isfinite(sum(path)) else [] for path in paths],
        "sided": things.sided,
        "columns": list(columns.values()),
        "layers": [_layer(layer, list(columns).index(layer.column)) for layer in things.layers],
    }


def _layer(layer: Layer, column: int) -> dict[str, object]:
    classes = [
        {
            "label": printable(label),
            "least": max(layer.classes.least[n], -1e300),
            "colour": layer.ramp[n],
            "shade": n,
        }
        for n, label in layer.classes.labels.items()
    ]
    look = {"label": printable(layer.label), "mark": layer.mark, "size": layer.size, "shown": layer.shown}
    return {**look, "column": column, "classes": classes}


def _column(column: Column | Varying, horizon: Horizon, stride: int) -> dict[str, object]:
    """Figures are whole numbers of their last digit, and a list by period only where they vary."""
    if not column.unit:
        return {"label": column.label, "texts": _texts(column)}
    if isinstance(column, Varying):
        values = horizon.array(column.figures)[:, ::stride]
    else:
        values = np.array(column.cells, dtype=float)[:, None]
    unit, known = column.unit, np.isfinite(values)
    digits = _digits(unit, values[known])
    whole = np.where(known, values * 10.0**digits, 0).clip(-9e15, 9e15).round().astype(np.int64)
    steady = ((whole == whole[:, :1]) & (known == known[:, :1])).all(axis=1)
    rows = np.where(known, whole.astype(object), np.array(None)).tolist()
    cells = [row[0] if same else row for row, same in zip(rows, steady.tolist(), strict=True)]
    return {"label": column.label, "unit": unit.symbol, "digits": digits, "cells": cells}


def _texts(column: Column | Varying) -> list[str | None]:
    cells = column.cells if isinstance(column, Column) else ()
    return [None if cell is None else printable(str(cell)) for cell in cells]


def _digits(unit: Unit, values: Floats) -> int:
    """The unit's decimals or, if all values are small, enough for three digits of the greatest."""
    greatest = float(np.abs(values).max(initial=0.0))
    needed = 2 - math.floor(math.log10(greatest)) if greatest >= unit.least else 0
    return min(max(unit.decimals, needed), MOST_DECIMALS) if unit.fine else unit.decimals


def _mercator(degrees: Floats) -> Floats:
    """The usual projection of web maps, which keeps the shape of any region."""
    latitude = np.radians(degrees[:, 1].clip(-85, 85))
    return np.column_stack([degrees[:, 0], np.degrees(np.arcsinh(np.tan(latitude)))])
