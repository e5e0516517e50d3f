"""The dual step (24) to (26), and the bounds on its violations."""

import numpy as np
import pytest
from pytest import approx

from gridlane.runs.solving import solve
from gridlane.scenario import load
from gridlane_ipso.files import load_grid
from gridlane_ipso.pricing.dispatch import dispatch
from gridlane_ipso.service.operator import GridOperator
from gridlane_shared.errors import RequestError
from gridlane_shared.wire import v2
from tests.grid.builders import corridor, demand, generator, grid, line, max_mw, named, random_grid, vector


def play(model, respond, rounds, step=None):
    """The prices after each round against a made-up demand curve."""
    session = GridOperator(model).open_session()
    prices = [vector(session.dual_start(v2.DualStart(rho=step)).prices)]
    for _ in range(rounds):
        prices.append(vector(session.dual_step(demand(model, respond(prices[-1]))).prices))
    return np.array(prices)


def test_one_step_by_hand():
    model = grid([0, 50], [line(0, 1, limit=60)], [generator(0, 10, 0.1)], [(1, 25.0)])
    session = GridOperator(model).open_session()
    assert session.dual_start(v2.DualStart(rho=0.01)).prices["P0"] == approx([20])
    reply = session.dual_step(demand(model, 30))
    assert (*reply.imbalance_mw, *reply.overload_mw) == approx((30, 20))
    assert reply.prices["P0"] == approx([20 + 0.01 * (30 + 20 + 5)])


def test_the_default_step_is_one_over_l():
    model = grid([50], [], [generator(0, 10, 0.1), generator(0, 10, 0.25)], [(0, None)])
    prices = play(model, lambda _: 14, 1)
    assert prices[1] - prices[0] == approx(14 / (5 + 2))


@pytest.mark.slow
def test_a_fixed_demand_leads_to_the_dispatchs_prices():
    model, mw = corridor(), [67.8, 7.227, 57.32, 20.83, 5.031]
    assert play(model, lambda _: mw, 3000)[-1] == approx(
        vector(dispatch(model, named(model, mw)).prices), abs=1e-4
    )


def test_islands_and_a_binding_max_mw():
    model = grid([10, 10], [], [generator(0, 10, 0.1), generator(1, 20, 0.1)], [(0, 30.0), (1, None)])
    assert play(model, lambda prices: np.maximum(80 - prices, 0), 200)[-1] == approx([50, 38 / 1.2], abs=1e-4)


@pytest.mark.slow
def test_only_the_default_step_shrinks_at_a_jump_in_demand():
    model = grid([50], [], [generator(0, 10, 0.1)], [(0, None)])

    def swing(step):
        return np.ptp(play(model, lambda prices: 40 * (prices < 24), 400, step)[-20:])

    assert swing(0.2) == approx(8)
    assert swing(None) < 0.5


@pytest.mark.slow
def test_linear_costs_settle_on_average():
    model = grid([50], [], [generator(0, 10, most=60), generator(0, 30, most=60)], [(0, None)])
    prices = play(model, lambda _: 25, 2000)
    assert np.ptp(prices[-100:]) < np.ptp(prices[100:200]) / 2
    assert prices[1000:].mean() == approx(30, abs=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("vehicles", [22_600, 25_000])
def test_the_corridor_converges_with_shrinking_reserves_and_no_breach(vehicles):
    scenario = load().vary(demand_scale=vehicles / 22_600)
    result = solve(scenario, scheme="subgradient", reserves=True, max_rounds=300)
    held = [played.reserves for played in result.history if played.reserves]
    assert (result.status, result.rounds < 300) == ("optimal", True)
    assert result.prices == approx(solve(scenario).prices, abs=0.02)
    assert not any(own.breach for own in held)
    assert held[-1].cost < held[50].cost / 10 < held[0].cost / 100


def test_the_papers_bound_falls_with_the_root_of_the_round():
    model = corridor()
    operator = GridOperator(model)
    session, bounds = operator.open_session(), []
    session.dual_start(v2.DualStart(rho=0.02))
    for _ in range(5):
        bounds.append(session.reserves_paper(v2.Empty()).bound_mw[0])
        session.dual_step(demand(model, 20))
    assert bounds[0] == approx(560 + 500 - 30)
    assert bounds[1:] == approx(3 * operator.sizer.multiplier_distance / 0.02 / np.sqrt([1, 2, 3, 4]))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [None, 0, 1, 2])
def test_no_dispatch_has_multipliers_beyond_the_mpec_bound(seed):
    model = corridor() if seed is None else random_grid(seed)

    def multipliers(result):
        return np.array(
            [result.buses[0].energy, *(own.shadow_price * np.sign(own.flow_mw) for own in result.lines)]
        )

    draws = np.random.default_rng(0).uniform(size=(200, len(model.points))) ** 2 * max_mw(model)
    served = [result for mw in draws if (result := dispatch(model, named(model, mw))).status == "optimal"]
    start = multipliers(dispatch(model))
    farthest = max(np.linalg.norm(multipliers(result) - start) for result in served)
    assert len(served) > 50
    assert 0 < farthest <= GridOperator(model).sizer.multiplier_distance


def test_the_mpec_bound_is_tight_where_it_is_known():
    model = grid(
        [5, 0], [line(0, 1, limit=60)], [generator(0, 10), generator(1, 30, 0.5, most=20)], [(1, 500.0)]
    )
    assert GridOperator(model).sizer.multiplier_distance == approx(30 + 20 - 10, abs=0.02)


@pytest.mark.slow
def test_the_papers_bound_refuses_a_large_grid(data):
    session = GridOperator(load_grid(data / "cases" / "siouxfalls" / "grid.toml")).open_session()
    session.dual_start(v2.DualStart())
    with pytest.raises(RequestError, match="observed"):
        session.reserves_paper(v2.Empty())
    assert session.reserves_observed(v2.Empty()).total_mw[0] > 0
