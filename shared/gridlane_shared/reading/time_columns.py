"""Which columns of a series tell the time, by their headers and what they hold."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from functools import cached_property

from gridlane_shared.reading.columns import Columns, Wanted, chosen_place, how_to_choose, match_columns
from gridlane_shared.reading.findings import Findings, some
from gridlane_shared.reading.moments import BEGINNING, ENDING, is_stamp, read_cell
from gridlane_shared.reading.units import header_key, header_words, unbracketed
from gridlane_shared.reading.zones import header_zone, zone_named

TIME_WORDS = re.compile(
    rf"\b(?:{BEGINNING}|{ENDING}|\w*(?:time|date|datum|zeit|stamp)|snapshot|hour|mtu|fecha|dato|data\b|utc|unix)"
)
ZONE = Wanted(("time zone", "tz", "start time zone", "arrival time zone", "Zeitzone", "fuseau horaire"))

_HOUR_ENDS = ("hour ending", "HE", "OPR_HR", "hour number", "hour end", "delivery hour", "trade hour")
_HOUR = Wanted(
    (
        *_HOUR_ENDS,
        "hour beginning",
        "hour of day",
        "hr",
        "Stunde",
        "heure",
        "hora",
        "ora",
        "uur",
        "godzina",
    )
)
_PERIOD = Wanted(
    (
        *("settlement period", "trading period", "interval", "OPR_INTERVAL", "delivery interval"),
        *("Periode", "période", "periodo", "PTU", "ISP"),
    )
)
_COUNTS: Columns = {
    "year": ("Jahr", "année", "año", "anno", "jaar"),
    "month": ("Monat", "mois", "mes", "mese", "maand"),
    "day": ("Tag", "jour", "día", "giorno", "dag"),
    "hour": _HOUR,
    "minute": (),
    "period": _PERIOD,
    "zone": ZONE,
    "repeat": ("DSTFlag", "repeated hour flag"),
}
_COUNT = re.compile(r"\D{0,3}\d{1,3}(?:[.,]0)?\D?")
_BESIDE_A_DATE: Columns = {
    "hour": replace(_HOUR, words=r"(?:hour|hr|he|hb|stunde|heure|hora|uur)\b", holds=_COUNT.fullmatch),
    "period": replace(
        _PERIOD, words=r"(?:period|periode|periodo|interval|sp|slot)\b", holds=_COUNT.fullmatch
    ),
}
"""Where dates repeat and have no time, something must count their parts, and a word is enough."""

_INDEX_HEADERS = ("time", "timestamp", "datetime", "snapshot", "snapshots")
TIME_HEADERS = (*_INDEX_HEADERS, "date", "start", "year", "month", "day", "period", "hour", "hourending")
"""The `header_key`s that show a line to be the header of a series."""

_SPACED = re.compile(r"\s+(?:[-–—]|to|bis)\s+|[–—]|(?<=[\dZ])/(?=\d{4}-)")
_TIGHT = re.compile(r"(.*\d:\d\d|\d\d?)-(\d\d?(?::\d\d)?)")


@dataclass(frozen=True)
class TimeColumns:
    """The columns that are read, by role: time, end, date, index, and those of `_COUNTS`."""

    places: dict[str, int]
    headers: dict[str, str]
    """Each with what the user added to it."""
    spare: set[int]
    """Those that tell the time once more."""

    def _says(self, pattern: str, *roles: str) -> bool:
        return any(re.search(rf"\b(?:{pattern})", header_words(self.headers.get(role, ""))) for role in roles)

    @cached_property
    def zone(self) -> tzinfo | None:
        """The one that a header states."""
        stated = (header_zone(self.headers.get(role, "")) for role in ("time", "end", "date", "hour"))
        return next(filter(None, stated), None)

    @property
    def says_beginning(self) -> bool:
        return self._says(BEGINNING, "time", "hour")

    @property
    def hour_ends(self) -> bool:
        """Whether hours are numbered by their end."""
        header = self.headers.get("hour", "")
        return _is_end(header) or header_key(unbracketed(header)) in map(header_key, _HOUR_ENDS)

    @property
    def period_minutes(self) -> float | None:
        """Britain settles by the half hour."""
        return 30.0 if self._says("settlement", "period") else None

    @property
    def clock(self) -> tzinfo | None:
        """The zone whose changes of clocks the rows follow, where the headers show it."""
        return zone_named("Europe/London") if self.period_minutes and not self.zone else self.zone


def split_ranges(texts: Sequence[str]) -> tuple[list[str], list[str]] | None:
    """The two ends of cells such as ``00:00 - 01:00``. In ``13:00-08:00`` the end may be a zone's offset."""
    if _SPACED.search(texts[0]):
        pairs = [(*_SPACED.split(text, 1), "")[:2] for text in texts]
    elif _TIGHT.fullmatch(texts[0]):
        pairs = [found.group(1, 2) if (found := _TIGHT.fullmatch(text)) else (text, "") for text in texts]
        clocks, ends = {first[-5:] for first, _ in pairs}, {end for _, end in pairs}
        if 2 * len(ends) <= len(clocks) or (len(ends) < 3 and read_cell(pairs[0][0]).dated):
            return None
    else:
        return None
    firsts, lasts = (
        [f"{text}:00" if text.isdigit() else text for text in side] for side in zip(*pairs, strict=True)
    )
    return firsts, lasts


def find_time_columns(
    headers: Sequence[str],
    rows: Sequence[Sequence[str]],
    named: Collection[int],
    findings: Findings,
    where: str,
) -> TimeColumns:
    """From a sample of rows. Columns that are `named` after something count nothing.

    Of several ways to tell the time, the local clock goes before UTC, and stamps before counts.
    """
    chosen = {
        role: place
        for role in ("time", "end", "date")
        if (place := chosen_place(findings.choices.columns.get(role, ""), headers)) is not None
    }
    findings.choices.used.update(chosen)
    offers: dict[str, list[int]] = {}
    for place, header in enumerate(headers):
        if role := _role(header, [row[place] for row in rows if place < len(row)], place in named):
            offers.setdefault(role, []).append(place)
    stamped = {place for own in offers.values() for place in own} | set(chosen.values())
    rest = ["" if place in stamped or place in named else header for place, header in enumerate(headers)]
    days = [row[offers["date"][0]] for row in rows] if offers.keys() == {"date"} else []
    wanted = {**_COUNTS, **_BESIDE_A_DATE} if len(set(days)) < len(days) else _COUNTS
    counts = {role: own.place for role, own in match_columns(rest, rows, wanted, findings, (), where).items()}
    local = {
        role: kept
        for role, own in offers.items()
        if (kept := [place for place in own if header_zone(headers[place]) != UTC])
    }
    if local.keys() & {"time", "end"} or ("date" in local and counts.keys() & {"hour", "period"}):
        offers = local
    if chosen.keys() & {"time", "end"}:
        offers = {"date": offers["date"]} if "date" in offers else {}
    places = {role: own[0] for role, own in offers.items()} | chosen
    for role, own in offers.items():
        ends_too = role == "date" and any(_is_end(headers[place]) for place in own[1:])
        if role not in chosen and not ends_too and any(row[own[0]] != row[own[-1]] for row in rows):
            cause = f"the columns {some(headers[place] for place in own)} both give the time"
            raise findings.fatal(cause, f"Remove one, or add {how_to_choose(role, headers[own[0]])}", where)
    if "date" in places and 0 < len(counts.keys() & {"year", "month", "day"}) < 3:
        counts = {role: place for role, place in counts.items() if role not in ("year", "month", "day")}
    if 0 < len(dates := counts.keys() & {"year", "month", "day"}) < 3:
        raise findings.fatal(f"the date has only {some(sorted(dates))}", "Give Year, Month and Day", where)
    spare = stamped | set(counts.values())
    unread = ("hour", "minute", "period", "repeat") if places.keys() & {"time", "end"} else ("repeat",)
    places |= {role: place for role, place in counts.items() if role not in unread}
    indexed = header_key(headers[0]) in ("", "unnamed0", *_INDEX_HEADERS)
    if indexed and not ({0} & {*spare, *named}) and rows[0][0].isdigit():
        places["index"] = 0
    said = {role: headers[place] for role, place in places.items()}
    said |= {role: f"{findings.choices.columns[role]}{' (start)' * (role == 'time')}" for role in chosen}
    return TimeColumns(places, said, spare | set(places.values()))


def _is_end(header: str) -> bool:
    words = header_words(header)
    is_end = re.search(rf"\b(?:{ENDING})", words) and not re.search(rf"\b(?:{BEGINNING})", words)
    return bool(is_end) or header == "SETTLEMENTDATE"  # as Australia's market heads the end of an interval


def _role(header: str, texts: list[str], named: bool) -> str | None:
    """A number is a date only under a header that speaks of time."""
    if not texts:
        return None
    if ranges := split_ranges(texts):
        return "time" if all(is_stamp(side[0]) for side in ranges) else None
    cells = [read_cell(text) for text in texts]
    counted = not named and TIME_WORDS.search(header_words(header)) and all(cell.dated for cell in cells)
    if not (is_stamp(texts[0]) or counted):
        return None
    if cells[0].dated and not any(cell.minutes > 0 or cell.zone for cell in cells):
        return "date"
    return "end" if _is_end(header) else "time"
