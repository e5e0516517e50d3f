"""The ADMM step, the shortfall and the regret, each against a plain model."""

from concurrent.futures import ThreadPoolExecutor
from itertools import product

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

from gridlane_ipso.files import load_grid
from gridlane_ipso.service.operator import GridOperator
from gridlane_shared import wire
from gridlane_shared.deadline import time_limit
from gridlane_shared.errors import RequestError, TimeLimitError
from gridlane_shared.wire import v2
from tests.grid.builders import (
    INF,
    corridor,
    demand,
    generator,
    grid,
    max_mw,
    minimum,
    operation,
    outcome,
    proposal,
    random_grid,
    vector,
)


def session_of(model):
    return GridOperator(model).open_session()


@pytest.mark.parametrize("seed", range(8))
def test_admm_step_is_the_penalised_optimum(seed):
    model, rng = random_grid(seed), np.random.default_rng(seed)
    prices, target_mw, rho = rng.uniform(0, 150, 3), rng.uniform(0, 80, 3), 10 ** rng.uniform(-4, 4, 3)
    reply = session_of(model).admm_step(proposal(model, prices, target_mw, rho))

    cut_mw = cp.Variable(3, bounds=[target_mw - max_mw(model), None])
    cost, limits = operation(model, target_mw - cut_mw)
    minimum(cost + prices @ cut_mw + rho / 2 @ cut_mw**2, limits)
    assert vector(reply.supply_mw) == approx(target_mw - cut_mw.value, abs=1e-4)
    assert vector(reply.prices) == approx(prices + rho * (target_mw - vector(reply.supply_mw)), abs=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_shortfall_is_the_distance_and_its_plane_lies_below(seed):
    model, rng = random_grid(seed), np.random.default_rng(seed)
    session, demands = session_of(model), rng.uniform(0, 110, (6, 3))
    replies = [session.shortfall(demand(model, mw)) for mw in demands]
    distances = np.array([reply.shortfall_mw[0] for reply in replies])
    assert distances.max() > 1
    for mw, reply in zip(demands, replies, strict=True):
        served_mw = cp.Variable(3, bounds=[0, max_mw(model)])
        distance = minimum(cp.norm1(served_mw - mw), operation(model, served_mw)[1])
        assert reply.shortfall_mw == approx([distance], abs=1e-6)
        assert (reply.shortfall_mw + (demands - mw) @ vector(reply.prices) <= distances + 1e-6).all()


@pytest.mark.parametrize("seed", range(8))
def test_regret_is_a_tight_upper_bound(seed):
    model, rng = random_grid(seed), np.random.default_rng(seed)
    prices, mw = rng.uniform(0, 100, 3), rng.uniform(0, 20, 3)
    session = session_of(model)
    reply = session.regret(outcome(model, prices, mw))

    best_mw = cp.Variable(3, bounds=[0, max_mw(model)])
    cost, limits = operation(model, best_mw)
    regret = minimum(*operation(model, mw)) - prices @ mw - minimum(cost - prices @ best_mw, limits)
    assert regret - 1e-7 <= reply.regret <= regret + 1e-4
    result = session.result()
    assert vector(result.prices) == approx([result.buses[point.bus].lmp for point in model.points], abs=1e-3)


def test_a_binding_max_mw_shows_as_a_connection_charge():
    model = grid([100], [], [generator(0, 10, 0.1)], [(0, 20.0), (0, None)])
    session = session_of(model)
    step = session.admm_step(
        v2.Proposal(prices={"P0": [50]}, target_mw={"P0": [20]}, rho={"P0": [1]}, tolerance=0)
    )
    assert vector(step.supply_mw) == approx([20, 0])
    assert vector(step.prices) == approx([50, 34])
    for bound_regret in (session, session_of(model)):
        assert bound_regret.regret(v2.Outcome(prices=step.prices, demand_mw={"P0": [20]})).regret < 1e-5
        used, pinned = bound_regret.result().points
        assert (used.price, used.energy, used.congestion, used.connection) == approx(
            (50, 34, 0, 16), abs=1e-4
        )
        assert (pinned.price, pinned.connection) == approx((34, 0))


def test_a_demand_that_cannot_be_served_still_has_costs():
    model = grid([80], [], [generator(0, 10, most=100)], [(0, None)])
    session = session_of(model)
    reply = session.regret(outcome(model, 40, 25))
    result = session.result()
    assert (*reply.shortfall_mw, reply.regret) == approx((5, 5 * 40), abs=1e-4)
    assert (result.status, result.cost) == ("infeasible", approx(1000 + 5 * 40))


def test_regret_has_no_bound_where_profit_has_none():
    model = grid([80], [], [generator(0, 10, most=INF)], [(0, None)])
    assert session_of(model).regret(outcome(model, 10, 25)).regret < 1e-5
    assert session_of(model).regret(outcome(model, 11, 25)).regret >= wire.LARGEST


def test_the_corridor_can_spare_210_mw():
    model = corridor()
    session = session_of(model)
    assert session.result() is None
    assert session.shortfall(demand(model, [100, 100, 0, 10, 0])).shortfall_mw == [0]
    assert session.shortfall(demand(model, [100, 100, 0, 37, 0])).shortfall_mw == approx([27])
    assert session.result().status == "infeasible"
    assert any("Branch 7 from bus 8 to bus 2" in cause for cause in session.result().causes)


def test_a_grid_that_cannot_serve_its_own_load():
    model = grid([120], [], [generator(0, 10, most=100)], [(0, 50.0)])
    session = session_of(model)
    reply = session.shortfall(demand(model, 8))
    assert (reply.status, reply.shortfall_mw) == ("infeasible", approx([20]))
    with pytest.raises(RequestError, match="cannot meet its limits"):
        session.dual_start(v2.DualStart())


def test_wrong_requests_name_what_is_wrong():
    session = session_of(corridor())
    with pytest.raises(RequestError, match='Did you mean "Davis"'):
        session.dispatch(v2.Demand(demand_mw={"Davs": [1]}))
    with pytest.raises(RequestError, match='rho: no value for "Davis"'):
        session.admm_step(v2.Proposal(prices={"Davis": [1]}, target_mw={"Davis": [1]}, rho={}, tolerance=0))
    with pytest.raises(RequestError, match="dual-start"):
        session.dual_step(v2.Demand(demand_mw={}))


@pytest.mark.filterwarnings("error")
def test_extreme_numbers_get_an_answer_or_a_refusal():
    model, answered = corridor(), 0
    session = session_of(model)
    for price, mw, rho in product((-1e9, 0, 1e9), (0, 1e-300, 1e9), (1e-9, 1e9)):
        session.dual_start(v2.DualStart(rho=rho))
        requests = {
            v2.GRID_STEP: proposal(model, price, mw, rho),
            v2.GRID_REGRET: outcome(model, price, mw),
            v2.SHORTFALL: demand(model, mw),
            v2.DUAL_STEP: demand(model, mw),
        }
        for call, request in requests.items():
            try:
                answered += isinstance(call.answer(session, request), call.reply)
            except RequestError as error:
                assert "realistic size" in str(error)
        session.result().model_dump_json()
    assert answered >= 54


def test_a_solve_stops_at_its_deadline():
    session = session_of(corridor())
    with time_limit(0), pytest.raises(TimeLimitError):
        session.dispatch(v2.Demand(demand_mw={}))


@pytest.mark.slow
def test_concurrent_sessions_reply_bit_for_bit_alike(data):
    model = load_grid(data / "cases" / "siouxfalls" / "grid.toml")
    operator = GridOperator(model)

    def play(peeking):
        session, rng, replies = operator.open_session(), np.random.default_rng(0), []
        for _ in range(6):
            prices, mw = rng.uniform(0, 200, (2, 12))
            replies += [
                session.admm_step(proposal(model, prices, mw, 1)),
                session.regret(outcome(model, prices, mw)),
            ]
            if peeking:
                session.result()
                operator.prices(demand(model, mw / 3))
        return replies

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(play, [False, True] * 2)) == [play(False)] * 4
