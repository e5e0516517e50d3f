"""The schemes with the real operators, on scenarios whose status or prices are easy to get wrong."""

from dataclasses import replace

import numpy as np
import pytest

import gridlane
from benchmarks.days import split
from gridlane.scenario import DAY_EXAMPLE


def with_limit(scenario, name, max_mw):
    points = tuple(replace(one, max_mw=max_mw) if one.name == name else one for one in scenario.grid.points)
    return replace(scenario, grid=replace(scenario.grid, points=points))


@pytest.mark.parametrize(("name", "demand_scale"), [("Winters", 1.0), ("Fairfield", 0.5)])
def test_a_closed_point_gets_the_least_price_that_keeps_drivers_away(name, demand_scale):
    scenario = with_limit(gridlane.load().vary(demand_scale=demand_scale), name, 0.0)
    result = gridlane.solve(scenario, max_rounds=50)
    assert (result.status, result.demand_mw[name]) == ("optimal", pytest.approx(0, abs=1e-5))
    cheaper = gridlane.assign(scenario.roads, prices=result.prices | {name: result.prices[name] - 1})
    assert cheaper.demand_mw[name] > 0.1


def test_greedy_does_not_call_a_servable_corridor_infeasible():
    scenario = gridlane.load().vary(demand_scale=1.2)
    result = gridlane.solve(scenario, scheme="greedy")
    assert (result.status, result.missing_mw) == ("not_converged", pytest.approx(14.56, abs=0.01))
    assert gridlane.solve(scenario).status == "optimal"


@pytest.mark.parametrize("scheme", ["admm", "greedy", "subgradient"])
def test_negative_prices_give_a_status(scheme):
    scenario = gridlane.load()
    generators = replace(scenario.grid.generators, linear=scenario.grid.generators.linear - 100)
    result = gridlane.solve(
        replace(scenario, grid=replace(scenario.grid, generators=generators)), scheme=scheme, max_rounds=30
    )
    assert max(result.prices.values()) < 0
    assert (result.status == "optimal") == result.certificate.holds
    assert result.status == "optimal" or scheme != "admm"


@pytest.mark.parametrize("scheme", ["admm", "greedy", "subgradient"])
@pytest.mark.parametrize("fault", ["tiny-connection", "tiny-depot"])
def test_nine_kw_do_not_pass_through_two(data, fault, scheme):
    result = gridlane.solve(gridlane.load(data / "faults" / fault), scheme=scheme)
    assert (result.status, result.missing_mw) == ("infeasible", pytest.approx(0.007, rel=1e-3))


def test_prices_alone_solve_a_grid_with_linear_costs(data):
    scenario = gridlane.load(data / "cases" / "siouxfalls")
    result, best = gridlane.solve(scenario, scheme="subgradient", max_rounds=50), gridlane.solve(scenario)
    assert (result.status, result.dual_step) == ("optimal", "implicit")
    assert result.costs.total == pytest.approx(best.costs.total, abs=result.gap + best.gap)


@pytest.mark.slow
def test_splitting_the_fleets_among_three_operators_gives_the_same_cost():
    scenario = with_limit(gridlane.load(DAY_EXAMPLE), "Fairfield", 35.0)
    whole, parts = gridlane.solve(scenario), gridlane.solve(split(scenario, 3))
    assert (whole.status, parts.status) == ("optimal", "optimal")
    assert parts.costs.total == pytest.approx(whole.costs.total, abs=max(whole.gap, parts.gap))
    assert np.max(parts.demand_mw["Fairfield"]) == pytest.approx(35, abs=0.01)
