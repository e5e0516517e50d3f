"""Times in a ``roads.toml``: hours from the start, clock times, or dates with a time."""

import math
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import Annotated

from pydantic import BeforeValidator, WithJsonSchema
from pydantic_core import PydanticCustomError

from gridlane_itso.model import DAY_HOURS
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.entries import Place
from gridlane_shared.reading.findings import quoted
from gridlane_shared.reading.forms import fault
from gridlane_shared.reading.moments import iso_moment, since_midnight
from gridlane_shared.reading.numbers import LARGEST_NUMBER

_HOUR = timedelta(hours=1)
_ROUNDING_HOURS = 1e-9


def _when(written: object) -> float | timedelta | datetime:
    if isinstance(written, int | float) and not isinstance(written, bool) and 0 <= written <= LARGEST_NUMBER:
        return float(written)
    if isinstance(written, str | time) and (clock := since_midnight(str(written))) is not None:
        return clock
    moment = iso_moment(str(written)) if isinstance(written, str | datetime) else None
    if moment and ":" in str(written) and not moment.tzinfo:
        return moment
    mend = 'Give hours from the start, such as 19.5, or a clock time, such as "19:30"'
    raise fault(
        f"{'so large a number' if type(written) is int and written > 0 else quoted(written)} is no time", mend
    )


When = Annotated[object, BeforeValidator(_when), WithJsonSchema({"type": ["number", "string"]})]
"""Validated to hours from the start, a `timedelta` since midnight, or a `datetime`."""


@dataclass(frozen=True)
class Span:
    """Hours from the start. An `end` at or before `begin` wraps round."""

    begin: float
    end: float
    daily: bool
    """Whether it comes again every 24 hours."""


def read_span(times: dict[str, object], horizon: Horizon, place: Place) -> Span | None:
    """The span between two times, given by key, or None with the fault noted.

    On a horizon of more than a day, clock times hold for every day.
    """
    clocks = [isinstance(when, timedelta) for when in times.values()]
    daily = any(clocks) and horizon.hours > DAY_HOURS
    if daily and not all(clocks):
        mend = "Give two clock times for every day, or two counts of hours from the start for once"
        place.refuse([*times][-1], f"only one of {' and '.join(times)} is a clock time", mend)
        return None
    hours = []
    for key, when in times.items():
        if (found := _hours(when, horizon, place, key)) is None:
            return None
        hours.append(found)
    return Span(hours[0], hours[1], daily)


def read_hours(cell: str | float, horizon: Horizon, place: Place, key: str) -> tuple[float, bool]:
    """A cell's hours from the start, or NaN with the fault noted, and whether it is a clock time."""
    try:
        when = _when(cell)
    except PydanticCustomError as error:
        place.refuse(key, error.message(), (error.context or {})["mend"])
        return math.nan, False
    hours = _hours(when, horizon, place, key)
    return math.nan if hours is None else hours, isinstance(when, timedelta)


def _hours(when: object, horizon: Horizon, place: Place, key: str) -> float | None:
    mend = (
        f"Give a time within the {horizon.hours:g} hours" if horizon.stated else "Add [time] with its periods"
    )
    if isinstance(when, timedelta):
        hours, shown = (when / _HOUR - horizon.start_hour) % DAY_HOURS, f"{datetime.min + when:%H:%M}"
    elif isinstance(when, datetime) and horizon.start:
        hours, shown = (when - horizon.start) / _HOUR, f"{when:%Y-%m-%d %H:%M}"
    elif isinstance(when, float):
        hours, shown = when, f"hour {when:g}"
        if horizon.stated and when < 2 * horizon.hours:
            mend += f". They repeat, so {when - horizon.hours:g} is the same time"
    else:
        place.refuse(key, "a date is given, and [time] has no start", "Add start, or give a clock time")
        return None
    if not 0 <= hours <= horizon.hours + _ROUNDING_HOURS:
        place.refuse(key, f"{shown} lies outside the horizon, which is {horizon}", mend)
        return None
    return min(hours, horizon.hours)
