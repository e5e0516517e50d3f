"""The result of a run, with the operators' own results where one person ran every side."""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Self

import numpy as np
from pydantic import Field

from gridlane.copies import copies_in_results
from gridlane.results.priced import Priced
from gridlane_coordinator.results import RunResult
from gridlane_dso.results.records import DsoResult, FeederSummary
from gridlane_ipso.results.records import GridResult, Totals
from gridlane_itso.results import RoadResult
from gridlane_shared.building import Built, Value, ranked
from gridlane_shared.horizon import Figure, by_period
from gridlane_shared.records import Record
from gridlane_shared.tolerances import NOISE_MW

SOLVED = ("optimal", "locally_optimal")
"""The statuses of a run that has an answer."""


class Costs(Record):
    """Social costs in dollars for the horizon. Bills, tolls and fees are transfers, and stay out."""

    travel: float
    generation: float
    """With shed load and the price of CO2."""
    total: float
    wear: float = 0.0
    """Of the batteries that feed back."""
    building: float = 0.0
    voltage: float = 0.0
    """Of leaving the feeders' voltage band, where that has a price."""

    @classmethod
    def of(
        cls, roads: Collection[RoadResult], grid: GridResult, dsos: Collection[DsoResult] = ()
    ) -> Self | None:
        """The sum of the operators' own costs, if the grid has one."""
        if grid.cost is None:
            return None
        parts = {
            "travel": sum(own.travel_cost for own in roads),
            "generation": grid.cost,
            "wear": sum(own.wear_cost for own in roads),
            "building": sum(own.building_cost for owners in (roads, dsos) for own in owners)
            + grid.building_cost,
            "voltage": sum(own.voltage_cost for own in dsos),
        }
        return cls(**parts, total=sum(parts.values()))


class Result(RunResult, Priced):
    """What ``result.json`` holds. A run against URLs has nothing from `costs` on."""

    scenario: str = ""
    """The name of the scenario's folder, followed by any parameter that was changed."""
    notes: tuple[str, ...] = ()
    """What a reader of the results should know, such as that the stations are synthetic."""
    costs: Costs | None = None
    totals: Totals | None = None
    built: tuple[Built, ...] = ()
    """Everything that could be expanded, with how much was."""
    values: tuple[Value, ...] = ()
    """What one more unit of each connection, line and station would save, as `ranked` orders them."""
    roads: RoadResult | None = None
    """The first road operator's results."""
    roads_name: str = ""
    others: dict[str, RoadResult] = Field(default_factory=dict)
    """Those of further operators, by name."""
    grid: GridResult | None = None
    feeders: dict[str, FeederSummary] = Field(default_factory=dict)
    """Each feeder's extremes, from an exact AC flow."""
    dsos: dict[str, DsoResult] = Field(default_factory=dict)
    """The distribution operators' results, by name."""

    @property
    def vehicles_mw(self) -> dict[str, Figure]:
        """`demand_mw` without what feeders buy at their supply points, which their own points count again."""
        horizon, own_mw = self.horizon, dict(self.demand_mw)
        for name, resold_mw in self.resold_mw.items():
            left_mw = by_period(own_mw.pop(name)) - by_period(resold_mw)
            if np.abs(left_mw).max() > NOISE_MW:
                own_mw[name] = horizon.figure(left_mw)
        return own_mw

    @property
    def operators(self) -> dict[str, RoadResult]:
        """Every road or fleet operator's results by name, with `roads` first."""
        return {self.roads_name: self.roads, **self.others} if self.roads else dict(self.others)


def owned_result(
    run: RunResult,
    scenario: str,
    roads: RoadResult | Mapping[str, RoadResult | None] | None,
    grid: GridResult | None,
    dsos: Mapping[str, DsoResult | None] | None = None,
) -> Result:
    """A run's outcome joined with what each operator knows of it. Several of a kind come by name."""
    by_name = dict(roads) if isinstance(roads, Mapping) else {"": roads}
    known = {name: own for name, own in by_name.items() if own}
    first = next(iter(by_name))
    feeders = {name: own for name, own in (dsos or {}).items() if own}
    notes = tuple(
        dict.fromkeys(side.note for side in (*known.values(), *feeders.values(), grid) if side and side.note)
    )
    result = Result(
        **{field: getattr(run, field) for field in RunResult.model_fields},
        scenario=scenario,
        notes=(*notes, *map(str, copies_in_results(known))),
        roads=known.get(first),
        roads_name=first,
        others={name: own for name, own in known.items() if name != first},
        grid=grid,
        currency=grid.currency if grid else "$",
        feeders=feeder_summaries(feeders),
        dsos=feeders,
    )
    if (
        run.status == "infeasible"
        or grid is None
        or len(known) + len(feeders) < len(by_name) + len(dsos or ())
    ):
        return result
    unsettled = set(run.unsettled_points)
    settled = run.status in SOLVED
    # Without full tolls, a multiplier is a slope of the drivers' potential, and not of the true cost.
    tolled = not any(
        own.tolls != "all" and station.capacity_value_rough
        for own in known.values()
        for station in own.stations
    )
    grid = grid.model_copy(update={"values": _marked(grid, unsettled, settled and tolled)})
    built, values = list(grid.built), list(grid.values)
    for name, own in known.items():
        whose = f" ({name})" if name and len(known) > 1 else ""
        built += [one.model_copy(update={"name": one.name + whose}) for one in own.built]
        values += [
            Value(
                kind="station",
                name=station.name + whose,
                saving=station.capacity_value,
                due_to_charging=station.capacity_value,
                unsettled=station.capacity_value_rough or station.point in unsettled or not settled,
            )
            for station in own.stations
            if station.capacity_value or station.capacity_value_rough
        ]
    for name, dso in feeders.items():
        whose = f" ({name})" if name and len(feeders) > 1 else ""
        rough = not (settled and tolled) or any(point.name in unsettled for point in dso.points)
        built += [one.model_copy(update={"name": one.name + whose}) for one in dso.built]
        values += [
            one.model_copy(update={"name": one.name + whose, "unsettled": one.unsettled or rough})
            for one in dso.values
        ]
    return result.model_copy(
        update={
            "costs": Costs.of(known.values(), grid, feeders.values()),
            "totals": vehicles_totals(grid, feeders.values()),
            "built": tuple(built),
            "values": ranked(values),
            "grid": grid,
        }
    )


def feeder_summaries(dsos: Mapping[str, DsoResult]) -> dict[str, FeederSummary]:
    """Every feeder by name. Where two operators use the same one, each has its operator's after it."""
    owners = Counter(feeder for own in dsos.values() for feeder in own.feeders)
    return {
        feeder + f" ({name})" * bool(name and owners[feeder] > 1): result.summary
        for name, own in dsos.items()
        for feeder, result in own.feeders.items()
    }


def vehicles_totals(grid: GridResult, dsos: Collection[DsoResult]) -> Totals | None:
    """The grid's totals, with the losses on feeders taken out of what it delivers for charging."""
    if grid.totals is None:
        return None
    lost_mwh = sum(feeder.added_loss_mwh for own in dsos for feeder in own.feeders.values())
    return grid.totals.model_copy(update={"charging_mwh": grid.totals.charging_mwh - lost_mwh})


def _marked(grid: GridResult, unsettled: Collection[str], settled: bool) -> tuple[Value, ...]:
    """The grid's values, marked at these points and on the lines that end there; all, unless `settled`."""
    names = {bus.bus: bus.name or str(bus.bus) for bus in grid.buses}
    buses = {names.get(point.bus) for point in grid.points if point.name in unsettled}

    def is_near(value: Value) -> bool:
        return (
            any(end.name in buses for end in value.ends) if value.kind == "line" else value.name in unsettled
        )

    return tuple(
        value.model_copy(update={"unsettled": True}) if is_near(value) or not settled else value
        for value in grid.values
    )
