"""The tables in pandapower's JSON, as plain data. The classes that a file names are never looked up."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.reading.findings import Findings, quoted
from gridlane_shared.reading.numbers import LARGEST_NUMBER
from gridlane_shared.reading.text import read_text, standard_name

_SAVE_AGAIN = "Save the network again with pandapower's to_json"


@dataclass(frozen=True, eq=False)
class Frame:
    """One table. A method that meets a bad cell notes it by the row's index."""

    name: str
    ids: list[str]
    columns: dict[str, list[Any]]
    findings: Findings

    def __len__(self) -> int:
        return len(self.ids)

    def cells(self, column: str) -> list[Any]:
        """A column as it is written; all None if the table lacks it."""
        return self.columns.get(column) or [None] * len(self)

    def select(self, keep: Bools) -> "Frame":
        """The table with only some of its rows."""
        rows = np.flatnonzero(keep).tolist()
        columns = {name: [cells[row] for row in rows] for name, cells in self.columns.items()}
        return replace(self, ids=[self.ids[row] for row in rows], columns=columns)

    def in_service(self) -> "Frame":
        """The rows that are in service."""
        return self.select(self.flags("in_service", True))

    def texts(self, column: str) -> list[str]:
        """A column of names, with "" for none."""
        plain = (
            cell if isinstance(cell, str | int | float) and cell == cell else ""
            for cell in self.cells(column)
        )
        return [standard_name(cell).encode(errors="replace").decode() for cell in plain]

    def flags(self, column: str, blank: bool) -> Bools:
        """A column of true and false."""
        cells = [blank if cell is None or cell != cell else cell for cell in self.cells(column)]
        faulty = np.array([cell not in (0, 1) for cell in cells], dtype=np.bool_)
        self.refuse(faulty, lambda row: f"{column} is {quoted(cells[row])}", "Give true or false")
        return np.array([cell == 1 for cell in cells], dtype=np.bool_)

    def numbers(self, column: str, blank: float | None = None, *, least: float = -math.inf) -> Floats:
        """A column of numbers of at least `least`. An empty cell is bad unless `blank` stands in."""
        if self.ids and blank is None and column not in self.columns:
            cause = f"the table {self.name} has no column {column}"
            raise self.findings.fatal(cause, f"{_SAVE_AGAIN}, in version 2 or later")
        cells = self.cells(column)
        empty = np.array([cell is None or cell != cell for cell in cells], dtype=np.bool_)
        values = np.array([number(cell) for cell in cells])
        faulty = ~(values >= least) & ~(empty & (blank is not None))
        mend = "Give a number" + (" above 0" if least > 0 else " of 0 or more" if least == 0 else "")
        self.refuse(faulty, lambda row: f"{column} is {'empty' if empty[row] else quoted(cells[row])}", mend)
        return np.where(faulty, 1.0, np.where(empty, blank or 0.0, values))

    def places(self, column: str, known: Mapping[str, int], noun: str = "bus") -> list[int]:
        """A column of indices into another table, as places in it."""
        ids = self.texts(column)
        unknown = np.array([one not in known for one in ids], dtype=np.bool_)
        self.refuse(
            unknown, lambda row: f"{column} is {quoted(ids[row])}, and there is no such {noun}", _SAVE_AGAIN
        )
        return [known.get(one, 0) for one in ids]

    def refuse(self, faulty: Bools, cause: Callable[[int], str], mend: str) -> None:
        """Note a fault in each row of a mask."""
        self.findings.refuse_rows(faulty, lambda row: f"{self.name} {self.ids[row]}", cause, mend)


class Document:
    """A network's file. Its tables are unpacked when they are asked for."""

    def __init__(self, path: Path, findings: Findings) -> None:
        self.findings = findings
        whole = self._parsed(read_text(path, findings), "the file")
        net = self._parsed(whole.get("_object", whole), "the network") if isinstance(whole, dict) else None
        if not isinstance(net, dict) or not _is_frame(net.get("bus")):
            raise findings.fatal("this is no pandapower network: it has no table of buses", _SAVE_AGAIN)
        self.parts: dict[str, Any] = net

    @property
    def tables(self) -> list[str]:
        """The names of its tables."""
        return [name for name, part in self.parts.items() if _is_frame(part)]

    def group(self, name: str) -> dict[str, Any]:
        """A part that holds other parts by name."""
        part = self.parts.get(name)
        return part if isinstance(part, dict) and not _is_frame(part) else {}

    def frame(self, name: str, group: Mapping[str, Any] | None = None) -> Frame:
        """A table; an empty one if the network has none of that name."""
        part = (self.parts if group is None else group).get(name)
        if part is None:
            return Frame(name, [], {}, self.findings)
        table = self._parsed(part.get("_object"), f"the table {name}") if _is_frame(part) else None
        match table:
            case {"columns": list(headers), "index": list(index), "data": list(rows)} if len(index) == len(
                rows
            ):
                ids = [standard_name(one) for one in index]
                if len(set(ids)) < len(ids):
                    raise self.findings.fatal(
                        f"two rows of the table {name} have one index", "Give each its own"
                    )
                if all(isinstance(row, list) and len(row) == len(headers) for row in rows):
                    columns = {
                        str(header): [row[place] for row in rows] for place, header in enumerate(headers)
                    }
                    return Frame(name, ids, columns, self.findings)
        raise self.findings.fatal(f"the table {name} is damaged", _SAVE_AGAIN)

    def _parsed(self, written: object, what: str) -> Any:
        try:
            return json.loads(written) if isinstance(written, str) else written
        except RecursionError:
            raise self.findings.fatal(f"{what} is nested too deeply to be a network", _SAVE_AGAIN) from None
        except ValueError as error:
            cause = f"{what} is damaged or cut short, and is not valid JSON: {str(error)[:200]}"
            raise self.findings.fatal(cause, _SAVE_AGAIN) from None


def number(cell: object) -> float:
    """A cell's value, or NaN if it has none of a usable size. NumPy's numbers come wrapped, and as text."""
    written = cell.get("_object") if isinstance(cell, dict) else cell
    try:
        value = float(written) if isinstance(written, str | int | float) else math.nan
    except (ValueError, OverflowError):
        return math.nan
    return value if abs(value) <= LARGEST_NUMBER else math.nan


def geometry(cell: object) -> tuple[tuple[float, float], ...]:
    """The coordinates of a GeoJSON point or line, or of a plain list. A damaged one has none."""
    try:
        shape = json.loads(cell) if isinstance(cell, str) else cell
        coordinates = np.atleast_2d(
            np.array(shape["coordinates"] if isinstance(shape, dict) else shape, float)
        )
        return tuple((x, y) for x, y, *_ in coordinates.tolist() if math.isfinite(x + y))
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        return ()


def _is_frame(part: object) -> bool:
    return isinstance(part, dict) and part.get("_class") in ("DataFrame", "GeoDataFrame")
