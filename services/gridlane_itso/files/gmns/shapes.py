"""Links on the map: their bends, and the lengths that link.csv leaves blank."""

from pathlib import Path

import numpy as np

from gridlane_itso.files.gmns.folder import find_table, is_there
from gridlane_itso.files.places import wkt_parts
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.degrees import in_degrees, straight_km
from gridlane_shared.reading.crs import to_degrees
from gridlane_shared.reading.findings import Findings, count
from gridlane_shared.reading.table import Table, read_table

_NO_BENDS = np.zeros((0, 2))


def read_bends(
    folder: Path, table: Table, ends: Ints, xy: Floats | None, crs: str | None
) -> list[Floats] | None:
    """Each row's bends from tail to head, or None if no row has any. `xy` are the nodes' as written.

    Tools disagree on which way a geometry runs, so the nodes decide. One that is in another system than
    the nodes, or cannot be read, is drawn straight.
    """
    if xy is None:
        return None
    texts = table.texts("geometry")
    if any(table.texts("geometry_id")) and is_there(path := find_table(folder, "geometry")):
        columns = dict.fromkeys(("geometry_id", "geometry"), ())
        if shared := Findings().attempt(read_table, path, columns, list(columns), Findings()):
            by_id = dict(zip(shared.names("geometry_id"), shared.texts("geometry"), strict=True))
            keys = table.names("geometry_id", required=False)
            texts = [text or by_id.get(key, "") for text, key in zip(texts, keys, strict=True)]
    bends = [
        _bends(text, xy[pair]) if text.count(",") > 1 else _NO_BENDS
        for text, pair in zip(texts, ends, strict=True)
    ]
    if not any(map(len, bends)):
        return None
    if not crs:
        return bends
    degrees = Findings().attempt(to_degrees, np.concatenate(bends), crs, Findings())
    return None if degrees is None else np.split(degrees, np.cumsum([len(own) for own in bends])[:-1])


def lengths(
    table: Table, ends: Ints, xy: Floats | None, bends: list[Floats] | None, km_per_unit: float
) -> Floats:
    """Each row's length in the file's unit. Where nodes have degrees, a blank one is measured on the map."""
    mapped = xy is not None and in_degrees(xy)
    if not mapped and "length" not in table.cells:
        raise table.findings.fatal("the header lacks length", "Add or rename the column")
    length = table.numbers("length", blank=np.nan if mapped else None)
    blank = np.array([not text for text in table.texts("length")])
    if xy is None or not mapped or not blank.any():
        return length
    for row in np.flatnonzero(blank).tolist():
        line = np.vstack([xy[ends[row, 0]], bends[row] if bends else _NO_BENDS, xy[ends[row, 1]]])
        steps = np.arange(len(line) - 1)[:, None] + (0, 1)
        length[row] = straight_km(line, steps).sum() / km_per_unit
    mend = "Fill it in, or give both nodes coordinates"
    table.refuse(blank & np.isnan(length), lambda _: "length is empty", mend)
    cause = f"the table lacks length on {count(int(blank.sum()), 'link')}, so it is measured on the map"
    table.findings.warn(cause, where=table.where(int(blank.argmax())))
    return length


def _bends(text: str, ends: Floats) -> Floats:
    line = np.concatenate([_NO_BENDS, *wkt_parts(text)])
    if len(line) < 3:
        return _NO_BENDS
    forward, backward = (np.abs(line[order] - ends).sum() for order in ([0, -1], [-1, 0]))
    if not min(forward, backward) <= np.abs(np.diff(line, axis=0)).sum():
        return _NO_BENDS
    return line[1:-1] if forward <= backward else line[-2:0:-1]
