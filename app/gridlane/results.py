"""The result of a run, with both operators' own results where one person ran both sides."""

from typing import Literal

from pydantic import Field

from gridlane_coordinator.results import RunResult, Status
from gridlane_ipso.results import GridResult
from gridlane_itso.results import RoadResult
from gridlane_shared.records import Record

Parameter = Literal["demand_scale", "ev_share", "load_scale", "value_of_time"]


class Costs(Record):
    """Social costs in dollars per hour."""

    travel: float
    generation: float
    total: float


class Result(RunResult):
    """What ``result.json`` holds. A run against URLs has no `costs`, `roads` or `grid`."""

    scenario: str = ""
    """The name of the scenario's folder, followed by any parameter that was changed."""
    notes: tuple[str, ...] = ()
    """What a reader of the results should know, such as that the stations are synthetic."""
    costs: Costs | None = None
    roads: RoadResult | None = None
    grid: GridResult | None = None


def owned_result(run: RunResult, scenario: str, roads: RoadResult | None, grid: GridResult | None) -> Result:
    """A run's outcome joined with what each operator knows of it."""
    costs = None
    if roads and grid and grid.cost is not None and run.status != "infeasible":
        costs = Costs(travel=roads.travel_cost, generation=grid.cost, total=roads.travel_cost + grid.cost)
    notes = tuple(dict.fromkeys(side.note for side in (roads, grid) if side and side.note))
    shared = {field: getattr(run, field) for field in RunResult.model_fields}
    return Result(**shared, scenario=scenario, notes=notes, costs=costs, roads=roads, grid=grid)


class SweepPoint(Record):
    """One run of a study. A run that failed has the status ``failed``, a reason and no figures."""

    value: float
    status: Status | Literal["failed"]
    reason: str
    rounds: int | None = None
    gap: float | None = None
    missing_mw: float | None = None
    costs: Costs | None = None
    prices: dict[str, float] = Field(default_factory=dict)
    demand_mw: dict[str, float] = Field(default_factory=dict)
    link_flows: dict[str, float] = Field(default_factory=dict)
    """Vehicles per hour by ``from → to``, on networks small enough to show link by link."""


class Sweep(Record):
    """What ``sweep.json`` holds: one parameter varied, and a run for each of its values."""

    format: Literal[1] = 1
    scenario: str
    notes: tuple[str, ...] = ()
    parameter: Parameter
    points: tuple[SweepPoint, ...]
