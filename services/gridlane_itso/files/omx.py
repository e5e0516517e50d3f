"""Trip tables in the Open Matrix format, which is HDF5 with matrices under /data and zones under /lookup."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gridlane_itso.files.trips import ZoneTrips
from gridlane_shared.reading.findings import Findings, count, quoted, some
from gridlane_shared.reading.forms import LONGEST_NAME
from gridlane_shared.reading.numbers import LARGEST_NUMBER, plain_number
from gridlane_shared.reading.text import standard_name

MOST_ZONES = 10_000


def read_omx(path: Path, asked_matrix: str | None, asked_lookup: str | None, findings: Findings) -> ZoneTrips:
    """One matrix, with origins as its rows. A cell with NaN has no trips."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            name, matrix = _choose(_datasets(file, "data"), asked_matrix, "matrix", findings)
            shape = list(matrix.shape or ())
            if len(shape) != 2 or matrix.dtype.kind not in "fiu":
                raise findings.fatal("this is no matrix of numbers", "Choose a trip table", name)
            if max(shape) > MOST_ZONES:
                cause = f"the matrix has {max(shape):,} zones, over the limit of {MOST_ZONES:,}"
                raise findings.fatal(cause, "List the trips in a CSV file", name)
            rows, columns = _zones(_datasets(file, "lookup"), shape, asked_lookup, findings)
            cells = matrix[()]
            blank = np.isnan(cells) | np.isin(cells, _missing(matrix, file, cells.dtype))
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        mend = "Export it again, with zlib compression or none"
        raise findings.fatal(f"the OMX file cannot be read: {str(error)[:200]}", mend) from None
    if blank.any():
        findings.warn(
            f"cells with NaN or the NA value are read as no trips: {int(blank.sum()):,}", where=name
        )
    origin, destination = np.nonzero((cells != 0) & ~blank)
    volume = cells[origin, destination].astype(np.float64)

    def where(row: int) -> str:
        return f"{name}, from {rows[origin[row]]} to {columns[destination[row]]}"

    faulty = (volume < 0) | (volume > LARGEST_NUMBER)
    findings.refuse_rows(faulty, where, lambda row: f"the volume is {volume[row]:g}", "Give 0 or more trips")
    zones = {zone: number for number, zone in enumerate(dict.fromkeys(rows + columns))}
    starts, ends = (np.array([zones[zone] for zone in side], np.int64) for side in (rows, columns))
    return ZoneTrips(
        list(zones), starts[origin], ends[destination], np.where(faulty, 0, volume), where, findings
    )


def _datasets(file: Any, group: str) -> dict[str, Any]:
    """A group's arrays. Those that lead to other files are not followed."""
    if not isinstance(file.get(group, getlink=True), h5py.HardLink) or not isinstance(
        file[group], h5py.Group
    ):
        return {}
    own = (name for name in file[group] if isinstance(file[group].get(name, getlink=True), h5py.HardLink))
    items = {standard_name(name): file[group][name] for name in own}
    return {
        name: item
        for name, item in items.items()
        if isinstance(item, h5py.Dataset) and not (item.is_virtual or item.external)
    }


def _choose(choices: dict[str, Any], asked: str | None, key: str, findings: Findings) -> tuple[str, Any]:
    if asked is None and len(choices) == 1:
        asked = next(iter(choices))
    if asked is not None and asked in choices:
        return f"{key} {quoted(asked)}", choices[asked]
    if not choices:
        raise findings.fatal(f"the file has no {key} that can be used", "Export the trips as OMX again")
    cause = f"the file has no {key} {quoted(asked)}" if asked else f"the file has more than one {key}"
    mend = f"Choose one of {some(choices, 30)} with {key} in [network], or with --{key} of init"
    raise findings.fatal(cause, mend)


def _attribute(item: Any, name: str) -> list[float]:
    """The numbers of an attribute in any letter case, stored as one number, as an array or as text."""
    stored = [item.attrs[key] for key in item.attrs if key.casefold() == name]
    return [plain_number(_zone_name(value)) for own in stored for value in np.ravel(own).tolist()]


def _missing(matrix: Any, file: Any, kind: Any) -> Any:
    """The values that stand for no trips, rounded as the cells are."""
    values = [value for value in _attribute(matrix, "na") or _attribute(file, "na") if value]
    with np.errstate(over="ignore"):
        return np.array(values, kind if kind.kind == "f" else np.float64)


def _zones(
    lookups: dict[str, Any], shape: list[int], asked: str | None, findings: Findings
) -> tuple[list[str], list[str]]:
    """The zones of the rows and of the columns. A lookup with a ``dim`` is for one of the two alone."""
    fitting = [
        {
            name: [_zone_name(value) for value in lookup[()].tolist()]
            for name, lookup in lookups.items()
            if lookup.shape == (size,)
            and lookup.dtype.itemsize <= 4 * LONGEST_NAME
            and _attribute(lookup, "dim") != [1 - axis]
        }
        for axis, size in enumerate(shape)
    ]
    if (lookups or asked) and not any(asked in own if asked else own for own in fitting):
        _choose(fitting[0] | fitting[1], asked, "lookup", findings)
    rows, columns = (_side(own, asked if asked in own else None, findings) for own in fitting)
    if rows and columns:
        return rows, columns
    known, counted = rows or columns, [[str(number + 1) for number in range(size)] for size in shape]
    if not known and shape[0] != shape[1]:
        raise findings.fatal("this is no square matrix, and no lookup names its zones", "Choose a trip table")
    if known and (shape[0] != shape[1] or set(known) == set(counted[0])):
        if known != counted[0]:
            findings.warn(f"the {'columns' if rows else 'rows'} have no lookup, so their zones count from 1")
        known = []
    elif known:
        findings.warn(f"the lookup of the {'rows' if rows else 'columns'} is taken for both rows and columns")
    return rows or known or counted[0], columns or known or counted[1]


def _side(fitting: dict[str, list[str]], asked: str | None, findings: Findings) -> list[str]:
    """The zones of the rows, or of the columns; none if no lookup is for them."""
    if not fitting:
        return []
    alike = len(set(map(tuple, fitting.values()))) == 1
    where, zones = _choose(fitting, asked or (min(fitting) if alike else None), "lookup", findings)
    if len(set(zones)) < len(zones) or "" in zones:
        cause = f"the lookup names {count(len(set(zones) - {''}), 'zone')} for {len(zones)} rows"
        raise findings.fatal(cause, "Give each row its own zone", where)
    return list(zones)


def _zone_name(value: object) -> str:
    return standard_name(value.decode(errors="replace") if isinstance(value, bytes) else value)
