"""Prices that are not unique, small shortfalls, surplus, and what one more MW is worth."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from gridlane_ipso.model import Store
from gridlane_ipso.pricing.dispatch import dispatch
from gridlane_ipso.service.operator import GridOperator
from gridlane_shared.wire import v2
from tests.grid.builders import demand, generator, grid, line, named, proposal, random_grid, vector
from tests.grid.days import over, random_day, secured

CHEAP_AND_DEAR = [generator(0, 10), generator(1, 30)]


@pytest.mark.parametrize("method", ["piqp", "interior", "whole"], indirect=True)
@pytest.mark.parametrize(
    ("model", "lmp", "unique"),
    [
        pytest.param(grid([0, 100], [], CHEAP_AND_DEAR), [10, 30], [False, True], id="idle island"),
        pytest.param(
            grid([0, 100], [line(1, 0, angles=(0, 1))], CHEAP_AND_DEAR),
            [10, 30],
            [False, True],
            id="closed line",
        ),
        pytest.param(
            grid([0, 60], [line(0, 1, limit=60)], CHEAP_AND_DEAR),
            [10, 30],
            [True, False],
            id="line just full",
        ),
        pytest.param(
            grid([50], [], [generator(0, 10, most=50), generator(0, 25, 0.1)]),
            [25],
            [False],
            id="unit just full",
        ),
        pytest.param(grid([50], [], [generator(0, 10, 0.1, most=50)]), [20], [False], id="no next MW"),
        pytest.param(
            grid([0, 90, 0], [line(0, 2, limit=60), line(2, 1, limit=60)], CHEAP_AND_DEAR),
            [10, 30, 30],
            [True, True, False],
            id="lines in a row",
        ),
        pytest.param(
            grid([0, 90], [line(0, 1, limit=30)] * 2, CHEAP_AND_DEAR),
            [10, 30],
            [True, True],
            id="parallel lines",
        ),
        pytest.param(grid([9, 0], [], [generator(0, 10)]), [10, 0], [True, False], id="no generator"),
    ],
)
def test_a_price_that_is_not_unique_says_so_and_is_the_next_mws_cost(model, lmp, unique, method):
    result = dispatch(model)
    assert vector(result.lmp) == approx(lmp, abs=1e-5)
    assert [bus.price_unique for bus in result.buses] == unique


def test_the_next_mw_may_come_from_another_period():
    units = [generator(0, 10, most=50), generator(0, 100)]
    model = over(grid([25], [], units, [(0, None)]), 2, load=[1, 2], storage=(Store("S", 0, 30, 30, 0.8),))
    (point,) = dispatch(model).points
    assert (point.price, point.price_unique) == (approx([10, 10 / 0.64]), False)


def test_a_run_prices_an_idle_island_at_its_next_mw_and_keeps_the_agreed_price():
    model = grid([0, 100], [], CHEAP_AND_DEAR, [(1, 5.0), (0, None)])
    session = GridOperator(model).open_session()
    assert vector(session.dispatch(demand(model, 0)).prices) == approx([30, 10])
    step = session.admm_step(
        v2.Proposal(prices={"P0": [50]}, target_mw={"P0": [5]}, rho={"P0": [1]}, tolerance=0)
    )
    session.regret(v2.Outcome(prices=step.prices, demand_mw={"P0": [5]}))
    result = session.result()
    assert vector(result.prices) == approx([50, 10])
    assert [(value.kind, value.name, value.saving, value.kink) for value in result.values] == [
        ("connection", "P0", approx(20), False)
    ]


@pytest.mark.parametrize(
    ("most_mw", "mw", "status"),
    [
        (0.002, 0.009, "infeasible"),
        (0.002, 0.002001, "optimal"),
        (0, 0.005, "infeasible"),
        (50, 50.005, "optimal"),
    ],
)
def test_what_counts_as_served_follows_each_points_size(most_mw, mw, status):
    model = grid([100], [], [generator(0, 10)], [(0, most_mw), (0, 100.0)])
    result = dispatch(model, {"P0": mw, "P1": 80})
    assert (result.status, result.shortfall_mw) == (status, approx(mw - most_mw, abs=1e-6))


def test_surplus_is_told_from_a_lack():
    for load_mw, surplus_mw, sign in ((20, 25, -1), (130, 0, 1)):
        model = grid([load_mw], [], [generator(0, 10, least=50, most=100)], [(0, 5.0)])
        result = dispatch(model, {"P0": 5})
        assert (result.status, result.surplus_mw) == ("infeasible", approx(surplus_mw))
        assert GridOperator(model).open_session().shortfall(demand(model, 5)).prices == {"P0": [sign]}


def widened(model, index, mw):
    limit_mw = model.branches.limit_mw + mw * (np.arange(len(model.branches.rows)) == index)
    wider = replace(model, branches=replace(model.branches, limit_mw=limit_mw))
    return secured(wider, 1.1) if model.security else wider


@pytest.mark.parametrize(
    "model",
    [
        random_grid(1),
        random_day(3),
        random_day(4),
        grid([0, 90, 0], [line(0, 2, limit=60), line(2, 1, limit=60)], CHEAP_AND_DEAR),
        grid([0, 90], [line(1, 0, limit=30)] * 2, CHEAP_AND_DEAR),
    ],
)
def test_each_lines_value_is_its_finite_difference(model):
    def cost(model, charging=(10.0, 55, 30)):
        result = dispatch(model, named(model, charging[: len(model.points)]) if charging else None)
        return result.cost + result.building_cost, result.values

    (before, values), step = cost(model), 1e-3
    by_line = {value.name: value for value in values if value.kind == "line"}
    ranks = [(value.due_to_charging, value.saving) for value in values]
    assert by_line and ranks == sorted(ranks, reverse=True)
    for index, name in enumerate(model.branches.labels):
        saving = (before - cost(widened(model, index, step))[0]) / step
        assert saving == approx(by_line[name].saving if name in by_line else 0, rel=1e-3, abs=1e-2)
        if name in by_line:
            loss = (cost(widened(model, index, -step))[0] - before) / step
            assert by_line[name].kink == (loss != approx(saving, rel=1e-2, abs=1e-2))
            without = (cost(model, None)[0] - cost(widened(model, index, step), None)[0]) / step
            assert by_line[name].due_to_charging == approx(saving - without, rel=1e-3, abs=2e-2)


def test_a_connection_grows_while_that_pays_and_is_worth_its_price():
    model = over(grid([0], [], [generator(0, 10)], [(0, 20.0)]), 2, 30)
    model = replace(model, points=(replace(model.points[0], expand_mw=50, expand_price=12),))
    session = GridOperator(model).open_session()
    step = session.admm_step(proposal(model, [[64, 15]], 0, 1))
    assert vector(step.supply_mw) == approx([30, 5])
    assert session.regret(v2.Outcome(prices=step.prices, demand_mw=step.supply_mw)).regret < 1e-5
    result = session.result()
    assert (result.built[0].amount, result.building_cost, result.cost) == approx((10, 120, 175))
    assert (result.values[0].saving, result.points[0].connection) == (approx(12), approx([24, 0]))
