"""The central planner on cases that can be worked out by hand."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solvers.solving_chain import SolvingChain

import gridlane
from gridlane.central import planner, solver
from gridlane_ipso.model import Security
from tests.app.random_mixes import loaded

VANS = {"name": "vans", "point": "P", "count": 100, "arrive": 0, "leave": 2, "kwh": 10, "kw": 10}


def chain(load_mw, units, limits_mw, groups=(VANS,), time=(2, 60), **grid):
    """Buses in a row, with the point P at the last. A unit is its bus, MW, and linear and quadratic cost."""
    time = {"time": dict(zip(("periods", "minutes"), time, strict=True))}
    case = {
        "load_mw": [0] * len(limits_mw) + [load_mw],
        "units": [dict(zip(("bus", "max_mw", "linear", "quadratic"), unit, strict=True)) for unit in units],
        "lines": [{"from": at, "to": at + 1, "x": 0.1, "limit_mw": mw} for at, mw in enumerate(limits_mw, 1)],
    }
    grid = {"points": [{"name": "P", "bus": len(limits_mw) + 1}], **grid, **time}
    return loaded({"case": case, "grid": grid, "operators": {"": {"parked": list(groups), **time}}})


def central(scenario, **options):
    result = gridlane.solve(scenario, scheme="central", **options)
    assert result.status == "optimal"
    return result


def test_a_stay_between_clock_times_comes_again_every_day():
    vans = VANS | {"count": 1000, "arrive": "18:00", "leave": "07:00", "kw": 7}
    result = central(chain(50, [(1, 500, 20, 0.05)], [0], [vans], (72, 60)))
    assert result.totals.charging_mwh == pytest.approx(30)
    hourly = [0.05 * mw**2 + 20 * mw for mw in (50, 50 + 10 / 13)]
    assert result.costs.total == pytest.approx(3 * (11 * hourly[0] + 13 * hourly[1]))
    assert result.roads.parked[0].level_kwh[6::24] == pytest.approx([10, 10, 10])


@pytest.mark.parametrize(("load_mw", "due_to_charging"), [(50, 0), (29.9, 100)])
def test_a_full_line_is_worth_the_difference_in_price(load_mw, due_to_charging):
    (value,) = central(chain(load_mw, [(1, 200, 20, 0), (2, 200, 70, 0)], [30])).values
    assert (value.kind, value.name, value.kink, value.where) == ("line", "1", False, "from bus 1 to bus 2")
    assert (value.saving, value.due_to_charging) == pytest.approx((100, due_to_charging), abs=1e-5)


def test_of_two_full_lines_in_a_row_neither_is_worth_anything_alone():
    values = central(chain(50, [(1, 200, 20, 0), (3, 200, 70, 0)], [30, 30])).values
    assert sorted((value.name, value.saving, value.kink) for value in values) == [
        ("1", 0, True),
        ("2", 0, True),
    ]


def test_an_emergency_rating_grows_with_the_rating():
    scenario = chain(50, [(1, 200, 20, 0), (2, 200, 70, 0)], [30])
    old = scenario.grid.branches
    twins = replace(old, **{key: np.repeat(own, 2) for key, own in vars(old).items() if key != "names"})
    security = Security(np.array([1]), 1.2 * twins.limit_mw)
    grid = replace(scenario.grid, branches=replace(twins, rows=np.array([1, 2])), security=security)
    (value,) = central(replace(scenario, grid=grid)).values
    assert (value.name, value.saving) == ("1", pytest.approx(1.2 * 100))


@pytest.mark.parametrize(("max_kw", "built_kw", "saving"), [(2, 0, 0), (0.75, 0, 40), (0.25, 0.25, 55)])
def test_a_kilowatt_beside_a_gigawatt(max_kw, built_kw, saving):
    """The city sets the price at $10 + $0.04 for each MW. That is $50 in one hour and $90 in the next."""
    city = VANS | {"name": "city", "point": "City", "count": 1e5, "arrive": 1, "kwh": 10}
    shed = {"name": "P", "bus": 2, "max_mw": max_kw / 1000, "expand_mw": 0.01, "expand_price": 55}
    groups, points = [city, VANS | {"count": 1, "kwh": 1}], [shed, {"name": "City", "bus": 2}]
    result = central(chain(1000, [(1, 3000, 10, 0.02)], [0], groups, points=points))
    assert 1000 * result.built[0].amount == pytest.approx(built_kw, abs=1e-4)
    assert 1000 * result.demand_mw["P"][0] == pytest.approx(min(max_kw + built_kw, 1), abs=1e-4)
    assert result.prices["P"][0] - result.prices["City"][0] == pytest.approx(min(saving, 47.5), abs=1e-3)
    assert [value.saving for value in result.values] == pytest.approx([saving] * bool(saving), abs=1e-3)


@pytest.mark.parametrize(("price", "both_mw"), [(-20, 10 * 0.81 / 1.81), (0, 0)])
def test_a_store_shares_its_power_and_wastes_none_for_nothing(price, both_mw):
    """At -$20 a MW burns 0.19 / 1.81 MWh an hour, which earns $4.20 and costs $5 to build."""
    store = {"name": "S", "bus": 2, "mw": 10, "mwh": 0.001, "efficiency": 0.9}
    offer = {"expand_mw": 100, "expand_price": 5}
    result = central(chain(50, [(1, 500, price, 0)], [0], storage=[store | offer]))
    (own,) = result.grid.storage
    assert result.built[0].amount == pytest.approx(0, abs=1e-6)
    assert np.minimum(own.charge_mw, own.discharge_mw) == pytest.approx([both_mw] * 2, abs=2e-3)


def test_a_grid_that_is_only_a_price(tmp_path):
    time = "[time]\nperiods = 2\n"
    grid = 'prices = [80, -10]\nco2_t_per_mwh = [0.5, 0.1]\ncurrency = "€"\n'
    points = 'points = [{ name = "P", max_mw = 0.6 }, { name = "Q" }]\n'
    (tmp_path / "grid.toml").write_text(grid + points + time, encoding="utf-8")
    vans = chain(1, [(1, 9, 1, 0)], [0]).roads
    roads = replace(vans, parked=(*vans.parked, replace(vans.parked[0], name="cars", point="Q")))
    result = central(gridlane.Scenario(roads, gridlane.load_grid(tmp_path / "grid.toml")))
    assert result.costs.generation == pytest.approx(0.4 * 80 - 1.6 * 10)
    assert result.totals.co2_t == pytest.approx(0.4 * 0.5 + 1.6 * 0.1)
    assert [(value.name, value.saving) for value in result.values] == [("P", pytest.approx(90))]
    assert (result.currency, result.grid.price_only) == ("€", True)


def test_a_point_that_is_solved_too_roughly_for_its_size_is_not_optimal(monkeypatch):
    solve = planner.SocialProgram.solve

    def rough(self, *arguments, **options):
        optimum = solve(self, *arguments, **options)
        return replace(optimum, prices=optimum.prices + np.array([[0, 0], [0.5, 0]]))

    monkeypatch.setattr(planner.SocialProgram, "solve", rough)
    groups = [VANS | {"name": "city", "point": "City", "count": 1e5}, VANS | {"count": 1, "kwh": 1}]
    points = [{"name": "P", "bus": 2, "max_mw": 0.002}, {"name": "City", "bus": 2}]
    result = gridlane.solve(chain(1000, [(1, 3000, 10, 0.02)], [0], groups, points=points), scheme="central")
    assert result.gap <= result.certificate.allowed_gap
    assert result.status == "not_converged" and '"P"' in result.reason


@pytest.mark.parametrize("status", ["Solved", "PrimalInfeasible"])
def test_a_false_verdict_of_the_solver_is_not_believed(monkeypatch, status):
    solve = SolvingChain.solve_via_data

    def lying(*arguments, **options):
        true = solve(*arguments, **options)
        return type("Answer", (), {"status": status, "x": [2.0], "s": true.s, "z": true.z})

    x = cp.Variable()
    assert solver.minimum(x, [x >= 1]) == pytest.approx(1)
    assert solver.minimum(x, [x >= 1, x <= 0]) is None
    monkeypatch.setattr(SolvingChain, "solve_via_data", lying)
    with pytest.raises(gridlane.SolverError, match="accurately"):
        solver.minimum(x, [x >= 1])
