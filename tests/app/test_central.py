"""The central planner, and the services checked against it."""

from dataclasses import replace

import numpy as np
import pytest

import gridlane
from gridlane_ipso.model import CostCurve, Point
from tests.app.commands import command
from tests.app.random_scenarios import random_scenario

SEEDS = [*range(1), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 150))]


def assert_same_optimum(scenario):
    central, admm = (gridlane.solve(scenario, scheme=scheme) for scheme in ("central", "admm"))
    assert admm.status == central.status
    if central.status == "infeasible":
        assert admm.missing_mw == pytest.approx(central.missing_mw, abs=0.011)
    else:
        assert central.status == "optimal"
        assert abs(admm.costs.total - central.costs.total) <= admm.gap + central.gap
    return central, admm


def test_the_corridor():
    central, admm = assert_same_optimum(gridlane.load())
    assert central.costs.total == pytest.approx(25_212.508, abs=0.001)
    assert "1,078 paths" in central.reason
    assert admm.prices == pytest.approx(central.prices, abs=0.02)
    assert admm.grid.lmp == pytest.approx(central.grid.lmp, abs=0.02)
    for own, other in zip(central.roads.links, admm.roads.links, strict=True):
        assert own.toll == pytest.approx(other.toll, abs=1e-5)
    for own, other in zip(central.grid.lines, admm.grid.lines, strict=True):
        assert own.shadow_price == pytest.approx(other.shadow_price, abs=0.05)


@pytest.mark.parametrize("seed", SEEDS)
def test_admm_agrees_and_no_gap_understates(seed):
    scenario = random_scenario(seed)
    central, _ = assert_same_optimum(scenario)
    for scheme, rounds in [("admm", 1), ("admm", 2), ("greedy", 3), ("subgradient", 12)] * bool(
        central.costs
    ):
        early = gridlane.solve(scenario, scheme=scheme, max_rounds=rounds)
        if early.status != "infeasible":
            assert early.costs.total - central.costs.total <= early.gap + 1e-6


@pytest.mark.slow
def test_a_binding_max_mw_adds_a_connection_charge_and_an_idle_point_has_its_lmp():
    corridor = gridlane.load()
    points = [replace(p, max_mw=45.0) if p.name == "Fairfield" else p for p in corridor.grid.points]
    grid = replace(corridor.grid, points=(Point("Idle", 3), *points))
    for result in assert_same_optimum(replace(corridor, grid=grid)):
        idle, fairfield = result.grid.points[0], result.grid.points[3]
        assert (result.demand_mw["Idle"], idle.price) == (0, pytest.approx(result.grid.lmp["4"]))
        assert fairfield.demand_mw == pytest.approx(45, abs=0.01)
        assert fairfield.connection > 0.1
        assert result.prices == pytest.approx(result.grid.prices, abs=1e-4)


def with_curve(grid, mw, prices):
    """The grid with one piecewise-linear cost for all three generators."""
    curve = CostCurve(mw, tuple(np.append(0, np.cumsum(np.diff(mw) * prices))))
    zeros = dict.fromkeys(("quadratic", "linear", "constant"), np.zeros(3))
    return replace(grid, generators=replace(grid.generators, curves=dict.fromkeys(range(3), curve), **zeros))


@pytest.mark.slow
def test_piecewise_costs_and_negative_prices():
    corridor = gridlane.load()
    grid = with_curve(corridor.grid, (0, 100, 300), (-90, -30))
    central, _ = assert_same_optimum(replace(corridor, grid=grid))
    assert min(central.prices.values()) < 0


@pytest.mark.slow
def test_a_price_that_is_negative_only_before_charging_sends_nobody_round_in_loops():
    scenario = random_scenario(0)
    grid = with_curve(scenario.grid, (0, 188, 300), (-900, 40))
    assert gridlane.dispatch(grid).prices["P0"] == pytest.approx(-900)
    _, admm = assert_same_optimum(gridlane.Scenario(scenario.roads.with_value_of_time(0.002), grid))
    assert min(admm.prices.values()) > 0


@pytest.mark.parametrize(
    "change",
    [
        {"demand_scale": 1.5},
        *(pytest.param(own, marks=pytest.mark.slow) for own in ({"load_scale": 1.6}, {"ev_share": 0})),
    ],
)
def test_extremes_of_the_corridor(change):
    central, _ = assert_same_optimum(gridlane.load().vary(**change))
    assert central.status == ("optimal" if "ev_share" in change else "infeasible")


def test_a_large_network_is_refused(data):
    said = command("run", data / "cases" / "siouxfalls", "--scheme", "central", status=2).err
    assert "20,000" in said and "--scheme admm" in said
