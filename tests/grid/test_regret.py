"""The grid's regret on one bus, where it is known by hand. Too little fails, and so does too much."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from gridlane_ipso.market.backends import NoAnswerError
from gridlane_ipso.market.grid import Grid
from gridlane_ipso.market.solver import MarketSolver
from gridlane_ipso.pricing import regret
from gridlane_ipso.pricing.dispatch import nearest_dispatch
from gridlane_ipso.service.operator import GridOperator
from gridlane_shared import wire
from gridlane_shared.horizon import HOUR, Horizon
from gridlane_shared.wire import v2
from tests.grid.builders import INF, demand, generator, grid, outcome, proposal

HALF_HOURS = Horizon(2, 30)


def one_bus(horizon=HOUR, points=1):
    """With d MW of charging the next MW costs 50 + d. Each point takes up to 30 MW."""
    return replace(grid([40], [], [generator(0, 10, 0.5)], [(0, 30.0)] * points), horizon=horizon)


def session_of(model):
    return GridOperator(model).open_session()


def tight(dollars):
    """From these dollars to a hundredth of a cent more."""
    return approx(dollars + 5e-5, abs=5e-5 + 1e-9)


def no_answer(*_):
    raise NoAnswerError


@pytest.mark.parametrize(
    ("horizon", "prices", "mw", "dollars"),
    [
        pytest.param(HOUR, [60], [10], 0, id="at the margin"),
        pytest.param(HOUR, [66], [10], 6**2 / 2, id="would sell more"),
        pytest.param(HOUR, [56], [10], 4**2 / 2, id="would sell less"),
        pytest.param(HOUR, [90], [10], 30 * 20 - 20**2 / 2, id="would sell all that the point takes"),
        pytest.param(HOUR, [90], [30], 0, id="sells all that the point takes"),
        pytest.param(HOUR, [44], [0], 0, id="cannot buy without time"),
        pytest.param(Horizon(1), [44], [0], 6**2 / 2, id="would buy"),
        pytest.param(HALF_HOURS, [66, 51], [10, 5], (6**2 + 4**2) / 4, id="half hours"),
        pytest.param(HALF_HOURS, [60, 42], [10, -8], 0, id="fed back at the margin"),
        pytest.param(HALF_HOURS, [60, -10], [10, -8], (52 * 22 - 22**2 / 2) / 2, id="would buy all"),
        pytest.param(HOUR, [80], [35], 5 * 80, id="unserved"),
        pytest.param(
            HALF_HOURS, [76, -10], [35, -33], (4**2 / 2 + 5 * 76 + 3 * 10) / 2, id="unserved both ways"
        ),
    ],
)
@pytest.mark.parametrize("posted", [False, True])
def test_the_regret_is_the_profit_forgone_plus_the_worth_of_what_is_unserved(
    horizon, prices, mw, dollars, posted
):
    model = one_bus(horizon)
    session = session_of(model)
    if posted:
        session.dispatch(demand(model, 10))
    reply = session.regret(outcome(model, [prices], [mw]))
    assert reply.regret == tight(dollars)
    assert reply.shortfall_mw == approx(np.maximum(np.abs(mw) - 30, 0), abs=1e-6)
    # Short of its limit, a point has its bus's price, which 30 MW either way keep between $20 and $80.
    reported = np.where(np.abs(mw) >= 30, prices, np.clip(prices, 20, 80))
    assert np.ravel(session.result().points[0].price) == approx(reported)


def test_posted_prices_are_judged_by_their_own_multipliers_without_another_solve(monkeypatch):
    model = one_bus(HALF_HOURS, points=2)
    session = session_of(model)
    prices = session.dispatch(v2.Demand(demand_mw={"P0": [10, -8]})).prices
    monkeypatch.setattr(regret, "proximal_step", None)
    monkeypatch.setattr(MarketSolver, "clear", None)
    reply = session.regret(v2.Outcome(prices=prices, demand_mw={"P0": [16, -4]}))
    assert reply.regret == tight((6**2 + 4**2) / 4)


def test_a_price_just_off_the_posted_one_is_judged_afresh():
    model = replace(one_bus(), generators=grid([40], [], [generator(0, 50, 1e-4)]).generators)
    session = session_of(model)
    (posted,) = session.dispatch(demand(model, 10)).prices["P0"]
    assert session.regret(outcome(model, posted + 1e-3, 10)).regret == tight(1e-3**2 / 4e-4)


def test_a_posted_price_at_which_the_grid_would_buy_is_no_proof_where_it_cannot():
    model = one_bus()
    session = session_of(model)
    (price,) = session.admm_step(proposal(model, 38, 0, 1)).prices["P0"]
    assert price == approx(44)
    assert session.regret(outcome(model, price, 4)).regret == tight(6 * 4 + 4**2 / 2)


def test_a_point_that_nobody_uses_earns_nothing_and_an_idle_one_could():
    model = one_bus(points=2)
    session, prices = session_of(model), {"P0": [60], "P1": [64]}
    assert session.regret(v2.Outcome(prices=prices, demand_mw={"P0": [10]})).regret == tight(0)
    assert [point.price for point in session.result().points] == approx([60, 60], abs=1e-4)
    # The grid would rather sell 14 MW at $64 than 10 MW at $60.
    assert session.regret(outcome(model, [60, 64], [10, 0])).regret == tight(4 * 10 + 4**2 / 2)


def test_a_grid_that_no_demand_can_mend_has_no_bound():
    model = grid([80], [], [generator(0, 10, most=50)], [(0, 30.0)])
    assert session_of(model).regret(outcome(model, 10, 5)).regret >= wire.LARGEST


def test_a_generator_that_runs_out_leaves_the_rest_unserved():
    model = replace(grid([80], [], [generator(0, 10, most=100)], [(0, None)]), horizon=HALF_HOURS)
    reply = session_of(model).regret(outcome(model, [[40, 13]], [[25, 12]]))
    assert reply.regret == tight((5 * 40 + 8 * 3) / 2)


@pytest.mark.parametrize(("price", "bounded"), [(10, True), (11, False)])
def test_endless_power_has_a_bound_only_at_its_cost(price, bounded):
    model = grid([80], [], [generator(0, 10, most=INF)], [(0, None)])
    dollars = session_of(model).regret(outcome(model, price, 25)).regret
    assert dollars == tight(0) if bounded else dollars >= wire.LARGEST


def test_the_bound_holds_when_only_the_dispatch_can_be_solved(monkeypatch):
    model = one_bus()
    session = session_of(model)
    monkeypatch.setattr(MarketSolver, "clear", no_answer)
    # All that is known is that the next MW costs $60, so the other 20 MW might earn $6 each.
    assert session.regret(outcome(model, 66, 10)).regret == tight(6 * 20)


def test_the_bound_is_tight_when_no_multipliers_can_be_fitted(monkeypatch):
    model = one_bus()
    monkeypatch.setattr(regret, "proximal_step", no_answer)
    assert session_of(model).regret(outcome(model, 66, 10)).regret == tight(6**2 / 2)


def test_a_dispatch_that_seems_too_cheap_is_charged_its_error(monkeypatch):
    ready = Grid(one_bus(Horizon(1, 30)))
    charging = ready.charging({"P0": 10})
    found = nearest_dispatch(ready, MarketSolver(), charging, always=True)
    short = replace(found.operation, offer_mw=found.operation.offer_mw - 0.01, cost_error=0.6)
    monkeypatch.setattr(regret, "nearest_dispatch", lambda *_, **__: replace(found, operation=short))
    assert regret.bound_regret(ready, MarketSolver(), charging, found.pricing.prices, None)[0] == tight(
        0.6 / 2
    )


def test_no_regret_is_claimed_to_be_smaller_than_the_rounding_of_the_costs():
    model = one_bus()
    session = session_of(model)
    prices = session.dispatch(demand(model, 10)).prices
    generation, sales = 10 * 50 + 50**2 / 2, 60 * 10
    reply = session.regret(v2.Outcome(prices=prices, demand_mw={"P0": [10]}))
    assert reply.regret == approx(1e-10 * (generation + sales), rel=0.05)
