"""The same scenario on other dates, and the sum of a run of days."""

from dataclasses import fields, is_dataclass, replace
from datetime import date, datetime, time
from typing import Any

import numpy as np

from gridlane.results import Costs, Sweep, SweepPoint
from gridlane.results.runs import SOLVED
from gridlane.scenario import Scenario
from gridlane.studies.fingerprint import NOT_DATA, fingerprint
from gridlane.studies.summing import summed_record
from gridlane_dso.files import load_feeders
from gridlane_ipso.files import load_grid
from gridlane_ipso.results.records import Totals
from gridlane_itso.files import load_roads
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.reading.moments import iso_moment

HARDEST = 5


class Calendar:
    """Moves a scenario to other dates by reading its files again. What was changed since loading is kept."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        if not scenario.horizon.stated:
            mend = "Add [time] with its periods to each file, and series that cover the dates"
            raise InputError(
                Problem("a scenario of one hour has no date", mend, scenario.grid.source, "time")
            )
        self._as_filed = self._read(None)

    def label(self, value: object) -> str:
        """A date in its standard spelling. One without a time keeps the scenario's time of day."""
        text = value.isoformat() if isinstance(value, date) else str(value).strip()
        moment = iso_moment(text)
        if moment is None or moment.tzinfo:
            mend = "Write a local date such as 2020-07-15, or 2020-07-15T06:00"
            raise InputError(Problem(f'"{value}" is no date', mend, where="start"))
        if len(text) <= len("2020-07-15") and (own := self._scenario.horizon.start):
            moment = datetime.combine(moment, own.time())
        return (
            moment.date().isoformat() if moment.time() == time.min else moment.isoformat(timespec="minutes")
        )

    def on(self, label: str) -> Scenario:
        """The scenario with its series read from that date."""
        own = self._scenario
        filed, moved = self._as_filed, self._read(label)
        *rest, grid = (_merged(*versions) for versions in zip(own.sides, filed, moved, strict=True))
        roads, *others = rest[: len(own.operators)]
        further = dict(zip(own.others, others, strict=True))
        dsos = dict(zip(own.dsos, rest[len(own.operators) :], strict=True))
        return replace(own, grid=grid, roads=roads, others=further, dsos=dsos, name=f"{own.name}, {label}")

    def _read(self, start: str | None) -> list[Any]:
        own = self._scenario
        if not all(side.source for side in own.sides):
            cause = "the scenario was not read from files, so it has no series for other dates"
            raise InputError(Problem(cause, "Load it from a folder", where="start"))
        roads = [load_roads(model.source, start=start) for model in own.operators.values()]
        dsos = [load_feeders(model.source, start=start) for model in own.dsos.values()]
        return [*roads, *dsos, load_grid(own.grid.source, start=start)]


def _merged(own: Any, filed: Any, moved: Any, *, key: str = "") -> Any:
    """`own` with whatever the date changed between `filed` and `moved`."""
    as_filed = fingerprint(filed)
    if fingerprint(moved) == as_filed:
        return own
    if is_dataclass(own) and not isinstance(own, type) and type(own) is type(filed) is type(moved):
        names = [one.name for one in fields(own) if one.name not in NOT_DATA]
        parts = {
            name: _merged(*(getattr(it, name) for it in (own, filed, moved)), key=name) for name in names
        }
        return replace(own, **parts)
    if fingerprint(own) == as_filed:
        return moved
    if isinstance(own, tuple) and len(own) == len(filed) == len(moved):
        return tuple(_merged(*versions, key=key) for versions in zip(own, filed, moved, strict=True))
    if isinstance(own, np.ndarray) and own.shape == np.shape(filed) and np.abs(filed).sum() > 0:
        scale = np.abs(own).sum() / np.abs(filed).sum()
        if np.allclose(own, scale * filed, rtol=1e-9, atol=0):
            return scale * moved
    cause = f"{key} depends on the date, and has been changed since it was read"
    raise InputError(Problem(cause, "Make that change in the files", where="start"))


def summed_up(sweep: Sweep) -> Sweep:
    """A sweep of dates with its totals and its hardest days."""
    solved = [point for point in sweep.points if point.status in SOLVED]
    costs = [point.costs for point in solved if point.costs]
    totals = [point.totals for point in solved if point.totals]
    ranked = sorted(
        (point for point in sweep.points if point.status != "failed"), key=_hardness, reverse=True
    )
    found: dict[str, object] = {"hardest": tuple(point.label for point in ranked[:HARDEST])}
    if costs and totals:
        found["costs"] = summed_record(Costs, costs)
        found["totals"] = summed_record(Totals, totals, peak_mw=max)
    return sweep.model_copy(update=found)


def _hardness(point: SweepPoint) -> tuple[float, float, float]:
    shed_mwh = round(point.totals.unserved_mwh, 2) if point.totals else 0.0
    return point.missing_mwh or 0.0, shed_mwh, point.costs.generation if point.costs else 0.0
