"""Trip tables in the Open Matrix format, which is HDF5 with matrices under /data and zones under /lookup."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gridlane_itso.files.demand import ZoneTrips
from gridlane_shared.reading.findings import Findings, count, quoted, some
from gridlane_shared.reading.forms import LONGEST_NAME
from gridlane_shared.reading.numbers import LARGEST_NUMBER
from gridlane_shared.reading.text import standard_name

MOST_ZONES = 10_000


def read_omx(path: Path, asked_matrix: str | None, asked_lookup: str | None, findings: Findings) -> ZoneTrips:
    """One matrix, with origins as its rows. A cell with NaN has no trips."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            name, matrix = _choose(_datasets(file, "data"), asked_matrix, "matrix", findings)
            shape = list(matrix.shape or ())
            if len(shape) != 2 or shape[0] != shape[1] or matrix.dtype.kind not in "fiu":
                raise findings.fatal("this is no square matrix of numbers", "Choose a trip table", name)
            if shape[0] > MOST_ZONES:
                cause = f"the matrix has {shape[0]:,} zones, over the limit of {MOST_ZONES:,}"
                raise findings.fatal(cause, "List the trips in a CSV file", name)
            zones = _zones(_datasets(file, "lookup"), shape[0], asked_lookup, findings)
            cells, missing = matrix[()], matrix.attrs.get("NA")
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        mend = "Export it again, with zlib compression or none"
        raise findings.fatal(f"the OMX file cannot be read: {str(error)[:200]}", mend) from None
    blank = np.isnan(cells) | (cells == missing if isinstance(missing, np.number) and missing else False)
    if blank.any():
        findings.warn(
            f"cells with NaN or the NA value are read as no trips: {int(blank.sum()):,}", where=name
        )
    origin, destination = np.nonzero((cells != 0) & ~blank)
    volume = cells[origin, destination].astype(np.float64)

    def where(row: int) -> str:
        return f"{name}, from {zones[origin[row]]} to {zones[destination[row]]}"

    faulty = (volume < 0) | (volume > LARGEST_NUMBER)
    findings.refuse_rows(faulty, where, lambda row: f"the volume is {volume[row]:g}", "Give 0 or more trips")
    return ZoneTrips(zones, origin, destination, np.where(faulty, 0, volume), where, findings)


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


def _zones(lookups: dict[str, Any], size: int, asked: str | None, findings: Findings) -> list[str]:
    """The zone of each row. Without a lookup they count from 1."""
    if not lookups and asked is None:
        return [str(number) for number in range(1, size + 1)]
    fitting = {
        name: [_zone_name(value) for value in lookup[()].tolist()]
        for name, lookup in lookups.items()
        if lookup.shape == (size,) and lookup.dtype.itemsize <= 4 * LONGEST_NAME
    }
    alike = len(set(map(tuple, fitting.values()))) == 1
    where, zones = _choose(fitting, asked or (min(fitting) if alike else None), "lookup", findings)
    if len(set(zones)) < size or "" in zones:
        cause = f"the lookup names {count(len(set(zones) - {''}), 'zone')} for {size} rows"
        raise findings.fatal(cause, "Give each row its own zone", where)
    return list(zones)


def _zone_name(value: object) -> str:
    return standard_name(value.decode(errors="replace") if isinstance(value, bytes) else value)
