"""Which of a PyPSA network's snapshots are the periods, and what each weighs."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from gridlane_ipso.files.pypsa.parts import as_numbers
from gridlane_ipso.files.pypsa.stored import Stored, StoredTable
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import HOUR, MOST_PERIODS, Horizon
from gridlane_shared.reading.findings import Findings, count
from gridlane_shared.reading.numbers import LARGEST_NUMBER, SMALLEST_SIZE
from gridlane_shared.reading.stamps import is_stamp
from gridlane_shared.reading.time import LONGEST_PERIOD_MINUTES, YEARS, Start, time_form


@dataclass(frozen=True, eq=False)
class Window:
    """The snapshots of a horizon."""

    chosen: slice
    total: int
    weights: Floats | None
    """How many times each period's cost counts, where those differ."""
    store_hours: Floats
    budget_hours: Floats
    """The hours for which each period fills stores, and counts towards limits on energy and CO2."""


class Snapshots:
    """PyPSA weighs each snapshot in hours: once for costs, once for stores and once for generators' sums."""

    def __init__(self, stored: Stored) -> None:
        table = stored.tables.get("snapshots") or StoredTable(["now"], stored.findings)
        self._findings, self.total = table.findings, len(table.names)
        if not self.total:
            raise table.findings.fatal("the network has no snapshots", "Add one", "snapshots")
        labels = table.columns["snapshot"]().tolist() if "snapshot" in table.columns else table.names
        self._moments = _moments([str(label) for label in labels])
        if not self._moments and is_stamp(str(labels[0])):
            mend = "Write them like 2020-10-22 13:00, so that start can pick among them"
            table.findings.warn(
                "the snapshots' times cannot be read, and are only counted", mend, "snapshots"
            )
        self._cost, self._store, self._budget = (
            _weights(table, key) for key in ("objective", "stores", "generators")
        )

    def horizon(self, written: object, findings: Findings, start: Start | None) -> Horizon | None:
        """All snapshots, or those that ``[time]`` picks. A period is as long as its cost weighs."""
        form = time_form({} if written is None else written, findings, start)
        if form is None:
            return None
        first = self._first(form.start)
        if first is None:
            cause = f"no snapshot is at {form.start}: they run from {self._moments[0]} to {self._moments[-1]}"
            findings.refuse(cause, "Give the time of one of them", "time.start")
            return None
        left = self.total - first
        periods = form.periods if "periods" in form.model_fields_set else left
        if periods > min(left, MOST_PERIODS):
            cause = f"the network has {count(left, 'snapshot')}{' from the start' * bool(first)}"
            cause += (
                f" for {periods} periods" if periods > left else f", and the limit is {MOST_PERIODS} periods"
            )
            findings.refuse(
                cause, "Pick some with periods and start, under [time] in a grid.toml", "time.periods"
            )
            return None
        chosen = slice(first, first + periods)
        minutes = form.minutes if "minutes" in form.model_fields_set else self._weighed_minutes(chosen)
        if not np.isclose(minutes, [self._weighed_minutes(chosen), self._step_minutes(chosen)]).any():
            cause = f"the snapshots are {self._weighed_minutes(chosen):g} minutes long, and not {minutes:g}"
            findings.refuse(cause, "Leave minutes out, or resample the network in PyPSA", "time.minutes")
            return None
        if written is None and start is None and (self.total, minutes) == (1, 60):
            return HOUR
        return Horizon(periods, minutes, self._moments[first] if self._moments else form.start)

    def window(self, horizon: Horizon) -> Window:
        """The snapshots of a horizon that `horizon` gave."""
        first = self._first(horizon.start) or 0
        chosen = slice(first, first + horizon.periods)
        weighed, step = self._weighed_minutes(chosen), self._step_minutes(chosen)
        weights, store_hours = self._cost[chosen] / horizon.period_hours, self._store[chosen]
        if not np.isclose(horizon.minutes, weighed):
            cause = (
                f"each snapshot counts for the {horizon.minutes:g} minutes of [time], and not by its weight"
            )
            self._findings.warn(cause, "The cost differs from PyPSA's", "snapshots")
            weights, store_hours = np.ones(horizon.periods), np.full(horizon.periods, horizon.period_hours)
        elif self._moments and horizon.periods > 1 and not np.isclose(horizon.minutes, step):
            cause = (
                f"periods are labelled in steps of {horizon.minutes:g} minutes, which is their mean weight"
            )
            self._findings.warn(cause, "The snapshots' own times differ, so match them by order", "snapshots")
        if horizon.start and not self._moments and horizon.periods < self.total:
            self._findings.warn("the snapshots have no dates, so the first are taken", "", "snapshots")
        equal = np.allclose(weights, 1, rtol=1e-12, atol=0)
        return Window(chosen, self.total, None if equal else weights, store_hours, self._budget[chosen])

    def _first(self, start: datetime | None) -> int | None:
        if start is None or not self._moments:
            return 0
        return self._moments.index(start) if start in self._moments else None

    def _weighed_minutes(self, chosen: slice) -> float:
        return min(max(round(float(self._cost[chosen].mean()) * 60, 6), 1), LONGEST_PERIOD_MINUTES)

    def _step_minutes(self, chosen: slice) -> float:
        """The time between snapshots, or NaN if it varies. Without dates, it is what stores take it for."""
        moments = self._moments[chosen]
        steps = {(later - moment) / timedelta(minutes=1) for moment, later in pairwise(moments)}
        steps = steps or set((self._store[chosen] * 60).tolist())
        return steps.pop() if len(steps) == 1 else np.nan


def _moments(labels: list[str]) -> list[datetime]:
    """The snapshots' times, or none if they are only counted or named."""
    try:
        moments = [datetime.fromisoformat(label).replace(tzinfo=None) for label in labels if "-" in label]
    except ValueError:
        return []
    return moments if len(moments) == len(labels) and all(moment.year in YEARS for moment in moments) else []


def _weights(table: StoredTable, key: str) -> Floats:
    column = table.columns.get(key) or table.columns.get("weightings")
    if column is None:
        return np.ones(len(table.names))
    cells = column()
    weights = as_numbers(cells.tolist())[0] if cells.dtype == object else cells.astype(np.float64)
    faulty = ~((weights >= SMALLEST_SIZE * (key != "generators")) & (weights <= LARGEST_NUMBER))
    if faulty.any():
        where = f"snapshot {faulty.argmax() + 1}"
        raise table.findings.fatal(f"the weight {key} is no number above 0", "Give its hours", where)
    return weights
