"""The ``[time]`` table, which both operators' files have."""

from datetime import date, datetime, time
from typing import Annotated

from pydantic import BeforeValidator, Field, WithJsonSchema

from gridlane_shared.horizon import HOUR, MOST_PERIODS, Horizon
from gridlane_shared.reading.findings import Findings, quoted
from gridlane_shared.reading.forms import Form, fault, validate
from gridlane_shared.reading.moments import iso_moment

Start = datetime | date | str
"""A local date and time. A date alone means its midnight, and text is in the ISO form."""

LONGEST_PERIOD_MINUTES = 366 * 24 * 60
YEARS = range(1000, 9000)


def _start(written: object) -> datetime:
    mend = "Give a local date and time, such as 2020-10-22T00:00:00"
    moment = iso_moment(written.strip()) if isinstance(written, str) else written
    if not isinstance(moment, date) or moment.year not in YEARS:
        raise fault(f"{quoted(written)} is no date and time", mend)
    if not isinstance(moment, datetime):
        return datetime.combine(moment, time.min)
    if moment.tzinfo:
        raise fault(f"{moment.isoformat()} has a time zone", mend)
    return moment


class TimeForm(Form):
    """The periods that the scenario covers. They repeat, like a typical day."""

    periods: Annotated[int, Field(ge=1, le=MOST_PERIODS)] = 1
    """How many periods there are."""
    minutes: Annotated[float, Field(ge=1, le=LONGEST_PERIOD_MINUTES)] = 60.0
    """The length of one period."""
    start: Annotated[datetime, BeforeValidator(_start), WithJsonSchema({"type": "string"})] | None = None
    """A local date and time. It labels the periods, and picks their rows from longer series."""


def read_time(written: object, findings: Findings, start: Start | None = None) -> Horizon | None:
    """The horizon of a file's ``time`` key, which is None if it has none. None comes back for a fault.

    A `start` replaces the file's own.
    """
    if written is None and start is None:
        return HOUR
    if written is None:
        findings.refuse("a start is given, and the file has no [time]", "Add [time] with its periods", "time")
        return None
    form = time_form(written, findings, start)
    return Horizon(form.periods, form.minutes, form.start) if form else None


def time_form(written: object, findings: Findings, start: Start | None = None) -> TimeForm | None:
    """The keys of ``[time]``, or None with their faults noted."""
    if start is not None and isinstance(written, dict):
        written = written | {"start": start}
    return validate(TimeForm, written, findings, lambda key: f"time.{key}" if key else "time")
