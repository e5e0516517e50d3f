"""Finding the line that heads a table, below any titles."""

import csv
from collections import Counter
from collections.abc import Collection, Mapping

from gridlane_shared.errors import InputError
from gridlane_shared.reading.columns import how_to_choose
from gridlane_shared.reading.findings import Findings, some
from gridlane_shared.reading.text import LARGEST_FILE
from gridlane_shared.reading.units import header_key

SEPARATORS = ",;\t|"
MOST_TITLE_LINES = 50

Header = tuple[int, str, list[str]]
"""The count of lines above a header, the separator, and the headers."""


def likeliest_header(
    text: str, known: Mapping[str, str], required: Collection[str], findings: Findings
) -> Header:
    """The first line with every required header, or else that with most, or else the first of full width."""
    csv.field_size_limit(max(csv.field_size_limit(), LARGEST_FILE))  # geometry cells can be long
    splits: list[tuple[int, Header]] = []
    for above, line in enumerate(text[:1_000_000].split("\n")[:MOST_TITLE_LINES]):
        for separator in SEPARATORS:
            headers = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            present = {known.get(header_key(header)) for header in set(headers)} - {None}
            if present and present.issuperset(required):
                return above, separator, headers
            splits.append((len(present), (above, separator, headers)))
    shapes = Counter((separator, len(cells)) for _, (_, separator, cells) in splits if len(cells) > 1)
    usual = max(shapes, key=lambda shape: (shapes[shape], shape[1]), default=("", 0))
    most, best = max(splits, key=lambda split: split[0])
    if most and len(best[2]) >= usual[1] - 1:
        return best
    for _, (above, separator, cells) in splits:
        if separator == usual[0] and 2 * sum(map(bool, cells)) > usual[1] and len(cells) >= usual[1] - 1:
            return above, separator, cells
    cause = "no header was found" if text.strip() else "the file is empty"
    raise findings.fatal(cause, f"Start the table with a line that names {', '.join(required)}")


def lacking(missing: list[str], headers: list[str], findings: Findings, where: str) -> InputError:
    """The error for columns that nothing matches."""
    cause = f"the header lacks {', '.join(missing)}; it has {some(headers, 40)}"
    return findings.fatal(cause, f"Add or rename the column, or add {how_to_choose(missing[0])}", where)
