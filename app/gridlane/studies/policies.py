"""What comes of one way of charging: what vehicles draw, how it is served, and what must be built for it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from gridlane.results import Costs, Policy, Result
from gridlane.results.comparison import Kind
from gridlane.studies.accounts import Outcome, accounted, by_point, supply_prices, vehicles_mw
from gridlane_dso.model import Point as FeederPoint
from gridlane_dso.results import DsoResult
from gridlane_dso.service.operator import FeederOperator
from gridlane_ipso.model import GridModel, Point, Store
from gridlane_ipso.pricing.dispatch import dispatch
from gridlane_ipso.results import GridResult
from gridlane_itso.results import RoadResult
from gridlane_itso.service.operator import RoadOperator
from gridlane_shared.arrays import Floats
from gridlane_shared.building import Built
from gridlane_shared.errors import InputError, SolverError
from gridlane_shared.horizon import Figure, Horizon
from gridlane_shared.pages.units import terms
from gridlane_shared.tolerances import NOISE_MW, served_within_mw


@dataclass(frozen=True)
class Supply:
    """The grid and the feeders that buy from it."""

    grid: GridModel
    dsos: Mapping[str, FeederOperator]

    @property
    def points(self) -> list[Point | FeederPoint]:
        """Those of the grid and of every feeder."""
        feeders = (feeder for own in self.dsos.values() for feeder in own.model.feeders)
        return [*self.grid.points, *(point for feeder in feeders for point in feeder.points)]

    def purchases(self, demand_mw: Mapping[str, Figure]) -> dict[str, Figure]:
        """The vehicles' demand, with what the feeders buy for it at their supply points."""
        pairs: list[tuple[str, Figure | Floats]] = list(demand_mw.items())
        for own in self.dsos.values():
            added_mw = own.model.by_supply([service.added_mw for service in own.services(demand_mw)])
            pairs += zip(own.buys, np.where(np.abs(added_mw) < NOISE_MW, 0.0, added_mw), strict=True)
        return by_point(pairs, self.grid.horizon)

    def serve(self, demand_mw: Mapping[str, Figure]) -> tuple[GridResult, dict[str, DsoResult]]:
        """Serve the vehicles' demand as it comes, whatever the limits of points and feeders."""
        lifted = tuple(replace(point, max_mw=None, expand_mw=0.0) for point in self.grid.points)
        names = set(self.grid.point_names)
        at_grid = {point: mw for point, mw in self.purchases(demand_mw).items() if point in names}
        grid = dispatch(replace(self.grid, points=lifted), at_grid)
        return grid, {name: own.serve(demand_mw, grid.prices) for name, own in self.dsos.items()}

    def with_stores(self, built: Iterable[Built]) -> Self:
        """With what was added to the stores, and no room for more."""
        added_mw = {own.name: own.amount for own in built if own.kind == "storage"}
        storage = tuple(_enlarged(store, added_mw.get(store.name, 0.0)) for store in self.grid.storage)
        return replace(self, grid=replace(self.grid, storage=storage))


def at_prices(
    kind: Kind, prices: Mapping[str, Figure | Floats], operators: Mapping[str, RoadOperator], supply: Supply
) -> Outcome:
    """Vehicles answer fixed prices, and the grid serves what comes."""
    horizon = supply.grid.horizon
    seen = horizon.figures(prices, np.array([np.full(horizon.periods, own) for own in prices.values()]))
    try:
        roads = {
            name: own.respond(
                {point: seen[point] for point in own.points},
                parked="unmanaged" if kind == "unmanaged" else "cheapest",
                build=True,
            )
            for name, own in operators.items()
        }
    except (InputError, SolverError) as error:
        return Outcome(Policy(kind=kind, status="failed", reason=str(error), prices=seen))
    demand_mw = supply.purchases(vehicles_mw(roads, horizon))
    built = tuple(
        _needed(point, demand_mw.get(point.name, 0.0))
        for point in supply.points
        if point.max_mw is not None and (point.expand_mw or point.expand_price)
    )
    plan = Policy(kind=kind, status="optimal", reason="", prices=seen, demand_mw=demand_mw)
    return _served(plan, roads, supply, built)


def day_ahead(operators: Mapping[str, RoadOperator], supply: Supply) -> tuple[Outcome, float | None]:
    """Vehicles answer the prices of the grid and feeders without charging. Also gives that grid's cost."""
    alone, dsos = supply.serve({})
    if alone.status != "optimal":
        reason = f"There are no day-ahead prices. Without any charging, {_why_unserved(alone)}"
        policy = Policy(kind="day-ahead", status="infeasible", reason=reason, missing_mwh=alone.shortfall_mwh)
        return Outcome(policy), None
    known = supply_prices(alone, dsos)
    prices = {point: known[point] for own in operators.values() for point in own.points}
    return at_prices("day-ahead", prices, operators, supply), alone.cost


def of_run(kind: Kind, run: Result, supply: Supply) -> Outcome:
    """A coordinated run as a policy."""
    names = ("status", "reason", "costs", "totals", "gap", "missing_mwh", "built")
    policy = Policy(kind=kind, **{name: getattr(run, name) for name in names})
    if not (run.costs and run.grid):
        return Outcome(policy)
    outcome = Outcome(policy, run.operators, run.grid, run.dsos)
    outcome = outcome.amended(prices=run.prices, demand_mw=run.demand_mw)
    return accounted(outcome, _limits_mw(supply, _standing(outcome)))


def kept(planned: Outcome, actual: Supply) -> Outcome:
    """The same schedule on another grid. What was built stands and is paid for, and no more is built."""
    policy, built = planned.policy, _standing(planned)
    if planned.grid is None:
        return planned
    plan = Policy(
        **{name: getattr(policy, name) for name in ("kind", "status", "reason", "prices", "demand_mw")},
        promised_costs=policy.costs,
    )
    outcome = replace(_served(plan, planned.roads, actual.with_stores(built), built), error=planned.error)
    if outcome.policy.costs and policy.status not in ("optimal", "infeasible"):
        return outcome.amended(status=policy.status, reason=f"On the forecast: {policy.reason}")
    return outcome


def _standing(outcome: Outcome) -> tuple[Built, ...]:
    """The connections and stores that were built. A feeder's ratings follow from its demand alone."""
    on_feeders = (one for own in outcome.dsos.values() for one in own.built if one.kind == "connection")
    return (*(outcome.grid.built if outcome.grid else ()), *on_feeders)


def _why_unserved(grid: GridResult) -> str:
    causes = "".join(f" {cause.rstrip('.')}." for cause in grid.causes[:3])
    amount = f"{grid.shortfall_mwh:,.2f} {terms(grid.horizon).drawn.symbol}"
    return f"the grid's limits are missed by {amount}.{causes}"


def _served(
    plan: Policy, roads: Mapping[str, RoadResult], supply: Supply, built: tuple[Built, ...]
) -> Outcome:
    """Serve and cost a plan's demand as it comes. `built` has all connections, and any stores that stand."""
    horizon = supply.grid.horizon
    try:
        grid, dsos = supply.serve(vehicles_mw(roads, horizon))
    except (InputError, SolverError) as error:
        return Outcome(plan.model_copy(update={"status": "failed", "reason": str(error)}))
    limits_mw, built = _limits_mw(supply, built), built + grid.built
    grid = grid.model_copy(update=_building(built))
    for name, dso in dsos.items():
        dsos[name] = dso.model_copy(update=_building(own for own in dso.built if own.kind != "connection"))
    for owners in (dsos, roads):
        for name, own in owners.items():
            whose = f" ({name})" if name and len(owners) > 1 else ""
            built += tuple(one.model_copy(update={"name": one.name + whose}) for one in own.built)
    excess = _excess_mwh(plan, limits_mw, horizon)
    found: dict[str, Any] = {"status": grid.status, "built": built}
    found |= {"over_limit_mwh": sum(excess.values()), "over_limit_by_point": excess}
    if grid.status == "optimal":
        beyond = f", but {sum(excess.values()):,.2f} MWh of it is beyond the limits of the points"
        found["reason"] = f"The grid serves this demand as it comes{beyond if excess else ''}."
        found |= {"costs": Costs.of(roads.values(), grid, dsos.values()), "totals": grid.totals}
    else:
        found |= {"reason": f"With this demand, {_why_unserved(grid)}", "missing_mwh": grid.shortfall_mwh}
    return accounted(Outcome(plan, roads, grid, dsos).amended(**found), limits_mw)


def _building(built: Iterable[Built]) -> dict[str, Any]:
    every = tuple(built)
    return {"built": every, "building_cost": sum((own.cost for own in every), 0.0)}


def _needed(point: Point | FeederPoint, demand_mw: Figure) -> Built:
    """All that a demand needs is paid for, even beyond `expand_mw`, so that no overload comes free."""
    lacking_mw = float(np.abs(demand_mw).max()) - (point.max_mw or 0.0)
    mw = lacking_mw if lacking_mw > NOISE_MW else 0.0
    mw = mw if point.expand_price else min(mw, point.expand_mw)
    cost = mw * point.expand_price
    return Built(kind="connection", name=point.name, amount=mw, limit=point.expand_mw, cost=cost)


def _enlarged(store: Store, added_mw: float) -> Store:
    growth = 1 + added_mw / store.mw if store.mw else 1.0
    return replace(store, mw=store.mw * growth, mwh=store.mwh * growth, expand_mw=0.0)


def _limits_mw(supply: Supply, built: Iterable[Built]) -> dict[str, float]:
    added_mw = {own.name: min(own.amount, own.limit) for own in built if own.kind == "connection"}
    return {
        point.name: point.max_mw + added_mw.get(point.name, 0.0)
        for point in supply.points
        if point.max_mw is not None
    }


def _excess_mwh(plan: Policy, limits_mw: Mapping[str, float], horizon: Horizon) -> dict[str, float]:
    """By point. A coordinated schedule keeps its limits only as nearly as a run counts as served."""
    drawn_mw = np.abs(horizon.array(plan.demand_mw.values()))
    beyond_mw = (drawn_mw - horizon.array(limits_mw.get(point, np.inf) for point in plan.demand_mw)).clip(0)
    over = (beyond_mw > (served_within_mw(drawn_mw) if plan.kind == "coordinated" else NOISE_MW)).any(axis=1)
    return {
        point: float(mw.sum()) * horizon.period_hours
        for point, mw, counts in zip(plan.demand_mw, beyond_mw, np.asarray(over), strict=True)
        if counts
    }
