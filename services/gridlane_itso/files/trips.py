"""Trips between zones, as a table lists them or as a square table holds them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.reading.findings import Findings, count, quoted, some
from gridlane_shared.reading.headers import MOST_TITLE_LINES, filled_lines, separator_of, split_cells
from gridlane_shared.reading.table import Columns, Table, has_header, header_key, parse_table
from gridlane_shared.reading.text import standard_name

_ENDS: Columns = {
    "o_zone_id": (
        *("orig_taz", "o_zone", "from_zone_id", "from_zone", "origin_zone", "origin_id", "otaz", "o_taz"),
        *("origin", "orig", "from", "o"),
    ),
    "d_zone_id": (
        *(
            "dest_taz",
            "d_zone",
            "to_zone_id",
            "to_zone",
            "destination_zone",
            "destination_id",
            "dtaz",
            "d_taz",
        ),
        *("destination", "dest", "to", "d"),
    ),
}
_VOLUME = ("total", "per_hour", "trips", "demand", "flow")
_SUM = re.compile("(grand)?totals?|sum|all")
_SPLITS = ("timeperiod", "demandperiod", "period", "agenttype", "modetype", "mode", "vehicletype", "hour")
"""Columns by which a table may hold several kinds of trips."""


@dataclass(frozen=True, eq=False)
class ZoneTrips:
    """The entries of a trip table. Origins and destinations index `zones`."""

    zones: Sequence[str]
    origin: Ints
    destination: Ints
    volume: Floats
    where: Callable[[int], str]
    findings: Findings


def named_trips(
    origins: list[str],
    destinations: list[str],
    volume: Floats,
    where: Callable[[int], str],
    findings: Findings,
) -> ZoneTrips:
    """Entries whose zones are given by name."""
    index = {name: number for number, name in enumerate(dict.fromkeys(origins + destinations))}
    starts, ends = (np.array([index[name] for name in names], np.int64) for names in (origins, destinations))
    return ZoneTrips(list(index), starts, ends, volume, where, findings)


def is_trip_list(text: str) -> bool:
    """Whether a table has a column of origins and one of destinations."""
    return has_header(text, _ENDS, list(_ENDS))


def parse_csv_trips(text: str, column: str | None, findings: Findings) -> ZoneTrips:
    """A table with a row for each pair of zones and its volume in `column`, or a square table."""
    if column is None and not is_trip_list(text) and (square := _square(text, findings)):
        return square
    column = column or _odd_volume(text, findings)
    columns = {**_ENDS, **({column: ()} if column else {"volume": _VOLUME})}
    table = parse_table(text, columns, list(columns), findings)
    if splits := [header for header in table.other_headers if header_key(header) in _SPLITS]:
        mend = "If they are of different periods or modes, give each its own table"
        findings.warn(f"all rows count as the cars of one hour, whatever their {some(splits)}", mend)
    table = _with_volumes(table, column or "volume")
    volume = table.numbers(column or "volume")
    return named_trips(table.names("o_zone_id"), table.names("d_zone_id"), volume, table.where, findings)


def _odd_volume(text: str, findings: Findings) -> str | None:
    """The header of the only column besides the zones, where it is none of the usual ones."""
    if not is_trip_list(text) or has_header(text, {**_ENDS, "volume": _VOLUME}, [*_ENDS, "volume"]):
        return None
    others = parse_table(text, _ENDS, list(_ENDS), Findings(findings.file)).other_headers
    if len(others) > 1:
        mend = f"Choose one of {some(others, 30)} with matrix in [network], or with --matrix of init"
        raise findings.fatal("the header lacks volume", mend)
    if others:
        findings.warn(
            f"the column {quoted(others[0])} is read as vehicles per hour", "Call it volume if it is"
        )
    return next(iter(others), None)


def _with_volumes(table: Table, column: str) -> Table:
    filled = np.array([bool(text) for text in table.without_missing().texts(column)], np.bool_)
    if filled.all() or not filled.any():
        return table
    cause = f"read as no trips, since the volume is missing: {count(int((~filled).sum()), 'row')}"
    table.findings.warn(cause, where=table.where(int(filled.argmin())))
    return table.select(filled)


def _square(text: str, findings: Findings) -> ZoneTrips | None:
    """Origins down the first column and the same zones across the header, if that is what the table is."""
    lines = filled_lines(text)
    separator = separator_of(lines[-1][1]) if lines else ","
    rows = [split_cells(line, separator) for _, line in lines]
    if rows and _SUM.fullmatch(header_key(rows[-1][0])):
        del rows[-1], lines[-1]
    for top, header in enumerate(rows[:MOST_TITLE_LINES]):
        zones = [standard_name(cell) for cell in header[1:]]
        while zones and (not zones[-1] or _SUM.fullmatch(header_key(zones[-1]))):
            zones.pop()
        body = rows[top + 1 :]
        if len(body) == len(set(zones)) > 1 and all(len(zones) < len(row) <= len(header) + 1 for row in body):
            origins = [standard_name(row[0]) for row in body]
            if sorted(origins) != sorted(zones) or any("".join(row[len(header) :]) for row in body):
                return None
            numbers = [number for number, _ in lines[top + 1 :] for _ in zones]
            texts = [cell for row in body for cell in row[1 : len(zones) + 1]]
            cells = Table({"volume": texts}, numbers, [], separator, findings)
            starts = [origin for origin in origins for _ in zones]
            return named_trips(
                starts, zones * len(body), cells.numbers("volume", blank=0.0), cells.where, findings
            )
    return None
