"""Which of a PyPSA network's snapshots are the periods, and what each weighs."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from gridlane_ipso.files.pypsa.stored import Stored, StoredTable, as_numbers
from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.horizon import HOUR, MOST_PERIODS, Horizon
from gridlane_shared.reading.findings import Findings, count
from gridlane_shared.reading.moments import is_stamp, read_cell, read_moments
from gridlane_shared.reading.numbers import LARGEST_NUMBER, SMALLEST_SIZE
from gridlane_shared.reading.time import LONGEST_PERIOD_MINUTES, Start, time_form
from gridlane_shared.reading.zones import DAY, moment_of


@dataclass(frozen=True, eq=False)
class Window:
    """The snapshots of a horizon."""

    chosen: slice
    """One alone holds in every period."""
    total: int
    costed: Bools
    """For each period, whether its cost counts at all."""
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
        self._moments = _moments([str(label) for label in labels], table.findings)
        if not self._moments and is_stamp(str(labels[0])):
            mend = "Write them like 2020-10-22 13:00, so that start can pick among them"
            table.findings.warn(
                "the snapshots' times cannot be read, and are only counted", mend, "snapshots"
            )
        self._cost, self._store, self._budget = (
            _weights(table, key) for key in ("objective", "stores", "generators")
        )
        self._costed = self._cost > 0
        self._cost = np.where(self._costed, self._cost, np.where(self._store > 0, self._store, 1.0))

    def horizon(self, written: object, findings: Findings, start: Start | None) -> Horizon | None:
        """All snapshots, or those that ``[time]`` picks. A period is as long as its cost weighs."""
        form = time_form({} if written is None else written, findings, start)
        if form is None:
            return None
        if self.total == 1 and form.periods > 1:
            return Horizon(form.periods, form.minutes, form.start)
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
        lengths = self._weighed_minutes(chosen), self._step_minutes(chosen)
        unknown = lengths[0] > DAY and (not self._moments or self.total == 1)
        if not (unknown or np.isclose(minutes, lengths).any()):
            cause = f"the snapshots are {lengths[0]:g} minutes long, and not {minutes:g}"
            findings.refuse(cause, "Leave minutes out, or resample the network in PyPSA", "time.minutes")
            return None
        if written is None and start is None and (self.total, minutes) == (1, 60):
            return HOUR
        return Horizon(periods, minutes, self._moments[first] if self._moments else form.start)

    def usual_time(self, asked: Mapping[str, Any], *, whole_days: bool) -> dict[str, Any]:
        """All snapshots where they serve as periods for vehicles, and else one day of them.

        A period lasts until the next snapshot, whatever that stands for. One snapshot needs no keys.
        """
        form = time_form(dict(asked), Findings())
        if self.total == 1 or form is None or (first := self._first(form.start)) is None:
            return dict(asked)
        left, step = self.total - first, self._step_minutes(slice(first, first + 2))
        if not self._moments and step > DAY:
            step = 60.0
        minutes = asked.get("minutes", step if step >= 1 else self._weighed_minutes(slice(first, None)))
        whole = (
            form.start is None
            and left <= MOST_PERIODS
            and not np.isnan(self._step_minutes(slice(None)))
            and not (whole_days and left * minutes % DAY)
        )
        periods = left if whole else min(left, MOST_PERIODS, max(round(DAY / minutes), 1))
        start = {"start": self._moments[first]} if self._moments else {}
        return {**start, "periods": periods, "minutes": minutes, **asked}

    def window(self, horizon: Horizon) -> Window:
        """The snapshots of a horizon that `horizon` gave."""
        every = np.ones(horizon.periods, dtype=np.bool_)
        hours = np.full(horizon.periods, horizon.period_hours)
        if self.total == 1 and horizon.periods > 1:
            return Window(slice(0, 1), 1, every, None, hours, every * self._budget / horizon.periods)
        first = self._first(horizon.start) or 0
        chosen = slice(first, first + horizon.periods)
        weighed, step = self._weighed_minutes(chosen), self._step_minutes(chosen)
        weights, store_hours = self._cost[chosen] / horizon.period_hours, self._store[chosen]
        costed = self._costed[chosen]
        if not np.isclose(horizon.minutes, weighed):
            cause = (
                f"each snapshot counts for the {horizon.minutes:g} minutes of [time], and not by its weight"
            )
            self._findings.warn(cause, "The cost differs from PyPSA's", "snapshots")
            weights, store_hours, costed = np.ones(horizon.periods), hours, every
        elif self._moments and horizon.periods > 1 and not np.isclose(horizon.minutes, step):
            cause = (
                f"periods are labelled in steps of {horizon.minutes:g} minutes, which is their mean weight"
            )
            mend = "The snapshots' own times differ, so match them by order"
            if step < horizon.minutes:
                mend += f". To price them as they pass, set minutes = {step:g} under [time] in a grid.toml"
            self._findings.warn(cause, mend, "snapshots")
        if not costed.all():
            cause = (
                f"power costs nothing in {count(int((~costed).sum()), 'snapshot')} of weight 0, as in PyPSA"
            )
            mend = "Their prices mean little, and totals of energy count them for the hours of stores"
            self._findings.warn(cause, mend, "snapshots")
        if horizon.start and not self._moments and horizon.periods < self.total:
            self._findings.warn("the snapshots have no dates, so the first are taken", "", "snapshots")
        equal = np.allclose(weights, 1, rtol=1e-12, atol=0)
        return Window(
            chosen, self.total, costed, None if equal else weights, store_hours, self._budget[chosen]
        )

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


def _moments(labels: list[str], findings: Findings) -> list[datetime]:
    """The snapshots' times, or none if they are only counted or named."""
    if not read_cell(labels[0]).dated:
        return []
    read = read_moments(labels, findings)
    minutes = read.days + np.nan_to_num(read.minutes)
    return [] if np.isnan(minutes).any() else list(map(moment_of, minutes.tolist()))


def _weights(table: StoredTable, key: str) -> Floats:
    column = table.columns.get(key) or table.columns.get("weightings")
    if column is None:
        return np.ones(len(table.names))
    cells = column()
    weights = as_numbers(cells.tolist())[0] if cells.dtype == object else cells.astype(np.float64)
    faulty = ~((weights >= 0) & (weights <= LARGEST_NUMBER))
    if faulty.any():
        where = f"snapshot {faulty.argmax() + 1}"
        raise table.findings.fatal(f"the weight {key} is no number of 0 or more", "Give its hours", where)
    return np.where(weights < SMALLEST_SIZE, 0.0, weights)
