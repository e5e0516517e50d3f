"""The stretch of time that a scenario covers, and figures that vary over it.

Inside the solvers every figure is an array whose last axis is the period. An hour is a horizon of one period.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from itertools import repeat
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np

from gridlane_shared.arrays import Bools, Floats

if TYPE_CHECKING:
    from gridlane_shared.records import Record

MOST_PERIODS = 672
_MOST_SPANS = 6

RecordT = TypeVar("RecordT", bound="Record")

Figure = float | list[float]
"""A result as users get it: one number for a scenario without ``[time]``, and else one for each period."""


@dataclass(frozen=True)
class Horizon:
    """Periods of equal length. They repeat, like a typical day."""

    periods: int = 1
    minutes: float = 60.0
    """The length of one period."""
    start: datetime | None = None
    """The local date and time at which the first period begins. Without one it is some midnight."""
    stated: bool = True
    """False for the one hour of a scenario without ``[time]``, whose figures are plain numbers."""

    @property
    def period_hours(self) -> float:
        """The length of one period: what turns MW into MWh, and $/h into dollars."""
        return self.minutes / 60

    @property
    def hours(self) -> float:
        """The length of the whole horizon."""
        return self.periods * self.period_hours

    @property
    def start_hour(self) -> float:
        """The hours from the last midnight to the start."""
        start = self.start or datetime.min
        return (start - datetime.combine(start, time.min)) / timedelta(hours=1)

    @property
    def format(self) -> Literal[1, 2]:
        """The format of saved results: 1 has plain numbers, and 2 has lists by period."""
        return 2 if self.stated else 1

    @property
    def labels(self) -> tuple[str, ...]:
        """When each period begins, for people to read."""
        first = self.start or datetime.min
        begins = [first + timedelta(minutes=self.minutes * period) for period in range(self.periods)]
        if begins[-1].date() == first.date():
            return tuple(f"{moment:%H:%M}" for moment in begins)
        if self.start:
            return tuple(f"{moment:%Y-%m-%d %H:%M}" for moment in begins)
        return tuple(f"day {(moment - first).days + 1} {moment:%H:%M}" for moment in begins)

    def at(self, chosen: Bools) -> str:
        """Words to end a clause with, as in `` at 07:00, 16:00 to 18:00``. An hour needs none."""
        if not self.stated:
            return ""
        labels = self.labels
        edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
        spans = [
            labels[first] + f" to {labels[end - 1]}" * (end > first + 1) for first, end in edges.tolist()
        ]
        more = int((edges[_MOST_SPANS:] @ [-1, 1]).sum())
        return f" at {', '.join(spans[:_MOST_SPANS])}" + f" and {more:,} more periods" * (more > 0)

    def number(self, period: int) -> int | None:
        """What results call a period that is counted from 0. An hour's has no number."""
        return period + 1 if self.stated else None

    def matches(self, other: "Horizon") -> bool:
        """Whether both cover the same periods. One without a start fits any that begins at midnight."""
        if (self.periods, self.minutes) != (other.periods, other.minutes):
            return False
        if self.start and other.start:
            return self.start == other.start
        start = self.start or other.start
        return start is None or start.time() == time.min or not (self.stated and other.stated)

    def figure(self, by_period: Floats) -> Figure:
        """One value for each period, in the form that results take."""
        values: list[float] = by_period.tolist()
        return values if self.stated else values[0]

    def rows(self, rows: Floats) -> list[Figure]:
        """Each row of an array by period, in the form that results take."""
        values: list[Figure] = (rows if self.stated else rows[:, 0]).tolist()
        return values

    def figures(self, names: Iterable[str], rows: Floats) -> dict[str, Figure]:
        """An array of shape (names, periods), in the form that results take."""
        return dict(zip(names, self.rows(rows), strict=True))

    def records(self, kind: type[RecordT], **columns: Any) -> tuple[RecordT, ...]:
        """A checked record for each row of these columns. There may be thousands, so no Python runs for each.

        An array by period gives figures, and None where a row is not finite throughout, as a missing limit.
        """
        kind.model_rebuild()
        cells = zip(*map(self._cells, columns.values()), strict=True)
        rows = map(dict, map(zip, repeat(tuple(columns)), cells))
        return tuple(map(kind.__pydantic_validator__.validate_python, rows))

    def _cells(self, column: Any) -> Any:
        if not isinstance(column, np.ndarray):
            return column
        if column.ndim == 1:
            return column.tolist()
        finite = np.asarray(np.isfinite(column).all(axis=1)).tolist()
        return [figure if kept else None for figure, kept in zip(self.rows(column), finite, strict=True)]

    def array(self, figures: Iterable[float | Sequence[float] | Floats | None]) -> Floats:
        """Figures in the shape (figures, periods). A plain number holds for every period; None is NaN."""
        given = list(figures)
        rows = np.empty((len(given), self.periods))
        for index, figure in enumerate(given):
            rows[index] = figure
        return rows

    def __str__(self) -> str:
        if not self.stated:
            return "one hour, with no [time]"
        since = f" from {self.start:%Y-%m-%d %H:%M}" if self.start else ""
        return f"{self.periods} period{'s' * (self.periods != 1)} of {self.minutes:g} minutes{since}"


HOUR = Horizon(stated=False)
"""The horizon of a scenario without ``[time]``."""


def by_period(figure: float | Sequence[float]) -> Floats:
    """A figure of a result as an array with one value for each period."""
    return np.atleast_1d(np.asarray(figure, dtype=np.float64))


def summed(figures: Mapping[str, Figure], horizon: Horizon) -> Floats:
    """The sum of these figures in each period."""
    return np.asarray(horizon.array(figures.values()).sum(axis=0))
