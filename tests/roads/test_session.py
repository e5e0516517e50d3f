"""The calls that a coordinator makes."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from gridlane_itso.files import load_roads
from gridlane_itso.service.assign import assign
from gridlane_itso.service.operator import RoadOperator
from gridlane_itso.service.session import NO_BOUND
from gridlane_shared.deadline import time_limit
from gridlane_shared.errors import InputError, RequestError, TimeLimitError
from gridlane_shared.wire import LARGEST
from gridlane_shared.wire.v2 import PriceOffer, Prices
from tests.roads.brute_force import excess_paid, least_costs
from tests.roads.builders import by_point, ev, hourly, link, megawatts, offer, proposal, roads, station


def objective(result, prices):
    return result.travel_cost + sum(prices[point][0] * mw for point, mw in result.demand_mw.items())


@pytest.fixture(scope="module")
def ring():
    """A loop past a station that is private in every name but its point's."""
    plug = station("secret station", 1, [2], point="P", minutes=0.5)
    return roads(
        [link(0, 1), link(1, 0), link(1, 2)], {(0, 2): 1000}, [ev(4, 1, name="secret class")], [plug]
    )


def test_a_warm_session_agrees_with_a_fresh_solve(corridor):
    operator = RoadOperator(corridor)
    session = operator.open_session()
    assert session.result() is None
    for prices in ([50, 51, 52, 53, 54], [90, 20, 60, 55, 30], [57.4, 57.2, 57.8, 57.7, 57.6]):
        fresh = operator.demand(Prices(prices=by_point(corridor, prices)))
        assert megawatts(session.demand(offer(corridor, prices))) == pytest.approx(megawatts(fresh), abs=1e-4)


def test_an_admm_step_is_the_optimum_at_its_marginal_prices(congested_models):
    for number, model in enumerate(congested_models):
        rng, session = np.random.default_rng(number), RoadOperator(model).open_session()
        size = len(model.points)
        for _ in range(2):
            prices, rho = rng.uniform(0, 2000, size), 10 ** rng.uniform(-4, 5, size)
            target_mw = rng.uniform(0, np.minimum(prices / rho, 2))
            demand_mw = megawatts(session.admm_step(proposal(model, prices, target_mw, rho)))
            marginal = by_point(model, prices + rho * (demand_mw - target_mw))
            assert excess_paid(model, session.result(), hourly(marginal)) == pytest.approx(0, abs=2e-6), (
                number
            )


@pytest.mark.parametrize("case", ["corridor", "siouxfalls"])
def test_stiff_penalties_that_differ_by_point_are_solved(case, data):
    model = load_roads(data / "cases" / case / "roads.toml")
    session, rng = RoadOperator(model).open_session(), np.random.default_rng(0)
    target_mw = megawatts(session.demand(offer(model, rng.uniform(49, 51, len(model.points)), 1.0)))
    session.demand(offer(model, 50, 1.0))
    for rho in (1e4, 10 ** rng.uniform(-4, 4, len(model.points))):
        demand_mw = megawatts(session.admm_step(proposal(model, 50, target_mw, rho, 1e-3)))
        assert session.regret(offer(model, 50 + rho * (demand_mw - target_mw), 1e-3)).regret <= 1e-3


@pytest.mark.parametrize("tolerance", [0.0, 1.0, 1e9])
def test_regret_never_understates_and_leaves_the_flows_alone(congested_models, tolerance):
    for number, model in enumerate(congested_models):
        rng, session = np.random.default_rng(number), RoadOperator(model).open_session()
        session.demand(offer(model, rng.uniform(0, 3000, len(model.points)), 10.0))
        before, request = session.result(), offer(model, rng.uniform(0, 3000, len(model.points)), tolerance)
        best = assign(model, prices=request.prices, gap=1e-13)
        true_regret = objective(before, request.prices) - objective(best, request.prices)

        regret, after = session.regret(request).regret, session.result()
        rounding = 1e-11 * objective(best, request.prices)
        assert true_regret <= regret <= max(tolerance, 1.03 * true_regret + rounding), number
        assert (after.links, after.stations, after.prices) == (
            before.links,
            before.stations,
            hourly(request.prices),
        )


def test_least_demand_has_the_least_bill(congested_models):
    statuses = set()
    for number, model in enumerate(congested_models):
        weights = by_point(
            model, np.random.default_rng(number).choice([-1, 0, 0, 0.5, 1, 1], len(model.points))
        )
        free = np.zeros(len(model.links.tail) + len(model.stations))
        least = least_costs(model, free, free, [weights[own.point][0] / 1000 for own in model.stations])
        bill = model.trips.per_hour @ least @ [vehicle.share for vehicle in model.vehicles]

        session = RoadOperator(model).open_session()
        reply = session.least_demand(Prices(prices=weights))
        statuses.add(reply.status)
        assert (reply.status == "unbounded") == np.isneginf(bill), number
        if reply.status == "optimal":
            assert megawatts(reply) @ np.ravel(list(weights.values())) == pytest.approx(bill, abs=1e-7), (
                number
            )
        assert session.result() is None
    assert statuses == {"optimal", "unbounded"}


def test_a_loop_that_earns_money_leaves_no_certificate_and_the_run_goes_on(ring):
    operator = RoadOperator(ring)
    session = operator.open_session()
    assert session.demand(offer(ring, -3000)).demand_mw["P"][0] > 2.0
    assert not session.result().converged
    assert session.regret(offer(ring, -3000)).regret == NO_BOUND
    assert session.demand(offer(ring, -2000)).demand_mw == {"P": [2.0]}
    assert session.regret(offer(ring, -2000)).regret < 1e-6
    with pytest.raises(RequestError, match=r"loop.*would earn money") as refusal:
        operator.demand(Prices(prices={"P": [-3000.0]}))
    assert "secret" not in str(refusal.value)


def test_the_regret_covers_what_loops_could_earn_until_their_queue_is_full(ring):
    queued = replace(ring, stations=(replace(ring.stations[0], delay_minutes=1e-4, power=1.0),))
    session = RoadOperator(queued).open_session()
    session.demand(offer(queued, -4000))
    # Each turn takes 4.5 minutes and earns $8, so the best number of stops makes 2e-4 * stops = 3.5.
    assert session.result().stations[0].flow == pytest.approx(17_500)
    # At $10 a turn there would be 27,500, which would save 1e-4 * 10,000^2 dollars.
    assert 10_000 <= session.regret(offer(queued, -5000)).regret < NO_BOUND


def test_a_penalty_makes_any_price_bearable(ring):
    session = RoadOperator(ring).open_session()
    assert session.admm_step(proposal(ring, 50, 100, 1e4)).demand_mw["P"][0] >= 2.0


@pytest.mark.slow
@pytest.mark.parametrize("congested_models", [60], indirect=True)
def test_extreme_numbers_give_an_answer(corridor, congested_models):
    for number, model in enumerate([corridor, *congested_models[:12]]):
        rng, session = np.random.default_rng(number), RoadOperator(model).open_session()
        for _ in range(4):
            prices, target_mw = rng.choice([-LARGEST, -1e4, 0, 5e-324, 50, LARGEST], (2, len(model.points)))
            rho = rng.choice([1e-9, 1, LARGEST], len(model.points))
            assert np.isfinite(
                megawatts(session.admm_step(proposal(model, prices, target_mw, rho, 0.0)))
            ).all()
            assert 0 <= session.regret(offer(model, prices)).regret <= NO_BOUND
            session.demand(offer(model, prices))
            assert session.result().total_minutes >= 0


def test_requests_must_name_every_point_and_come_in_order(corridor):
    session = RoadOperator(corridor).open_session()
    with pytest.raises(RequestError, match="no demand yet"):
        session.regret(offer(corridor, 50))
    with pytest.raises(RequestError, match='no value for "Winters"'):
        session.demand(PriceOffer(prices={"Davis": [50.0]}, tolerance=0.0))
    with pytest.raises(RequestError, match='rho: there is no point "Reno"'):
        session.admm_step(proposal(corridor, 50, 0, 1).model_copy(update={"rho": {"Reno": [1.0]}}))


def test_a_solve_stops_at_its_deadline_and_changes_nothing(corridor):
    session = RoadOperator(corridor).open_session()
    session.demand(offer(corridor, 50))
    before = session.result()
    with time_limit(0), pytest.raises(TimeLimitError):
        session.demand(offer(corridor, [90, 20, 60, 55, 30]))
    assert session.result() == before


def test_the_result_can_show_the_selfish_equilibrium(corridor):
    session = RoadOperator(corridor).open_session()
    session.demand(offer(corridor, 50))
    selfish = session.result(selfish=True).selfish
    assert selfish.total_minutes == pytest.approx(assign(corridor, objective="user").total_minutes, rel=1e-5)
    assert selfish.price_of_anarchy > 1


@pytest.mark.slow
def test_answers_are_the_same_to_the_bit_on_any_threads(data, monkeypatch):
    model = load_roads(data / "cases" / "anaheim" / "roads.toml")
    monkeypatch.setattr("gridlane_itso.assignment.search.pairs._LINKS_PER_BATCH", 5000)

    def play(operator):
        session = operator.open_session()
        first = session.demand(offer(model, 50, 1.0))
        second = session.admm_step(proposal(model, 50, 22, 3, 1e-3))
        return first, second, session.regret(offer(model, 51, 1.0))

    monkeypatch.setenv("GRIDLANE_THREADS", "1")
    alone = play(RoadOperator(model))
    monkeypatch.setenv("GRIDLANE_THREADS", "3")
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(play, [RoadOperator(model)] * 3)) == [alone] * 3


def test_a_bad_thread_count_is_named(corridor, monkeypatch):
    monkeypatch.setenv("GRIDLANE_THREADS", "many")
    with pytest.raises(InputError, match="GRIDLANE_THREADS"):
        RoadOperator(corridor)
