"""Prices by period, from any table with a time and a price, and from markets' own downloads."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gridlane_shared.arrays import Floats
from gridlane_shared.errors import suggestion
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.account import record
from gridlane_shared.reading.columns import ColumnNames, chosen_place, how_to_choose
from gridlane_shared.reading.entsoe import entsoe_table
from gridlane_shared.reading.findings import Findings, quoted, some
from gridlane_shared.reading.headers import lacking
from gridlane_shared.reading.json_table import is_json, json_table
from gridlane_shared.reading.series import SeriesTable
from gridlane_shared.reading.table import table_text
from gridlane_shared.reading.units import header_words
from gridlane_shared.reading.zones import HOW_TO_NAME_ZONE

HIGHEST_PER_KWH = 2.0
"""No usual price is above this many dollars or euros a kWh, and none stays under this many a MWh."""

_PRICE_WORDS = re.compile(
    r"\b(?:\w*(?:price|preis|prijs|pris|tarif)\w*|prix|precio|prezzo|preco|cena|hinta|lb?mp|rrp|spp|rate|cost)\b"
)

_CURRENCIES = {"€": "€|euros?|eur", "£": "£|gbp|pence|p", "$": r"\$|usd|dollars?"} | {
    code: code.lower()
    for code in ("AUD", "CAD", "CHF", "CZK", "DKK", "HUF", "JPY", "NOK", "NZD", "PLN", "SEK")
}
_HUNDREDTHS = re.compile(
    r"¢|\b(?:(?:euro)?cents?|centimes?|cts?|pence|ore|rp|rappen|[cp](?= (?:\w+ )?kwh))\b"
)
_FOR_ALL = re.compile(
    r"\b(?:all|points|default|value|tou|in|per|at|for|[km]wh|mw|usd|eur|gbp|dollars?|euros?|c|cts?|cents?|p|pence)\b"
)
"""With the words for a price, those that name no point."""

_OCTOPUS = ("value_inc_vat", "value_exc_vat")


class PriceUnit(NamedTuple):
    """What a header says of its prices."""

    currency: str
    per: str
    """kWh, MWh or nothing."""
    hundredths: bool

    @classmethod
    def of(cls, header: str) -> "PriceUnit":
        """A unit that a user adds in brackets goes before the header's own."""
        added = re.search(r"\([^()]*wh\)$", header, re.IGNORECASE)
        words = header_words(added[0] if added else header)
        text = " ".join([words, *re.findall("[€£$¢]", header)])
        per = "kWh" if re.search(r"\bkwh\b", words) else "MWh" if re.search(r"\bmw[h ]|\bmw$", words) else ""
        signs = (
            sign
            for sign, own in _CURRENCIES.items()
            if (found := re.search(rf"(?<!\S)(?:{own})(?!\S)", text)) and (found[0] != "p" or per == "kWh")
        )
        return cls(next(signs, ""), per, bool(_HUNDREDTHS.search(text)))

    @property
    def factor(self) -> float:
        """To whole units a MWh. Cents are for a kWh, unless the header says otherwise."""
        return {"kWh": 1000, "MWh": 1}.get(self.per, 1000 if self.hundredths else 1) / (
            100 if self.hundredths else 1
        )

    def __str__(self) -> str:
        money = f"{'hundredths of ' * self.hundredths}{self.currency or 'the currency'}"
        return f"{money} per {'kWh' if self.factor >= 10 else 'MWh'}"


@dataclass(frozen=True, eq=False)
class Prices:
    """What a MWh costs in each period."""

    per_mwh: Floats
    currency: str
    """Its sign, or nothing if the file does not say."""


def read_prices(path: Path, horizon: Horizon, findings: Findings) -> Prices:
    """The one column of prices in a file. Any fault raises `InputError`."""
    table = open_prices(path, findings)
    return prices_in(table, *price_column(table), horizon)


def open_prices(path: Path, findings: Findings, known: ColumnNames | None = None) -> SeriesTable:
    """A table, ENTSO-E's XML or a list in JSON. Those that markets stamp in UTC get the market's clock."""
    own = replace(findings, file=str(path), problems=[])
    text, zone = table_text(path, own), None
    noun = "row" if text.lstrip().startswith("<") or is_json(text) else "line"
    if text.lstrip().startswith("<"):
        text, zone = entsoe_table(text, own), "CET"
    elif is_json(text):
        header, rows = json_table(text, own).split("\n", 1)
        zone = "Europe/London" if _OCTOPUS[0] in header else None
        text = f"{re.sub('|'.join(_OCTOPUS), lambda found: found[0] + ' (p/kWh)', header)}\n{rows}"
    if zone and not own.choices.timezone:
        own.warn(
            f"the times are turned from UTC into the market's own, {zone}", f"For others, {HOW_TO_NAME_ZONE}"
        )
        own = replace(own, choices=replace(own.choices, timezone=zone))
    return SeriesTable.of(text, known or ColumnNames((), ""), own, noun)


def price_column(table: SeriesTable) -> tuple[int, str]:
    """Its place, and its header with any unit that the user adds. Of several, the first is taken."""
    findings, headers = table.findings, table.sheet.headers
    where = f"{table.sheet.noun} {table.sheet.header_line}"
    if choice := findings.choices.columns.get("price"):
        if (place := chosen_place(choice, headers)) is None:
            cause = f"no one column is headed {quoted(choice)}; the table has {some(headers, 40)}"
            raise findings.fatal(cause, "Correct the column that is named for price", where)
        findings.choices.used.add("price")
        return place, choice if PriceUnit.of(choice).per else headers[place]
    numeric = [place for place in table.value_places if len(table.sample(place))] or table.value_places
    priced = [place for place in numeric if _looks_priced(headers[place])] or numeric[: len(numeric) == 1]
    if not priced:
        raise lacking(["price"], headers, findings, where)
    priced.sort(key=lambda place: not re.search(r"\binc(l|luding)? vat", header_words(headers[place])))
    if len(priced) > 1:
        others = some((headers[place] for place in priced[1:]), 3)
        cause = f"the prices are those of {quoted(headers[priced[0]])}, and not of {others}"
        findings.warn(cause, f"For another, add {how_to_choose('price')}")
    return priced[0], headers[priced[0]]


def prices_by_point(
    table: SeriesTable, title: str, points: ColumnNames, horizon: Horizon
) -> list[tuple[str | None, str, Floats]]:
    """Each column's `priced_point`, header and prices. A file that speaks of no point has one for all."""
    headers = {place: table.sheet.headers[place] for place in table.figure_places(points)}
    spoken = any(_speaks_of(points, header) for header in headers.values())
    if not spoken and (
        len(headers) != 1 or _looks_priced(*headers.values()) or table.findings.choices.columns
    ):
        place, header = price_column(table)
        return [(None, header, prices_in(table, place, header, horizon).per_mwh)]
    named = {place: priced_point(header, title, points, table.findings) for place, header in headers.items()}
    return [(named[at], own, prices_in(table, at, own, horizon).per_mwh) for at, own in headers.items()]


def priced_point(header: str, title: str, points: ColumnNames, findings: Findings) -> str | None:
    """The point that a column is for. None, for all others, if it says only "price" or the tariff's title."""
    point = points.find(header) or points.spelt(_bare(header))
    general = not _bare(header) or (
        _PRICE_WORDS.search(header_words(header)) and not _speaks_of(points, header)
    )
    if point is None and header != title and not general:
        mend = 'Name a point of the grid, or write "price" for all points'
        cause = f"the column {quoted(header)} is an unknown point"
        raise findings.fatal(cause, suggestion(_bare(header), points.names) or mend)
    return point


def _bare(header: str) -> str:
    """The words of a header that are no unit, and do not just say that it is a price."""
    return " ".join(_FOR_ALL.sub("", _PRICE_WORDS.sub("", header_words(header))).split())


def _speaks_of(points: ColumnNames, header: str) -> bool:
    return bool(points.find(header)) or points.resembles(_bare(header))


def _looks_priced(header: str) -> bool:
    """Whether a header speaks of a price, by its words or its unit."""
    unit = PriceUnit.of(header)
    return bool(_PRICE_WORDS.search(header_words(header)) or unit.currency or unit.hundredths)


def prices_in(table: SeriesTable, place: int, header: str, horizon: Horizon) -> Prices:
    """One column. Its unit is judged on the whole file, so that no date is refused for being cheap."""
    unit, name = PriceUnit.of(header), table.sheet.headers[place]
    (values,) = table.read({name or "price": place}, horizon, signed=True).values()
    if not (unit.per and header == table.findings.choices.columns.get("price") != name):
        require_likely_prices(name, unit, [*table.sample(place), *values], table.findings)
    record(table.findings.file, f"read prices from {quoted(name)}, in {unit}")
    return Prices(values * unit.factor, unit.currency)


def require_likely_prices(header: str, unit: PriceUnit, values: Sequence[float], findings: Findings) -> None:
    """Refuse figures that make sense only for the other of kWh and MWh."""
    sizes, money = np.abs(values) * unit.factor, unit.currency or "$"
    if 0 < sizes.max() < HIGHEST_PER_KWH and unit.factor == 1:
        likely, cause = "kWh", f"prices are read as {money}/MWh, but these look like {money}/kWh"
        cause += f": the highest is {sizes.max():g}"
    elif unit.factor > 1 and money in "$€£" and (usual := np.median(sizes) / 1000) > HIGHEST_PER_KWH:
        likely = "MWh"
        cause = f"the column {quoted(header)} is in {money}/kWh, but {usual:g} looks like {money}/MWh"
    else:
        return
    mend = f"If so, write that in the header, or add {how_to_choose('price', f'{header} ({money}/{likely})')}"
    raise findings.fatal(cause, mend)
