"""A PyPSA network in netCDF: version 4, which is HDF5, or the classic format."""

import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import datetime, timedelta
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from gridlane_ipso.files.pypsa.attributes import COMPONENTS
from gridlane_ipso.files.pypsa.stored import MOST_CELLS, Cells, Stored, StoredSeries, StoredTable
from gridlane_shared.arrays import Floats
from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.text import HDF5_SIGNATURE, read_bytes

_CLASSIC = (b"CDF\x01", b"CDF\x02")
_SINCE = re.compile(r"(day|hour|minute|second|millisecond|microsecond|nanosecond)s? since (.+)")
_SECONDS: dict[str, float] = {"day": 86400, "hour": 3600, "minute": 60, "second": 1}
_SECONDS |= {"millisecond": 1e-3, "microsecond": 1e-6, "nanosecond": 1e-9}
_DAMAGE = (OSError, LookupError, ValueError, TypeError, RuntimeError, ArithmeticError, MemoryError)
_EXPORT = "Copy it again, or write it with PyPSA's export_to_netcdf"
_MOST_NAMES = 2_000_000


def read_netcdf(path: Path, findings: Findings) -> Stored:
    """The tables of a file, where ``lines_i`` is an index, ``lines_x`` a column, ``lines_t_p0`` a series."""
    file = _File(path, findings)
    with file.opened() as (variables, attributes):
        keys = list(variables)
        facts = {key.removeprefix("network_").lstrip("_"): _text(value) for key, value in attributes.items()}
    if "buses_i" not in keys:
        raise findings.fatal("this is no PyPSA network in netCDF: it has no buses", _EXPORT)
    indexes = {name: f"{name}_i" for name in COMPONENTS} | {"scenario": "scenario"}
    indexes |= {name: name for name in ("snapshots", "investment_periods")}
    tables = {
        name: StoredTable(file.names(index), findings) for name, index in indexes.items() if index in keys
    }
    for key in keys:
        name = next((name for name in indexes if key.startswith(f"{name}_")), None)
        if name is None or key.endswith("_i"):
            continue
        if name not in tables:
            raise file.damaged(f"{indexes[name]} is missing")
        attribute = key.removeprefix(f"{name}_")
        if attribute.startswith("pw_"):
            tables[name].curves.add(attribute[3:])
        elif attribute.startswith("t_") and f"{key}_i" in keys:
            tables[name].series[attribute[2:]] = partial(file.series, key)
        elif attribute.startswith("t_") and len(file.shape(key)) > 1:
            raise file.damaged(f"{key}_i is missing")
        else:
            tables[name].columns[attribute] = partial(file.column, key, len(tables[name].names))
    return Stored(tables, facts, findings, file.close)


class _File:
    """An open file. Any fault that the libraries meet in it is called damage."""

    def __init__(self, path: Path, findings: Findings) -> None:
        self.path, self.findings = path, findings
        self._stack = ExitStack()
        self._contents: tuple[Mapping[str, Any], Mapping[str, Any]] | None = None
        start = read_bytes(path, findings, 4)
        self.classic = start in _CLASSIC
        if not self.classic and start != HDF5_SIGNATURE:
            raise findings.fatal("this is no netCDF file, or its start is damaged", _EXPORT)

    def damaged(self, sign: object) -> Exception:
        return self.findings.fatal(f"the netCDF file is damaged or cut short: {str(sign)[:200]}", _EXPORT)

    @contextmanager
    def opened(self) -> Iterator[tuple[Mapping[str, Any], Mapping[str, Any]]]:
        """The variables and the attributes."""
        try:
            self._contents = self._contents or self._open()
            yield self._contents
        except _DAMAGE as error:
            self.close()
            raise self.damaged(error) from None

    def close(self) -> None:
        self._contents = None
        self._stack.close()

    def _open(self) -> tuple[Mapping[str, Any], Mapping[str, Any]]:
        if self.classic:
            from scipy.io import netcdf_file

            with self.path.open("rb") as stream, netcdf_file(stream, mmap=False) as classic:
                return dict(classic.variables), dict(classic._attributes)
        import h5py

        file = self._stack.enter_context(h5py.File(self.path, locking=False))
        if not all(isinstance(file.get(key, getlink=True), h5py.HardLink) for key in file):
            raise ValueError("it leads to other files")
        return file, file.attrs

    def shape(self, key: str) -> tuple[int, ...]:
        with self.opened() as (variables, _):
            return tuple(getattr(variables[key], "shape", ()))

    def names(self, key: str) -> list[str]:
        cells = self._values(key, slice(None), _MOST_NAMES)
        if cells.ndim != 1:
            raise self.damaged(f"{key} is no list")
        return [str(name) for name in cells.tolist()]

    def column(self, key: str, rows: int) -> Cells:
        cells = self._values(key, slice(None), _MOST_NAMES)
        if cells.shape != (rows,):
            raise self.damaged(f"{key} does not have one value for each name")
        return cells

    def series(self, key: str) -> StoredSeries:
        names, shape = self.names(f"{key}_i"), self.shape(key)
        if shape[1:] != (len(names),):
            raise self.damaged(f"{key} does not have one column for each name")
        return StoredSeries(names, shape[0], partial(self._numbers, key), self.findings)

    def _numbers(self, key: str, rows: slice) -> Floats:
        cells = self._values(key, rows, MOST_CELLS)
        if cells.dtype == object:
            raise self.damaged(f"{key} holds text")
        return cells.astype(np.float64)

    def _values(self, key: str, rows: slice, most: int) -> Cells:
        with self.opened() as (variables, _):
            variable = variables[key]
            if (
                not getattr(variable, "shape", ())
                or getattr(variable, "external", None)
                or getattr(variable, "is_virtual", False)
            ):
                raise ValueError(f"{key} is no array of this file")
            width = 1 if variable[:0].dtype == "S1" else np.prod(variable.shape[1:], dtype=np.float64)
            if len(range(variable.shape[0])[rows]) * width > most:
                cause = f"{key} has more than the limit of {most:,} values"
                raise self.findings.fatal(cause, "Use a smaller network")
            return _decoded(
                np.array(variable[rows]), variable._attributes if self.classic else variable.attrs
            )


def _decoded(cells: Cells, attributes: Mapping[str, Any]) -> Cells:
    """By netCDF's conventions for text, times, missing values and packed numbers."""
    if cells.dtype == "S1" and cells.ndim == 2:
        cells = np.array([row.tobytes().rstrip(b"\0") for row in cells], dtype=object)
    if cells.dtype.kind in "OS":
        return np.array(list(map(cache(_text), cells.ravel())), dtype=object).reshape(cells.shape)
    if cells.dtype.kind not in "biuf":
        raise ValueError("a variable is neither numbers nor text")
    if since := _SINCE.fullmatch(_text(attributes.get("units", ""))):
        first, seconds = datetime.fromisoformat(since[2]), _SECONDS[since[1]]
        return np.array(
            [str(first + timedelta(seconds=cell * seconds)) for cell in cells.tolist()], dtype=object
        )
    if "_FillValue" in attributes:
        cells = np.where(cells == attributes["_FillValue"], np.nan, cells)
    return np.asarray(cells * attributes.get("scale_factor", 1) + attributes.get("add_offset", 0))


def _text(value: object) -> str:
    if isinstance(value, np.ndarray):
        value = value.ravel()[0] if value.size else ""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
