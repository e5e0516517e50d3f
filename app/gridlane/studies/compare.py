"""What coordination is worth: the same vehicles under other ways of charging, side by side."""

import logging
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any, Literal, Unpack

import numpy as np

from gridlane.results import Comparison, Costs, Payments, Policy, Result
from gridlane.runs.jobs import SchemeOptions
from gridlane.runs.solving import require_tolls, solve
from gridlane.saving import output
from gridlane.scenario import Folder, Scenario
from gridlane.studies.finding import finding
from gridlane.studies.tariffs import Tariffs, read_tariffs
from gridlane_coordinator.driver import Watcher
from gridlane_coordinator.settings import Settings
from gridlane_ipso.pricing.dispatch import dispatch
from gridlane_ipso.results import GridResult
from gridlane_itso.results import RoadResult, TollRule
from gridlane_itso.service.operator import RoadOperator
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError, SolverError
from gridlane_shared.horizon import Figure, Horizon, by_period, summed
from gridlane_shared.reading.findings import Findings
from gridlane_shared.wire import AGREED_MW

UNMANAGED_PRICE = 50.0
"""The $/MWh that drivers see when nobody manages charging."""

Kind = Literal["unmanaged", "tariff", "day-ahead"]
log = logging.getLogger(__name__)


def compare(
    scenario: Scenario,
    tariffs: Tariffs = (),
    *,
    tolls: TollRule = "all",
    coordinated: Result | None = None,
    out: Folder | None = None,
    force: bool = False,
    watcher: Watcher | None = None,
    starting: Callable[[str], None] = lambda name: None,
    **options: Unpack[SchemeOptions],
) -> Comparison:
    """Set unmanaged charging, these tariffs, day-ahead prices and coordination side by side.

    `tariffs` are the paths of tables, or a dictionary of names to paths or prices. `coordinated` is a run of
    the same scenario that need not be solved again. `starting` is told each policy's name as its turn comes.
    """
    Settings(**options)
    require_tolls(tolls)
    findings = Findings()
    prices = read_tariffs(tariffs, scenario, findings)
    for warning in findings.warnings:
        log.warning("Warning: %s", warning)
    with output.destination(Comparison, out, force=force) as folder:
        starting("unmanaged")
        world = _Uncoordinated(scenario, tolls)
        policies = {"unmanaged": world.under("unmanaged", dict.fromkeys(world.points, UNMANAGED_PRICE))}
        for name, own in prices.items():
            starting(name)
            policies[name] = world.under("tariff", own)
        starting("day-ahead")
        alone = dispatch(world.grid, {})
        policies["day-ahead"] = world.day_ahead(alone)
        starting("coordinated")
        policies["coordinated"] = _coordinated(
            coordinated or solve(scenario, tolls=tolls, watcher=watcher, **options)
        )
        horizon = scenario.horizon
        comparison = Comparison(
            scenario=scenario.name,
            notes=scenario.notes,
            horizon=horizon,
            tolls=tolls,
            finding=finding(policies, horizon, alone.cost if alone.status == "optimal" else None),
            base_load_mw=horizon.figure(scenario.grid.load_mw.sum(axis=0)),
            policies=policies,
        )
        if folder:
            output.write(comparison, folder)
    return comparison


class _Uncoordinated:
    """Vehicles answer fixed prices, and the grid serves what comes, with no limit at its points."""

    def __init__(self, scenario: Scenario, tolls: TollRule) -> None:
        self._horizon = scenario.horizon
        self._operators = {name: RoadOperator(roads, tolls) for name, roads in scenario.operators.items()}
        self._max_mw = {point.name: point.max_mw for point in scenario.grid.points}
        lifted = tuple(replace(point, max_mw=None, expand_mw=0.0) for point in scenario.grid.points)
        self.grid = replace(scenario.grid, points=lifted)
        self.points = tuple(dict.fromkeys(point for own in self._operators.values() for point in own.points))

    def day_ahead(self, alone: GridResult) -> Policy:
        """The policy whose prices are those of the grid without charging."""
        if alone.status != "optimal":
            reason = f"There are no day-ahead prices. Without any charging, {_unserved(alone)}"
            return Policy(
                kind="day-ahead", status="infeasible", reason=reason, missing_mwh=alone.shortfall_mwh
            )
        return self.under("day-ahead", {point: alone.prices[point] for point in self.points})

    def under(self, kind: Kind, prices: Mapping[str, Figure | Floats]) -> Policy:
        """What comes of these prices."""
        horizon = self._horizon
        seen = horizon.figures(prices, np.array([np.full(horizon.periods, own) for own in prices.values()]))
        try:
            roads = {
                name: own.respond(
                    {point: seen[point] for point in own.points},
                    parked="unmanaged" if kind == "unmanaged" else "cheapest",
                    afresh=kind == "unmanaged",  # so that no period's ties depend on its neighbours
                )
                for name, own in self._operators.items()
            }
            demand_mw = {point: np.zeros(horizon.periods) for point in self.points}
            for point, mw in (pair for own in roads.values() for pair in own.demand_mw.items()):
                demand_mw[point] += mw
            drawn = {point: horizon.figure(mw) for point, mw in demand_mw.items()}
            grid = dispatch(self.grid, drawn)
        except (InputError, SolverError) as error:
            return Policy(kind=kind, status="failed", reason=str(error), prices=seen)
        excess = self._excess_mwh(demand_mw)
        known: dict[str, Any] = {
            "kind": kind,
            "over_limit_mwh": sum(excess.values()),
            "over_limit_by_point": excess,
        }
        known |= _drawn(horizon, seen, drawn, roads, grid)
        if grid.status != "optimal":
            reason = f"With this demand, {_unserved(grid)}"
            return Policy(status="infeasible", reason=reason, missing_mwh=grid.shortfall_mwh, **known)
        reason = "The grid serves this demand as it comes"
        if excess:
            reason += f", but {sum(excess.values()):,.2f} MWh of it is beyond the limits of the points"
        costs = Costs.of(roads.values(), grid)
        return Policy(status="optimal", reason=f"{reason}.", costs=costs, totals=grid.totals, **known)

    def _excess_mwh(self, demand_mw: Mapping[str, Floats]) -> dict[str, float]:
        beyond = {
            point: np.maximum(np.abs(mw) - limit, 0)
            for point, mw in demand_mw.items()
            if (limit := self._max_mw[point]) is not None
        }
        hours = self._horizon.period_hours
        return {point: float(mw.sum()) * hours for point, mw in beyond.items() if mw.max() > 1e-4 * AGREED_MW}


def _coordinated(run: Result) -> Policy:
    figures = {
        name: getattr(run, name) for name in ("status", "reason", "costs", "totals", "gap", "missing_mwh")
    }
    if run.costs and run.grid:
        figures |= _drawn(run.horizon, run.prices, run.demand_mw, run.operators, run.grid)
    return Policy(kind="coordinated", **figures)


def _drawn(
    horizon: Horizon,
    prices: Mapping[str, Figure],
    demand_mw: Mapping[str, Figure],
    roads: Mapping[str, RoadResult],
    grid: GridResult,
) -> dict[str, Any]:
    """A policy's fields for what vehicles draw and pay."""

    def dollars(pairs: Collection[tuple[Figure, Figure]]) -> float:
        return horizon.period_hours * float(
            sum(by_period(price) @ by_period(amount) for price, amount in pairs)
        )

    stations = [station for own in roads.values() for station in own.stations]
    groups = [group for own in roads.values() for group in own.parked]
    priced = grid.status == "optimal"
    at_grid = grid.prices
    payments = Payments(
        en_route=dollars([(prices[own.point], own.demand_mw) for own in stations]),
        parked=dollars([(prices[own.point], own.charge_mw) for own in groups])
        - dollars([(prices[own.point], own.discharge_mw) for own in groups]),
        tolls=dollars([(link.toll, link.flow) for own in roads.values() for link in own.links]),
        fees=dollars([(own.fee, own.flow) for own in stations]),
        by_operator={
            name: dollars([(prices[point], mw) for point, mw in own.demand_mw.items()])
            for name, own in roads.items()
        },
        charging_at_grid_prices=dollars([(at_grid[point], mw) for point, mw in demand_mw.items()])
        if priced
        else None,
        other_load=dollars([(bus.lmp, bus.load_mw) for bus in grid.buses])
        - dollars([(bus.lmp, bus.unserved_mw) for bus in grid.buses if bus.unserved_mw is not None])
        if priced
        else None,
    )
    charging_mw = horizon.figure(summed(demand_mw, horizon))
    return {"prices": prices, "demand_mw": demand_mw, "charging_mw": charging_mw, "payments": payments}


def _unserved(grid: GridResult) -> str:
    amount = f"{grid.shortfall_mwh:,.2f} MWh" if grid.horizon.stated else f"{grid.shortfall_mw:,.2f} MW"
    causes = "".join(f" {cause.rstrip('.')}." for cause in grid.causes[:3])
    return f"the grid's limits are missed by {amount}.{causes}"
