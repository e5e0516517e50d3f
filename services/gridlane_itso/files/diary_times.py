"""The times of diaries, put in order round a horizon that repeats."""

from collections.abc import Callable

import numpy as np

from gridlane_itso.files.clock import read_hours
from gridlane_itso.model import DAY_HOURS
from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.entries import Place
from gridlane_shared.reading.table import Table

Refuse = Callable[[Bools, Callable[[int], str], str], None]
"""Notes a fault of some rows, with its cause by row and its mend."""

_KEYS = ("depart", "arrive")
_ROUNDING_HOURS = 1e-9


def read_times(
    table: Table, first_row: Ints, horizon: Horizon, refuse: Refuse
) -> tuple[Floats, Floats, Floats, Bools]:
    """By row, the rising hours of departure, arrival and leaving. By vehicle, whether they come every day.

    A time that is earlier than the one before has passed midnight, or the horizon's end. That is believed
    only if it is then less than half a cycle later: otherwise the rows are more likely out of order.
    """
    hours, clock = (
        np.column_stack(part).ravel()
        for part in zip(*(_column(table, key, horizon) for key in _KEYS), strict=True)
    )
    first, sizes = 2 * first_row[:-1], 2 * np.diff(first_row)
    daily = np.logical_or.reduceat(clock, first) & (horizon.hours > DAY_HOURS)
    every_day = np.repeat(daily, sizes)

    def refuse_once(faulty: Bools, cause: Callable[[int], str], mend: str) -> None:
        """At each vehicle's first faulty time."""
        places = np.flatnonzero(faulty)
        places = places[np.unique(np.searchsorted(first, places, "right"), return_index=True)[1]]
        at = dict(zip((places // 2).tolist(), places.tolist(), strict=True))
        refuse(np.isin(np.arange(len(table)), places // 2), lambda row: cause(at[row]), mend)

    def written(place: int) -> str:
        return f"{_KEYS[place % 2]}s at {table.texts(_KEYS[place % 2])[place // 2]}"

    mixed = every_day & ~clock & ~np.isnan(hours)
    refuse_once(mixed, lambda _: "mixes clock times with others", "Give clock times for every day, or none")
    if abs(horizon.hours / DAY_HOURS - round(horizon.hours / DAY_HOURS)) > _ROUNDING_HOURS:
        cause = f"has clock times, which hold for every day, and {horizon.hours:g} hours are no whole days"
        refuse_once(every_day, lambda _: cause, "Make the horizon whole days, or give hours from the start")
    cycle, step = np.where(every_day, DAY_HOURS, horizon.hours), np.diff(hours, prepend=0.0)
    step[first] = 0.0
    wraps = step < -_ROUNDING_HOURS
    by_clock = clock & (np.diff((hours + horizon.start_hour) % DAY_HOURS, prepend=0.0) >= 0)
    turns = np.cumsum(wraps)
    hours = hours + cycle * (turns - np.repeat(turns[first], sizes))
    again = np.repeat(hours[first], sizes) + cycle
    backward = wraps & ~by_clock & (step + cycle >= cycle / 2)
    refuse_once(
        (backward | (hours > again + _ROUNDING_HOURS))
        & ~np.repeat(np.logical_or.reduceat(mixed, first), sizes),
        lambda place: (
            f"{written(place)}, "
            + (
                f"before it {written(place - 1)}"
                if backward[place]
                else "when its first trip has begun again"
            )
        ),
        "Put its trips in order, and let none overlap",
    )
    depart, arrive = hours[::2], np.maximum(hours[1::2], hours[::2])
    leave = np.roll(depart, -1)
    leave[first_row[1:] - 1] = again[first]
    return depart, arrive, np.maximum(leave, arrive), daily


def _column(table: Table, key: str, horizon: Horizon) -> tuple[Floats, Bools]:
    """Hours from the start, with NaN in bad cells, and which of them were clock times."""
    texts, hours = table.texts(key), table.values(key)
    clock = np.zeros(len(table), np.bool_)
    known: dict[str, tuple[float, bool]] = {}
    for row in np.flatnonzero(~((hours >= 0) & (hours <= horizon.hours))).tolist():
        if (text := texts[row]) not in known and not table.findings.full:
            cell = text if np.isnan(hours[row]) else float(hours[row])
            known[text] = read_hours(cell, horizon, Place(table.findings, table.where(row)), key)
        hours[row], clock[row] = known.get(text, (np.nan, False))
    return hours, clock
