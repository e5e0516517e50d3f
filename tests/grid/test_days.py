"""Dispatch, the ADMM step, the shortfall and the regret over a horizon, each against a plain model."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

from gridlane_ipso.files import load_grid
from gridlane_ipso.model import CostCurve, Store
from gridlane_ipso.pricing.dispatch import dispatch
from gridlane_ipso.service.operator import GridOperator
from gridlane_shared.errors import RequestError
from gridlane_shared.wire import v2
from tests.grid.builders import INF, demand, generator, grid, line, named, outcome, proposal, slow, vector
from tests.grid.days import least, over, plain_day, random_day

EACH_METHOD = pytest.mark.parametrize(
    ("seed", "method"),
    [(3, "piqp"), (5, "interior"), (4, "whole"), *slow((0, "interior"), (9, "whole"))],
    indirect=["method"],
)


@pytest.mark.parametrize(
    "case", ["corridor-day", "siouxfalls-day", pytest.param("chicago-day", marks=pytest.mark.slow)]
)
def test_a_day_costs_the_reference_and_keeps_every_store_and_ramp(case, data, reference):
    model = load_grid(data / "cases" / case / "grid.toml")
    result = dispatch(model)
    assert result.cost == approx(reference["days"][case]["grid_alone_cost"], rel=1e-6)
    assert_devices_hold(model, result)


def assert_devices_hold(model, result):
    hours = model.horizon.period_hours
    for store, own in zip(model.storage, result.storage, strict=True):
        power_mw = np.array([own.charge_mw, own.discharge_mw])
        level = own.level_mwh[-1] + hours * np.cumsum([store.efficiency, -1 / store.efficiency] @ power_mw)
        assert level == approx(own.level_mwh, abs=1e-5)
        assert level.min() >= -1e-5 and level.max() <= own.mwh + 1e-5
        assert power_mw.min() >= 0 and power_mw.max() <= own.mw + 1e-6 <= store.mw + store.expand_mw + 2e-6
        assert own.mwh / own.mw == approx(store.mwh / store.mw)
    output_mw = np.array([own.output_mw for own in result.generators])
    if model.generators.ramp_mw_per_h is not None:
        assert (np.abs(np.diff(output_mw)).max(axis=1) <= hours * model.generators.ramp_mw_per_h + 1e-6).all()
    made_mw = output_mw.sum(axis=0) + sum(
        np.subtract(own.discharge_mw, own.charge_mw) for own in result.storage
    )
    used_mw = sum(np.add(bus.load_mw, bus.charging_mw) - (bus.unserved_mw or 0) for bus in result.buses)
    assert made_mw == approx(used_mw + sum(np.array(own.loss_mw) for own in result.dc_lines), abs=1e-4)


@EACH_METHOD
def test_a_dispatch_matches_a_plain_model(seed, method):
    model = random_day(seed)
    mw = np.random.default_rng(seed).uniform(-3, 10 + model.points[0].expand_mw, (3, 5))
    result = dispatch(model, named(model, mw))
    assert result.cost + result.building_cost == approx(least(*plain_day(model, mw)), rel=1e-7)
    assert_devices_hold(model, result)


@EACH_METHOD
def test_the_admm_step_is_the_penalised_optimum_and_leaves_no_regret(seed, method):
    model, rng = random_day(seed), np.random.default_rng(seed)
    session = GridOperator(model).open_session()
    prices, target_mw = rng.uniform(-20, 150, (3, 5)), rng.uniform(-30, 40, (3, 5))
    rho = 10 ** rng.uniform(-1, 2, (3, 5))
    reply = session.admm_step(proposal(model, prices, target_mw, rho))

    mw = cp.Variable((3, 5))
    cost, limits = plain_day(model, mw)
    penalty = cp.sum(cp.multiply(rho / 2, (mw - target_mw) ** 2) - cp.multiply(prices, mw))
    least(cost + model.horizon.period_hours * penalty, limits)
    assert vector(reply.supply_mw) == approx(mw.value.ravel(), abs=5e-3)
    assert vector(reply.prices) == approx(
        prices.ravel() + rho.ravel() * (target_mw.ravel() - vector(reply.supply_mw)), abs=1e-4
    )
    assert session.regret(v2.Outcome(prices=reply.prices, demand_mw=reply.supply_mw)).regret < 1e-3


@pytest.mark.parametrize("seed", slow(0, 1, 2, 3))
def test_regret_is_a_tight_upper_bound(seed):
    model, rng = random_day(seed), np.random.default_rng(seed)
    prices, mw, hours = rng.uniform(-20, 100, (3, 5)), rng.uniform(-3, 10, (3, 5)), model.horizon.period_hours
    reply = GridOperator(model).open_session().regret(outcome(model, prices, mw))

    best_mw = cp.Variable((3, 5))
    cost, limits = plain_day(model, best_mw)
    best = least(cost - hours * cp.sum(cp.multiply(prices, best_mw)), limits)
    regret = least(*plain_day(model, mw)) - hours * np.sum(prices * mw) - best
    assert reply.regret == approx(regret, abs=1e-3)


@pytest.mark.parametrize("seed", [1, *slow(0, 2, 3)])
def test_shortfall_is_the_distance_and_its_plane_lies_below(seed):
    model, demands = random_day(seed), np.random.default_rng(seed).uniform(-80, 110, (4, 3, 5))
    session = GridOperator(model).open_session()
    replies = [session.shortfall(demand(model, mw)) for mw in demands]
    distances = np.array([sum(reply.shortfall_mw) for reply in replies])
    served_mw = cp.Variable((3, 5))
    assert distances[0] == approx(
        least(cp.sum(cp.abs(served_mw - demands[0])), plain_day(model, served_mw)[1])
    )
    for mw, distance, reply in zip(demands, distances, replies, strict=True):
        assert (distance + (demands - mw).reshape(4, -1) @ vector(reply.prices) <= distances + 1e-6).all()


@pytest.mark.parametrize(
    ("unit", "curve", "load_mw", "cost"),
    [
        ((0, 20, 100, 0.1, 10, 250), None, 25, 25 * 20),
        ((0, 20, 100, 0.1, 10, 250), None, 80, 640 + 800 + 250),
        ((0, 60, 100, 0.1, 10, 0), None, 30, 30 * 16),
        ((0, 20, 100, 0, 10, 250), None, 10, 10 * 12.5),
        ((0, 20, INF, 0, 10, 250), None, 10, 100),
        ((0, 0, 100, 0, 10, -40), None, 10, 60),
        ((0, -5, 100, 0, 10, 250), None, 10, 350),
        ((0, 0, 0, 0, 10, 250), None, 0, 0),
        ((0, 10, 60, 0, 0, 0), ((10, 20, 60), (300, 400, 1600)), 5, 100),
        ((0, 10, 60, 0, 0, 0), ((10, 20, 60), (300, 400, 1600)), 30, 700),
        ((0, 30, 60, 0, 0, 0), ((10, 20, 60), (300, 400, 1600)), 15, 350),
        ((0, 10, 15, 0, 0, 0), ((10, 20, 60), (300, 400, 1600)), 3, 70),
    ],
)
def test_relaxed_commitment_costs_the_convex_envelope(unit, curve, load_mw, cost):
    model = replace(
        grid([load_mw], [], [unit], curves=curve and {0: CostCurve(*curve)}), commitment="relaxed"
    )
    assert dispatch(model).cost == approx(cost, abs=1e-6)


def test_a_series_caps_output_and_leaves_the_curve_alone():
    model = over(grid([30], [], [(0, 20, 100, 0, 10, 500), generator(0, 90)]), 2, commitment="relaxed")
    result = dispatch(
        replace(model, series=replace(model.series, max_mw=np.array([[10, 70], [1000, 1000.0]])))
    )
    assert result.generators[0].cost == approx([10 * 15, 30 * 15])


def test_storage_carries_the_cheap_price_into_the_dear_period():
    units = [generator(0, 10, most=50), generator(0, 100)]
    model = over(grid([20], [], units, [(0, None)]), 2, 30, [1, 3], storage=(Store("S", 0, 30, 30, 0.8),))
    result = dispatch(model)
    assert result.prices["P0"] == approx([10, 10 / 0.64])
    assert result.cost == approx(10 * (70 + 10 / 0.64) / 2)
    assert (result.totals.peak_mw, result.totals.unserved_mwh) == (60, 0)


def test_a_day_that_cannot_be_served_names_its_periods_and_mwh():
    model = over(grid([0, 50], [line(0, 1, limit=60)], [generator(0, 10)], [(1, 8.0)]), 5, 30)
    result = dispatch(
        replace(model, series=replace(model.series, demand_mw=np.outer([0, 1], [50, 70, 80, 50, 64])))
    )
    assert (result.status, result.shortfall_mw, result.shortfall_mwh) == (
        "infeasible",
        approx(20),
        approx(17),
    )
    assert result.causes[:2] == (
        "17 MWh are missing at 00:30 to 01:00, 02:00",
        "Branch 1 from bus 10 to bus 20 is at its rating of 60 MW at 00:30 to 01:00, 02:00",
    )
    feeding = dispatch(model, {"P0": [0, 0, -12, 0, 0]})
    assert (feeding.status, feeding.surplus_mwh) == ("infeasible", approx(2))
    assert feeding.causes[1] == 'Point "P0" is to feed back up to 12 MW at 01:00, and its max_mw is 8'


def test_a_ramp_that_is_too_slow_is_named():
    model = over(grid([50], [], [generator(0, 10, least=50)]), 2, load=[1, 2])
    result = dispatch(replace(model, generators=replace(model.generators, ramp_mw_per_h=np.array([20.0]))))
    assert result.shortfall_mwh == approx(30)
    assert "The ramp limit of generator 1 binds" in " ".join(result.causes)


def test_the_explicit_dual_step_reaches_a_days_prices():
    model = over(grid([50], [], [generator(0, 10, 0.1)], [(0, 20.0)]), 3, load=[1, 2, 1])
    session = GridOperator(model).open_session()
    prices = vector(session.dual_start(v2.DualStart()).prices)
    for _ in range(60):
        reply = session.dual_step(demand(model, [[60, 30, -10] - prices]))
        prices = vector(reply.prices)
    assert prices == approx([40, 30, 10], abs=1e-3)
    assert reply.imbalance_mw + reply.overload_mw == approx([0] * 6, abs=1e-3)


def test_a_list_of_the_wrong_length_is_refused():
    model = random_day(1)
    with pytest.raises(RequestError, match='"P0" has 2 values, and the grid covers 5 periods of 15 minutes'):
        dispatch(model, {"P0": [1, 2]})


def test_load_is_shed_in_a_round_although_the_last_one_left_it_out():
    count = 40
    lines = [line(0, bus) for bus in range(1, count)]
    model = grid([5] * count, lines, [generator(0, 10, most=250)], [(0, None)])
    session = GridOperator(over(model, 6, unserved_price=3000.0)).open_session()
    for mw, price in ((10, 10), (80, 3000), (20, 10)):
        assert session.dispatch(v2.Demand(demand_mw={"P0": [mw] * 6})).prices["P0"] == approx([price] * 6)


@pytest.mark.parametrize("method", ["interior"], indirect=True)
def test_rounds_that_start_from_the_last_one_reply_bit_for_bit_alike(method):
    model = random_day(3)
    operator = GridOperator(model)

    def play(peeking):
        session, rng = operator.open_session(), np.random.default_rng(0)
        for _ in range(3):
            yield (step := session.admm_step(proposal(model, *rng.uniform(0, 60, (2, 3, 5)), 1)))
            yield session.regret(v2.Outcome(prices=step.prices, demand_mw=step.supply_mw))
            if peeking:
                session.result()

    assert list(play(peeking=True)) == list(play(peeking=False))
