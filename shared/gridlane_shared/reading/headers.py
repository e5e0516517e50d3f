"""Finding a table's header, and the columns that its cells stand for."""

import csv
import re
from collections.abc import Collection, Mapping, Sequence

from gridlane_shared.errors import InputError
from gridlane_shared.reading.findings import Findings, quoted, some
from gridlane_shared.reading.text import LARGEST_FILE

Columns = Mapping[str, Sequence[str]]
"""The columns that a reader knows, each with the other headers that it may have, the likeliest first."""

SEPARATORS = ",;\t|"
MOST_TITLE_LINES = 50

_STAND_INS = re.compile(
    "id|osmid|name|[nodxy]|lon|lng|long(itude)?|lat(itude)?|easting|northing|centroid[xy]|geometry|wkt|origin|destination"
)
"""Headers that count only where a table has no likelier one for the same column."""


def header_key(header: str) -> str:
    """A header without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", header.casefold())


def has_header(text: str, columns: Columns, required: Collection[str]) -> bool:
    """Whether a text has a line with every required header."""
    try:
        find_header(text, known_headers(columns), required, Findings())
    except InputError:
        return False
    return True


def known_headers(columns: Columns) -> dict[str, str]:
    """The column that each header stands for, by its `header_key`."""
    return {header_key(header): name for name, others in columns.items() for header in (name, *others)}


def find_header(
    text: str, known: Mapping[str, str], required: Collection[str], findings: Findings
) -> tuple[int, str, list[str]]:
    """The count of lines above the header, the separator, and the headers."""
    csv.field_size_limit(max(csv.field_size_limit(), LARGEST_FILE))  # geometry cells can be long
    best: tuple[int, list[str], list[str]] = (0, [], list(required))
    for above, line in enumerate(text[:1_000_000].split("\n")[:MOST_TITLE_LINES]):
        for separator in SEPARATORS:
            headers = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            present = {known.get(header_key(header)) for header in set(headers)}
            missing = [name for name in required if name not in present]
            if not missing and any(present):
                return above, separator, headers
            if len(missing) < len(best[2]):
                best = (above, headers, missing)
    above, headers, missing = best
    if not headers:
        cause = "no header was found" if text.strip() else "the file is empty"
        raise findings.fatal(cause, f"Start the table with a line that names {', '.join(required)}")
    cause = f"the header lacks {', '.join(missing)}; it has {some(headers, 20)}"
    raise findings.fatal(cause, "Add or rename the column", f"line {above + 1}")


def place_columns(
    headers: list[str], known: Mapping[str, str], findings: Findings, where: str
) -> dict[str, int]:
    """Two headers for one column are refused, unless the less likely is a mere stand-in."""
    places: dict[str, int] = {}
    rank = {key: number for number, key in enumerate(known)}
    keys = {place: key for place, header in enumerate(headers) if (key := header_key(header)) in known}
    for place in sorted(keys, key=lambda place: rank[keys[place]]):
        name = known[keys[place]]
        if (first := places.setdefault(name, place)) != place:
            cause = f"the columns {quoted(headers[first])} and {quoted(headers[place])} both give {name}"
            if keys[first] == keys[place] or not _STAND_INS.fullmatch(keys[place]):
                raise findings.fatal(cause, "Remove or rename one", where)
    return dict(sorted(places.items(), key=lambda item: item[1]))
