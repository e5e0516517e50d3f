"""Reserves (32). The checks draw corners and correct them with linear programs of their own."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

import gridlane
from gridlane_ipso.files import load_grid
from gridlane_ipso.model import Series
from gridlane_ipso.reserves import affine, partitioning
from gridlane_ipso.service.operator import GridOperator, size_reserves
from gridlane_shared.errors import InputError, RequestError
from gridlane_shared.horizon import Horizon, by_period
from gridlane_shared.wire import v2
from tests.grid.builders import corridor, generator, grid, line, max_mw, random_grid, slow

METHODS = ("sampled", "exact", "conservative")


def worst_uncorrected_mw(model, result, count, period=0, box=None):
    """The most MW of violation that the reserves leave at any of some seeded corners of the set.

    Half of the corners overload a few lines as far as they can, as the worst ones do.
    """
    branches, generators, size = model.branches, model.generators, len(model.buses.ids)
    buses = np.eye(size)
    incidence = buses[branches.tail] - buses[branches.head]
    susceptance, others = model.base_mva / branches.reactance, ~model.buses.reference
    weighted = susceptance[:, None] * incidence
    factors = np.zeros(incidence.shape)
    factors[:, others] = weighted[:, others] @ np.linalg.inv((incidence.T @ weighted)[others][:, others])
    shifted_mw = -susceptance * branches.shift_rad
    idle_mw = shifted_mw - factors @ incidence.T @ shifted_mw

    rows = np.vstack([np.ones(size), -np.ones(size), factors, -factors])
    limits = np.concatenate([[0, 0], branches.limit_mw - idle_mw, branches.limit_mw + idle_mw])
    allowed = np.where(np.arange(len(rows)) < 2, result.imbalance_mw, result.overload_mw)
    drawn_mw = max_mw(model) @ buses[[point.bus for point in model.points]]
    if box is None:
        made_mw = [mw[:, period] @ buses[generators.bus] for mw in model.output_limits_mw]
        box = np.array([made_mw[0] - drawn_mw, made_mw[1] + model.horizon.stated * drawn_mw])
        box -= model.load_mw[:, period]
    reserve_mw = np.array([by_period(mw)[period] for mw in result.by_bus.values()])
    held, moves = reserve_mw > 0, box[1] > box[0]
    bounds = [*((-mw, mw) for mw in reserve_mw[held]), (0, None)]
    room = limits - rows @ box[0]
    near = np.maximum(rows, 0) @ (box[1] - box[0]) + np.abs(rows) @ reserve_mw >= room
    rows, room, allowed = rows[near], room[near], allowed[near]
    left, rng = [], np.random.default_rng(1)
    for number in range(count):
        direction = (
            rng.normal(size=size) if number % 2 else -rows[rng.integers(len(rows), size=4)].sum(axis=0)
        )
        widths = [(0, mw) for mw in (box[1] - box[0])[moves]]
        corner = linprog(direction[moves], rows[:, moves], room + allowed, bounds=widths).x
        with_slack = np.column_stack([rows[:, held], -np.ones(len(rows))])
        cost = np.eye(len(bounds))[-1]
        left.append(linprog(cost, with_slack, room - rows[:, moves] @ corner, bounds=bounds).fun)
    return max(left)


@pytest.mark.slow
def test_the_corridor_matches_the_reference(reference):
    for known in reference["reserves"]:
        sampled, exact, conservative = (
            size_reserves(corridor(), known["imbalance_mw"], known["overload_mw"], method)
            for method in METHODS
        )
        assert exact.total_mw == approx(known["total_mw"], abs=1e-4)
        assert exact.cost == approx(55 * exact.total_mw)
        assert sampled.total_mw <= exact.total_mw <= conservative.total_mw <= 1.05 * exact.total_mw


@pytest.mark.parametrize(
    ("seed", "bounds"),
    [(0, (8, 3)), *slow((None, (10, 10)), (None, (0, 5)), (1, (0, 6)), (2, (7, 0)), (3, (500, 500)))],
)
def test_exact_and_conservative_correct_every_corner(seed, bounds):
    model = corridor() if seed is None else random_grid(seed)
    sampled, exact, conservative = (size_reserves(model, *bounds, method) for method in METHODS)
    assert sampled.cost <= exact.cost <= conservative.cost
    assert conservative.lower_bound_cost <= exact.cost + 1e-6
    assert conservative.cost <= 1.25 * conservative.lower_bound_cost
    assert exact.lower_bound_cost == approx(exact.cost, rel=1e-4)
    assert worst_uncorrected_mw(model, exact, 60) < 1e-6
    assert worst_uncorrected_mw(model, conservative, 60) < 1e-6
    less = exact.model_copy(update={"by_bus": {bus: 0.9 * mw for bus, mw in exact.by_bus.items()}})
    assert worst_uncorrected_mw(model, less, 60) > 0.01


@pytest.mark.parametrize("work", [0, partitioning.MOST_WORK], ids=["shrinking", "cells"])
@pytest.mark.parametrize("seed", [0, *slow(1, 2)])
def test_the_rule_for_large_grids_corrects_every_corner(seed, work, monkeypatch):
    monkeypatch.setattr(affine, "_MOST_GAINS", 0)
    monkeypatch.setattr(partitioning, "MOST_WORK", work)
    model = random_grid(seed)
    assert worst_uncorrected_mw(model, size_reserves(model, 8, 3), 60) < 1e-6


@pytest.mark.slow
def test_the_118_bus_grid(data):
    model = load_grid(data / "cases" / "siouxfalls" / "grid.toml")
    conservative = size_reserves(model, 10, 10)
    assert worst_uncorrected_mw(model, conservative, 60) < 1e-6
    sampled = size_reserves(model, 10, 10, "sampled")
    assert sampled.total_mw < conservative.lower_bound_mw <= conservative.total_mw
    assert conservative.total_mw <= 1.25 * conservative.lower_bound_mw
    with pytest.raises(RequestError, match="conservative"):
        size_reserves(model, 10, 10, "exact")


@pytest.mark.slow
def test_the_2000_bus_grid(data):
    model = load_grid(data / "cases" / "chicago" / "grid.toml")
    result = size_reserves(model, 10, 10)
    assert result.lower_bound_mw <= result.total_mw <= 2 * result.lower_bound_mw
    assert worst_uncorrected_mw(model, result, 6) < 1e-6


@pytest.mark.parametrize("mw", [1e-7, 1e-5, 1e-3])
def test_bounds_near_the_solvers_rounding_are_covered_too(mw):
    result = size_reserves(corridor(), mw, mw)
    assert result.lower_bound_mw <= 5.1 * mw <= result.total_mw + 1e-6 <= 5.1 * mw + 2e-3


def three_periods():
    model = corridor()
    series = Series(model.buses.demand_mw[:, None] * [0.5, 0.8, 1.0])
    return replace(model, horizon=Horizon(3, 30), series=series)


@pytest.mark.slow
def test_each_period_of_a_day_gets_its_own_reserves():
    model = three_periods()
    result = size_reserves(model, 10, 10)
    assert len(set(result.total_mw)) == 3
    assert result.cost == approx(55 * 0.5 * sum(result.total_mw))
    for period in range(3):
        assert result.lower_bound_mw[period] <= result.total_mw[period]
        assert worst_uncorrected_mw(model, result, 20, period) < 1e-6


def test_under_the_implicit_step_only_departures_from_the_plan_need_cover():
    model = corridor()
    session, names = GridOperator(model).open_session(), model.point_names
    drawn = dict(zip(names, ([67.8], [7.2], [57.3], [20.8], [5.0]), strict=True))
    prices = session.dispatch(v2.Demand(demand_mw=drawn)).prices
    step = v2.Proposal(prices=prices, target_mw=drawn, rho={name: [1.0] for name in names}, tolerance=0)
    session.admm_step(step)
    assert session.reserves_observed(v2.Empty()).total_mw[0] < 0.01

    strayed = drawn | {"Winters": [9.2]}
    session.admm_step(step.model_copy(update={"target_mw": strayed, "rho": {name: [1e6] for name in names}}))
    plan = session.reserves_observed(v2.Empty())
    held = session.result().reserves
    assert plan.bound_mw[0] == approx(4, abs=0.01)
    assert 4 - 0.01 <= held.lower_bound_mw <= held.total_mw < size_reserves(model, 4, 4).total_mw
    buses = gridlane.dispatch(model, {name: mw for name, (mw,) in strayed.items()}).buses
    planned = np.array([bus.generation_mw - bus.load_mw - bus.charging_mw for bus in buses])
    spread = plan.bound_mw[0] * np.isin(np.arange(len(planned)), [point.bus for point in model.points])
    assert worst_uncorrected_mw(model, held, 40, box=np.array([planned - spread, planned + spread])) < 0.01


def test_a_departure_in_one_period_is_expected_in_every_period():
    model = three_periods()
    session, names = GridOperator(model).open_session(), model.point_names
    drawn = {name: [5.0] * 3 for name in names}
    prices = session.dispatch(v2.Demand(demand_mw=drawn)).prices
    strayed, rho = drawn | {"Winters": [5.0, 8.0, 5.0]}, {name: [1e6] * 3 for name in names}
    session.admm_step(v2.Proposal(prices=prices, target_mw=strayed, rho=rho, tolerance=0))
    plan = session.reserves_observed(v2.Empty())
    assert plan.bound_mw == approx([6, 6, 6], abs=0.01)
    assert min(plan.total_mw) >= 6 - 0.01


@pytest.mark.parametrize("step", slow("explicit", "implicit"))
def test_a_run_over_a_day_holds_reserves_and_reports_breaches(step):
    hour, day = gridlane.load(), three_periods()
    roads = replace(hour.roads, horizon=day.horizon, trip_profile=np.array([0.3, 1.0, 0.6]))
    options = {"scheme": "subgradient", "dual_step": step, "reserves": True, "max_rounds": 3}
    result = gridlane.solve(gridlane.Scenario(roads, day), **options)
    for played in result.history:
        assert played.reserves.total_mw > 0
        assert played.reserves.breach == (played.violation_mw > played.reserves.bound_mw + 1e-6)
    assert len(result.grid.reserves.total_mw) == 3


@pytest.mark.parametrize("method", METHODS)
def test_small_cases_by_hand(method):
    one_bus = grid([50], [], [generator(0, 10)])
    assert size_reserves(one_bus, 7, 3, method).total_mw == approx(7, abs=1e-4)
    assert size_reserves(one_bus, 0, 0, method).total_mw == 0
    islands = grid([50, 0, 50], [line(1, 2)], [generator(0, 10), generator(1, 10)], [(2, 5.0)])
    priced = replace(islands, reserve_price=np.array([1.0, 3.0, 2.0]))
    assert size_reserves(priced, 7, 3, method).by_bus == approx({"10": 7, "20": 0, "30": 7}, abs=1e-4)


def test_missing_data_is_named_for_the_owner_and_for_a_peer():
    model = replace(grid([50], [], [generator(0, 10)], [(0, None)]), reserve_price=None, source="secret.toml")
    with pytest.raises(InputError, match=r"(?s)secret.toml, points\[1\].max_mw.*reserve_price"):
        size_reserves(model, 1, 1)
    with pytest.raises(RequestError, match='max_mw for "P0" and a reserve_price') as refusal:
        GridOperator(model).reserves(1, 1)
    assert "secret" not in str(refusal.value)


def test_a_bus_without_a_price_is_named():
    model = replace(grid([5, 5], [line(0, 1)], [generator(0, 10)]), reserve_price=np.array([1.0, np.nan]))
    with pytest.raises(InputError, match="no price for bus 20"):
        size_reserves(model, 1, 1)
