"""ENTSO-E's document of prices, as a table with a row for each step."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from xml.etree import ElementTree

from gridlane_shared.reading.findings import Findings, count, quoted, some
from gridlane_shared.reading.json_table import csv_text

MOST_STEPS = 500_000

_STEP = re.compile(r"PT([1-9]\d{0,3})([MH])")


@dataclass(frozen=True)
class _Period:
    auction: int
    begin: datetime
    end: datetime
    step: timedelta
    prices: dict[int, str]
    """By position, from 1."""
    holds: bool
    """Whether a price holds until the next one that is given."""

    def rows(self) -> Iterator[list[str]]:
        price = None
        for number in range((self.end - self.begin) // self.step):
            if price := self.prices.get(number + 1, price if self.holds else None):
                begin = self.begin + number * self.step
                yield [begin.isoformat(), (begin + self.step).isoformat(), price]


def entsoe_table(text: str, findings: Findings) -> str:
    """Where two series cover the same time, the first auction wins, and then the longer step."""
    series = _root(text, findings).findall("{*}TimeSeries")
    kinds = {
        tuple(_text(one, key) for key in ("in_Domain.mRID", "currency_Unit.name", "price_Measure_Unit.name"))
        for one in series
    }
    if len(kinds) > 1:
        cause = f"the document mixes areas or units: {some(sorted(map(' '.join, kinds)))}"
        raise findings.fatal(cause, "Download one bidding zone at a time")
    periods = [_period(one, own, findings) for one in series for own in one.findall("{*}Period")]
    if not any(period.prices for period in periods):
        raise findings.fatal("this XML holds no prices", "Give ENTSO-E's day-ahead prices, of type A44")
    if sum((period.end - period.begin) // period.step for period in periods) > MOST_STEPS:
        raise findings.fatal(
            f"the document has more than the limit of {MOST_STEPS:,} steps", "Use a shorter one"
        )
    kept: dict[tuple[datetime, datetime], _Period] = {}
    for period in sorted(periods, key=lambda own: (own.auction, -own.step)):
        kept.setdefault((period.begin, period.end), period)
    if others := len(periods) - len(kept):
        cause = (
            f"left out for covering the same time as the main auction: {count(others, 'series', 'series')}"
        )
        findings.warn(cause, "To use another, download it alone")
    _, currency, unit = kinds.pop()
    header = ["start", "end", f"price ({currency or 'EUR'}/{'kWh' if unit == 'KWH' else 'MWh'})"]
    return csv_text([header, *(row for _, period in sorted(kept.items()) for row in period.rows())])


def _root(text: str, findings: Findings) -> ElementTree.Element:
    if "<!DOCTYPE" in text:  # the only place where entities can be declared
        raise findings.fatal(
            "the XML has a DOCTYPE, which is never read", "Give the file as ENTSO-E sends it"
        )
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise findings.fatal(f"this is not valid XML: {error}", "Download it again") from None
    if reason := _text(root, "Reason/{*}text"):
        raise findings.fatal(f"ENTSO-E sent no prices, but {quoted(reason, 200)}", "Download them again")
    return root


def _text(element: ElementTree.Element, path: str) -> str:
    return element.findtext(f"{{*}}{path}", "").strip()


def _period(series: ElementTree.Element, period: ElementTree.Element, findings: Findings) -> _Period:
    where = f"series {quoted(_text(series, 'mRID'))}"
    if not (step := _STEP.fullmatch(_text(period, "resolution"))):
        cause = f"the resolution {quoted(_text(period, 'resolution'))} cannot be used"
        raise findings.fatal(cause, "Give prices by the hour or finer", where)
    try:
        begin, end = (
            datetime.fromisoformat(_text(period, f"timeInterval/{{*}}{key}")) for key in ("start", "end")
        )
        points = [
            (int(_text(one, "position")), _text(one, "price.amount")) for one in period.findall("{*}Point")
        ]
        auction = int(_text(series, "classificationSequence_AttributeInstanceComponent.position") or 1)
        if not (begin.tzinfo and end.tzinfo and begin < end) or len(dict(points)) < len(points):
            raise ValueError
    except ValueError:
        raise findings.fatal("a time or a position cannot be used", "Download it again", where) from None
    length = timedelta(minutes=int(step[1]) * (60 if step[2] == "H" else 1))
    prices = {position: price for position, price in points if price}
    return _Period(auction, begin, end, length, prices, holds=_text(series, "curveType") != "A01")
