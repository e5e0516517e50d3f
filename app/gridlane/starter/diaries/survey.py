"""The US National Household Travel Survey. A vehicle's day is the trips that its household drove in it."""

import datetime
import re
from pathlib import Path

import numpy as np

from gridlane.starter.diaries.days import DAY_HOURS, HOME, OTHER, WORK, Days, Diary, Trip
from gridlane.starter.diaries.packed import unpacked_text
from gridlane_itso.files.units import KM
from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.moments import clock_minutes
from gridlane_shared.reading.table import Table, has_header, parse_table

_FIRST_HOUR = 4
"""The survey's day runs from this hour to the same on the next."""

_NEEDED = ("HOUSEID", "VEHID", "DRVR_FLG", "STRTTIME", "ENDTIME", "TRPMILES", "WHYTO")
_OTHERS = ("WHYFROM", "WTTRDFIN", "TRAVDAY", "VEHTYPE")
_HOUSEHOLD = ("WTHHFIN", "HHVEHCNT", "TRAVDAY")
_HOUSEHOLD_FILE = re.compile(r"(hh(v\d)?pub|households?)\.csv(\.gz)?", re.IGNORECASE)
_PLACES = {1: HOME, 2: HOME, 3: WORK}
_NO_CARS = (6, 7, 97)
"""The vehicle types: motorhome, motorcycle, and something else."""

_WEEKEND = (1, 7)
_NOT_THE_HOUSEHOLDS = 97


def is_survey(text: str) -> bool:
    """Whether a table is one of the survey's."""
    return has_header(text, {"HOUSEID": ()}, ["HOUSEID"])


def read_survey(path: Path, text: str, date: datetime.date | None, findings: Findings) -> Days:
    """Its weekdays, or its weekends for a date that is one. A vehicle weighs the mean of its trips."""
    table = parse_table(text, dict.fromkeys((*_NEEDED, *_OTHERS), ()), _NEEDED, findings)
    vehicle = table.values("VEHID")
    table = table.select((table.values("DRVR_FLG") == 1) & (vehicle >= 1) & (vehicle < _NOT_THE_HOUSEHOLDS))
    weekend = date is not None and date.weekday() >= 5
    depart, arrive = _hours(table, "STRTTIME"), _hours(table, "ENDTIME")
    columns = (
        *(table.values("VEHID"), depart, np.where(arrive < depart, arrive + DAY_HOURS, arrive)),
        *(table.values("TRPMILES") * KM["mi"], table.values("WHYTO"), table.values("WHYFROM")),
        table.numbers("WTTRDFIN", blank=365) / 365,
        *(_on(table, weekend), np.isin(table.values("VEHTYPE"), _NO_CARS)),
    )
    diaries: dict[str, Diary] = {}
    other_days = f"surveyed on a {'weekday' if weekend else 'weekend'}"
    rows = zip(table.names("HOUSEID"), *(column.tolist() for column in columns), strict=True)
    for house, number, begin, end, km, why_to, why_from, weight, wanted, no_car in rows:
        name = f"{house}-{number:g}"
        diary = diaries.setdefault(name, Diary(name))
        came_from = _PLACES.get(why_from, OTHER) if why_from > 0 else ""
        diary.trips.append(
            Trip(begin, end, km if km >= 0 else np.nan, _PLACES.get(why_to, OTHER), came_from=came_from)
        )
        diary.weight += (weight - diary.weight) / len(diary.trips)
        diary.left_out = other_days if not wanted else "no car" if no_car else ""
    for diary in diaries.values():
        diary.trips.sort(key=lambda trip: trip.depart)  # the survey lists them by driver
    driven = sum(diary.weight for diary in diaries.values() if diary.left_out != other_days)
    fleet = _fleet(path, weekend, findings) if "WTTRDFIN" in table.cells else 0.0
    if not fleet:
        mend = "To count them, put its table of households beside the trips, as hhv2pub.csv or households.csv"
        findings.warn("the survey's trips do not tell how many cars stayed at home, so none do", mend)
    idle_share = max(1 - driven / fleet, 0.0) if fleet else 0.0
    return Days("the National Household Travel Survey", list(diaries.values()), idle_share, is_sample=True)


def _hours(table: Table, column: str) -> Floats:
    """A spreadsheet may have dropped the zeros of a time such as 0030."""
    hours = (
        np.array([clock_minutes(text and text.zfill(4)) for text in table.names(column, required=False)]) / 60
    )
    return np.where(hours < _FIRST_HOUR, hours + DAY_HOURS, hours)


def _on(table: Table, weekend: bool) -> Bools:
    day = table.values("TRAVDAY")
    return np.asarray((np.isin(day, _WEEKEND) == weekend) | np.isnan(day))


def _fleet(trips: Path, weekend: bool, findings: Findings) -> float:
    """The weighted count of all vehicles on such days, or 0 if there is no table of households."""
    path = next((own for own in sorted(trips.parent.iterdir()) if _HOUSEHOLD_FILE.fullmatch(own.name)), None)
    if path is None:
        return 0.0
    findings = findings.about(path)
    table = parse_table(unpacked_text(path, findings), dict.fromkeys(_HOUSEHOLD, ()), _HOUSEHOLD, findings)
    return float(np.nansum((table.numbers("WTHHFIN") * table.numbers("HHVEHCNT"))[_on(table, weekend)]))
