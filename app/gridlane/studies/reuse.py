"""Whether a run solves this scenario, and how nearly.

A result holds no inputs, and its name proves nothing. So its certificate is checked again: at its prices,
each operator's best must be what the run says it is.
"""

from collections.abc import Mapping
from typing import NoReturn

import numpy as np

from gridlane.results import Result
from gridlane.scenario import Scenario
from gridlane.studies.accounts import vehicles_mw
from gridlane_dso.results import DsoResult
from gridlane_dso.service.operator import FeederOperator
from gridlane_ipso.service.operator import GridOperator
from gridlane_itso.model import RoadModel
from gridlane_itso.results import RoadResult, TollRule
from gridlane_itso.service.operator import RoadOperator
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.horizon import by_period
from gridlane_shared.wire import LARGEST, v2

_ROUNDING = 1e-7
"""The share of a cost by which two solves of one problem may differ."""
_UNTOLLED_ROUNDING = 1e-6
"""The same for an equilibrium, whose total cost is not at a minimum and so moves with every error."""
_CLEARLY = 10
"""A run that misses by more than its gap, but not by this many times as much, is solved again."""


def reusable(
    run: Result,
    scenario: Scenario,
    operators: Mapping[str, RoadOperator],
    dsos: Mapping[str, FeederOperator],
    tolls: TollRule,
) -> Result | None:
    """The run with this grid's own tables, or None if it holds too little to tell. Another's is refused."""
    _require_same_parts(run, scenario, tolls)
    if not (run.costs and run.grid and run.status == "optimal" and run.gap is not None):
        return None
    horizon, at_grid = scenario.horizon, set(scenario.grid.point_names)
    prices, demand_mw = (
        {point: by_period(figure).tolist() for point, figure in own.items() if point in at_grid}
        for own in (run.prices, run.demand_mw)
    )
    session = GridOperator(scenario.grid).open_session()
    regret = session.regret(v2.Outcome(prices=prices, demand_mw=demand_mw)).regret
    grid = session.result()
    if grid is None or grid.cost is None or grid.status != "optimal":
        _refuse("this grid cannot serve its demand")
    its_cost = run.costs.generation + run.grid.building_cost
    misses = {"the grid's cost": abs(grid.cost + grid.building_cost - its_cost)}
    for name, own in run.operators.items():
        operator = operators[name]
        best = operator.respond({point: run.prices[point] for point in operator.points}, build=True)
        whose = f'the cost of "{name}"' if name else "the vehicles' cost"
        misses[whose] = abs(_potential(own, operator.model, tolls) - _potential(best, operator.model, tolls))
    if regret < LARGEST**2:
        misses["the grid's best answer"] = regret
    gap = max(run.gap, run.certificate.allowed_gap if run.certificate else 0.01)
    allowed = gap + _ROUNDING * (abs(its_cost) + run.costs.travel)
    regrets = [_feeders_regret(own, run.dsos[name], run) for name, own in dsos.items()]
    what, miss = max(misses.items(), key=lambda pair: pair[1])
    if miss > _CLEARLY * allowed:
        _refuse(f"at its prices, {what} is ${miss:,.2f} off in this one")
    if max([miss, *regrets]) > allowed or regret >= LARGEST**2:
        return None
    rebuilt = {(own.kind, own.name) for own in run.grid.built}
    built = (*grid.built, *(own for own in run.built if (own.kind, own.name) not in rebuilt))
    return run.model_copy(update={"grid": grid, "totals": grid.totals, "built": built, "horizon": horizon})


def _feeders_regret(operator: FeederOperator, its: DsoResult, run: Result) -> float:
    """Refuse a run whose demand flows otherwise in these feeders. The regret may be a loose bound."""
    drawn_mw, session = vehicles_mw(run.operators, run.horizon), operator.open_session()
    demand_mw = {point: by_period(drawn_mw[point]).tolist() for point in operator.points if point in drawn_mw}
    prices = {point: by_period(run.prices[point]).tolist() for point in (*demand_mw, *operator.buys)}
    regret = session.regret(v2.Outcome(prices=prices, demand_mw=demand_mw)).local_regret

    def figures(own: DsoResult | None) -> list[float]:
        flows = [value for one in own.feeders.values() for value in dict(one.summary).values()] if own else []
        return [*flows, own.cost, own.within_limits] if own else []

    found = figures(session.result())
    if len(found) != len(figures(its)) or not np.allclose(found, figures(its), rtol=1e-4, atol=1e-6):
        _refuse("its feeders have other flows, limits or costs")
    return regret


def cost_error(run: Result, operators: Mapping[str, RoadOperator]) -> float:
    """How far a run's total cost may be off.

    Without every toll the gap bounds the drivers' regret, and not the delay that the last of them cause to
    others. That part is estimated as twice the change that a far finer solve at the same prices makes.
    """
    local = run.status == "locally_optimal" and run.certificate
    error = max(local.allowed_gap, local.local_gap) if local else run.gap or 0.0
    for name, own in run.operators.items() if run.costs else ():
        operator = operators[name]
        if operator.tolls != "all" and operator.model.has_network:
            best = operator.respond({point: own.prices[point] for point in operator.points}, build=True)
            rough, fine = (_bill(it) + it.travel_cost + it.wear_cost + it.building_cost for it in (own, best))
            error += 2 * abs(rough - fine) + _UNTOLLED_ROUNDING * best.travel_cost
    return error


def _require_same_parts(run: Result, scenario: Scenario, tolls: TollRule) -> None:
    if not run.horizon.matches(scenario.horizon):
        _refuse(f"it covers {run.horizon}, and this one {scenario.horizon}")
    points = {point for own in scenario.operators.values() for point in own.points}
    points |= {point for own in scenario.dsos.values() for point in own.supply_names}
    if run.prices and set(run.prices) != points:
        _refuse(f'only one of the two uses the point "{min(points ^ set(run.prices))}"')
    if run.costs and ({*run.operators}, {*run.dsos}) != ({*scenario.operators}, {*scenario.dsos}):
        _refuse("it has other operators")
    for name, own in run.operators.items():
        model = scenario.operators.get(name)
        if model is None or _parts(own) != _parts(model):
            _refuse("it has other stations or parked vehicles")
        if (its := own.tolls or "all") != tolls:
            cause = f'this result was solved with tolls "{its}", and the comparison has tolls "{tolls}"'
            raise InputError(Problem(cause, "Give both the same tolls", where="coordinated"))
    if run.grid and run.grid.buses:
        load_mw = scenario.horizon.array(bus.load_mw for bus in run.grid.buses)
        if load_mw.shape != scenario.grid.load_mw.shape or not np.allclose(load_mw, scenario.grid.load_mw):
            _refuse("its grid has another load")
        limits_mw = {point.name: point.max_mw for point in scenario.grid.points}
        if {point.name: point.max_mw for point in run.grid.points} != limits_mw:
            _refuse("its grid has other points, or other limits at them")


def _parts(roads: RoadResult | RoadModel) -> set[tuple[str, ...]]:
    stations = {(own.name, own.point) for own in roads.stations}
    return {*stations, *((own.name, own.point, f"{own.count:.9g}") for own in roads.parked)}


def _potential(result: RoadResult, model: RoadModel, tolls: TollRule) -> float:
    """What the vehicles minimise at fixed prices: their costs, with Beckmann's function where untolled."""
    travel = result.travel_cost
    if tolls != "all":
        powers = {own.name: own.power for own in model.stations}
        fees = sum(
            by_period(own.fee) @ by_period(own.flow) / (powers[own.name] + 1) for own in result.stations
        )
        travel = model.value_of_time * result.beckmann + model.horizon.period_hours * float(fees)
    return _bill(result) + travel + result.wear_cost + result.building_cost


def _bill(result: RoadResult) -> float:
    paid = sum(by_period(result.prices[at]) @ by_period(mw) for at, mw in result.demand_mw.items())
    return result.horizon.period_hours * float(paid)


def _refuse(difference: str) -> NoReturn:
    mend = "Give a run of the same scenario, or leave it out"
    raise InputError(
        Problem(f"this is a result of another scenario: {difference}", mend, where="coordinated")
    )
