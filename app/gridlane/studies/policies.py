"""What comes of one way of charging: what vehicles draw, what must be built, and who pays what."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gridlane.results import Costs, Payments, Policy, Result
from gridlane.results.comparison import Kind, Workings
from gridlane_ipso.model import GridModel, Point, Store
from gridlane_ipso.pricing.dispatch import dispatch
from gridlane_ipso.results import GridResult
from gridlane_itso.results import RoadResult
from gridlane_itso.service.operator import RoadOperator
from gridlane_shared.arrays import Floats
from gridlane_shared.building import Built
from gridlane_shared.errors import InputError, SolverError
from gridlane_shared.horizon import Figure, Horizon, by_period, summed
from gridlane_shared.tolerances import NOISE_MW, served_within_mw


@dataclass(frozen=True)
class Outcome:
    """A policy, with the operators' own results behind it."""

    policy: Policy
    roads: Mapping[str, RoadResult] = field(default_factory=dict)
    grid: GridResult | None = None
    error: float = 0.0
    """The dollars by which its run may have missed the cost."""

    def amended(self, **fields: Any) -> "Outcome":
        """The same, with other values in these fields of its policy."""
        return replace(self, policy=self.policy.model_copy(update=fields))


def at_prices(
    kind: Kind, prices: Mapping[str, Figure | Floats], operators: Mapping[str, RoadOperator], grid: GridModel
) -> Outcome:
    """Vehicles answer fixed prices, and the grid serves what comes."""
    horizon = grid.horizon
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
    demand_mw = _by_point((pair for own in roads.values() for pair in own.demand_mw.items()), horizon)
    built = tuple(
        _needed(point, demand_mw.get(point.name, 0.0))
        for point in grid.points
        if point.max_mw is not None and (point.expand_mw or point.expand_price)
    )
    plan = Policy(kind=kind, status="optimal", reason="", prices=seen, demand_mw=demand_mw)
    return _served(plan, roads, grid, built)


def of_run(kind: Kind, run: Result, grid: GridModel) -> Outcome:
    """A coordinated run as a policy."""
    names = ("status", "reason", "costs", "totals", "gap", "missing_mwh", "built")
    policy = Policy(kind=kind, **{name: getattr(run, name) for name in names})
    if not (run.costs and run.grid):
        return Outcome(policy)
    plan = policy.model_copy(update={"prices": run.prices, "demand_mw": run.demand_mw})
    return _accounted(plan, run.operators, run.grid, _limits_mw(grid, run.built))


def kept(planned: Outcome, actual: GridModel) -> Outcome:
    """The same schedule on another grid. What was built stands and is paid for, and no more is built."""
    policy = planned.policy
    if planned.grid is None:
        return planned
    built = planned.grid.built
    added_mw = {own.name: own.amount for own in built if own.kind == "storage"}
    storage = tuple(_enlarged(store, added_mw.get(store.name, 0.0)) for store in actual.storage)
    plan = Policy(
        **{name: getattr(policy, name) for name in ("kind", "status", "reason", "prices", "demand_mw")},
        promised_costs=policy.costs,
        promised_saving=policy.saving,
    )
    outcome = _served(plan, planned.roads, replace(actual, storage=storage), built)
    outcome = replace(outcome, error=planned.error)
    if outcome.policy.costs and policy.status not in ("optimal", "infeasible"):
        return outcome.amended(status=policy.status, reason=f"On the forecast: {policy.reason}")
    return outcome


def without_point_limits(grid: GridModel) -> GridModel:
    """The grid as it serves a demand that nobody holds back."""
    return replace(grid, points=tuple(replace(point, max_mw=None, expand_mw=0.0) for point in grid.points))


def why_unserved(grid: GridResult) -> str:
    """The end of a sentence on a dispatch that is infeasible."""
    amount = f"{grid.shortfall_mwh:,.2f} MWh" if grid.horizon.stated else f"{grid.shortfall_mw:,.2f} MW"
    causes = "".join(f" {cause.rstrip('.')}." for cause in grid.causes[:3])
    return f"the grid's limits are missed by {amount}.{causes}"


def _served(
    plan: Policy, roads: Mapping[str, RoadResult], model: GridModel, built: tuple[Built, ...]
) -> Outcome:
    """Serve and cost a plan's demand as it comes. `built` is what the grid has added before its dispatch."""
    try:
        grid = dispatch(without_point_limits(model), plan.demand_mw)
    except (InputError, SolverError) as error:
        return Outcome(plan.model_copy(update={"status": "failed", "reason": str(error)}))
    built += grid.built
    grid = grid.model_copy(update={"built": built, "building_cost": sum(own.cost for own in built)})
    for name, own in roads.items():
        whose = f" ({name})" if name and len(roads) > 1 else ""
        built += tuple(one.model_copy(update={"name": one.name + whose}) for one in own.built)
    limits_mw = _limits_mw(model, built)
    excess = _excess_mwh(plan, limits_mw, model.horizon)
    found: dict[str, Any] = {"status": grid.status, "built": built}
    found |= {"over_limit_mwh": sum(excess.values()), "over_limit_by_point": excess}
    if grid.status == "optimal":
        beyond = f", but {sum(excess.values()):,.2f} MWh of it is beyond the limits of the points"
        found["reason"] = f"The grid serves this demand as it comes{beyond if excess else ''}."
        found |= {"costs": Costs.of(roads.values(), grid), "totals": grid.totals}
    else:
        found |= {"reason": f"With this demand, {why_unserved(grid)}", "missing_mwh": grid.shortfall_mwh}
    return _accounted(plan.model_copy(update=found), roads, grid, limits_mw)


def _needed(point: Point, demand_mw: Figure) -> Built:
    """All that a demand needs is paid for, even beyond `expand_mw`, so that no overload comes free."""
    lacking_mw = float(np.abs(demand_mw).max()) - (point.max_mw or 0.0)
    mw = lacking_mw if lacking_mw > NOISE_MW else 0.0
    mw = mw if point.expand_price else min(mw, point.expand_mw)
    cost = mw * point.expand_price
    return Built(kind="connection", name=point.name, amount=mw, limit=point.expand_mw, cost=cost)


def _enlarged(store: Store, added_mw: float) -> Store:
    growth = 1 + added_mw / store.mw if store.mw else 1.0
    return replace(store, mw=store.mw * growth, mwh=store.mwh * growth, expand_mw=0.0)


def _limits_mw(grid: GridModel, built: Iterable[Built]) -> dict[str, float]:
    added_mw = {own.name: min(own.amount, own.limit) for own in built if own.kind == "connection"}
    return {
        point.name: point.max_mw + added_mw.get(point.name, 0.0)
        for point in grid.points
        if point.max_mw is not None
    }


def _excess_mwh(plan: Policy, limits_mw: Mapping[str, float], horizon: Horizon) -> dict[str, float]:
    """By point. A coordinated schedule keeps its limits only as nearly as a run counts as served."""
    drawn_mw = np.abs(horizon.array(plan.demand_mw.values()))
    beyond_mw = (drawn_mw - horizon.array(limits_mw.get(point, np.inf) for point in plan.demand_mw)).clip(0)
    over = (beyond_mw > (served_within_mw(drawn_mw) if plan.kind == "coordinated" else NOISE_MW)).any(axis=1)
    return {
        point: float(mw.sum()) * horizon.period_hours
        for point, mw, counts in zip(plan.demand_mw, beyond_mw, over, strict=True)
        if counts
    }


def _accounted(
    policy: Policy, roads: Mapping[str, RoadResult], grid: GridResult, limits_mw: dict[str, float]
) -> Outcome:
    """A policy with its payments, and the figures behind them."""
    horizon, prices = grid.horizon, policy.prices

    def dollars(pairs: Iterable[tuple[Figure, Figure | Floats]]) -> Floats:
        paid = (by_period(price) * np.asarray(amount) for price, amount in pairs)
        return horizon.period_hours * sum(paid, np.zeros(horizon.periods))

    def bill(demand_mw: Mapping[str, Figure], at: Mapping[str, Figure] = prices) -> float:
        return float(dollars((at[point], mw) for point, mw in demand_mw.items()).sum())

    stations = [station for own in roads.values() for station in own.stations]
    en_route_mw = _by_point(((own.point, own.demand_mw) for own in stations), horizon)
    tolls = dollars((link.toll, link.flow) for own in roads.values() for link in own.links)
    fees = dollars((own.fee, own.flow) for own in stations)
    by_operator = {name: bill(own.demand_mw) for name, own in roads.items()}
    paid: dict[str, Any] = {"en_route": bill(en_route_mw), "tolls": tolls.sum(), "fees": fees.sum()}
    paid["parked"] = round(sum(by_operator.values()) - paid["en_route"], 8)
    shown: dict[str, Any] = {"tolls": horizon.figure(tolls), "fees": horizon.figure(fees)}
    if grid.status == "optimal":
        shed_mw = horizon.array(bus.unserved_mw or 0.0 for bus in grid.buses)
        other_load = dollars((bus.lmp, bus.load_mw - mw) for bus, mw in zip(grid.buses, shed_mw, strict=True))
        paid["other_load"] = other_load.sum()
        paid["charging_at_grid_prices"] = bill(policy.demand_mw, grid.prices)
        served_mw = sum(np.add(bus.load_mw, bus.charging_mw) for bus in grid.buses) - shed_mw.sum(axis=0)
        totals = policy.totals and policy.totals.model_copy(update={"peak_mw": float(served_mw.max())})
        policy = policy.model_copy(update={"totals": totals})
        shown |= {
            "other_load": horizon.figure(other_load),
            "unserved_mw": horizon.figure(shed_mw.sum(axis=0)),
            "grid_prices": {point: own for point, own in grid.prices.items() if point in prices},
            "output_mw": {str(own.row): own.output_mw for own in grid.generators},
        }
    return Outcome(policy, roads, grid).amended(
        charging_mw=horizon.figure(summed(policy.demand_mw, horizon)),
        payments=Payments(by_operator=by_operator, **paid),
        workings=Workings(en_route_mw=en_route_mw, limit_mw=limits_mw, **shown),
    )


def _by_point(pairs: Iterable[tuple[str, Figure]], horizon: Horizon) -> dict[str, Figure]:
    sums: dict[str, Floats] = {}
    for point, mw in pairs:
        sums[point] = sums.get(point, np.zeros(horizon.periods)) + mw
    return {point: horizon.figure(mw) for point, mw in sums.items()}
