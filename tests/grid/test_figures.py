"""Stores, curtailment, slack limits and advice: what stands beside the cost must be as sound as it."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from gridlane.cli.figures import show_building
from gridlane.results.runs import owned_result
from gridlane_coordinator.results import RunResult
from gridlane_ipso import view
from gridlane_ipso.model import CostCurve, Series, Store
from gridlane_ipso.pricing.dispatch import dispatch
from gridlane_ipso.schedules import StoreSchedule
from gridlane_ipso.service.operator import GridOperator
from gridlane_itso.results import RoadResult
from gridlane_shared.wire import v2
from tests.grid.builders import generator, grid, line, outcome, proposal
from tests.grid.days import over


def with_store(price, store, quadratic=0.0):
    """Two hours in which the cheaper unit has 29 MW to spare."""
    units = [generator(0, price, most=80), generator(0, 40, quadratic, most=100)]
    return over(grid([51], [], units), 2, storage=(store,))


@pytest.mark.parametrize(("expand_price", "built_mw"), [(5, 0), (4, 100)])
def test_a_stores_two_flows_share_its_power(expand_price, built_mw):
    """A MW that is shared burns 0.19 / 1.81 MWh an hour, which is worth $4.20 over the two."""
    result = dispatch(with_store(-20, Store("B", 0, 10, 1, 0.9, 100, expand_price)))
    (store,), size_mw = result.storage, 10 + built_mw
    assert result.built[0].amount == approx(built_mw, abs=1e-5)
    assert np.add(store.charge_mw, store.discharge_mw) == approx([size_mw] * 2)
    assert result.cost == approx(-40 * (51 + size_mw * 0.19 / 1.81))


def test_a_store_with_a_schedule_keeps_its_separate_limits():
    store = Store("B", 0, 10, 1, 0.9)
    shared = dispatch(model := with_store(-20, store))
    schedule = StoreSchedule.steady(model.horizon, 10, 1, 0.9)
    separate = dispatch(with_store(-20, replace(store, schedule=schedule)))
    assert (shared.cost, separate.cost) == approx((-40 * (51 + 1.9 / 1.81), -40 * (51 + 1.9)))


@pytest.mark.parametrize("method", ["piqp", "interior", "whole"], indirect=True)
@pytest.mark.parametrize("scheduled", [False, True])
@pytest.mark.parametrize("size", [1e-3, 1, 1e3])
def test_no_store_does_both_at_once_for_no_gain(scheduled, size, method):
    """Free sun fills the store in the first two hours, and it replaces 9 MWh of gas in the third."""
    units = [generator(0, 0, most=200 * size), generator(0, 40, 0.1 / size, most=100 * size)]
    model, store = over(grid([50 * size], [], units), 3), Store("B", 0, 30 * size, 10 * size, 0.9)
    if scheduled:
        store = replace(store, schedule=StoreSchedule.steady(model.horizon, store.mw, store.mwh, 0.9))
    series = Series(max_mw=size * np.array([[100.0, 100, 0], [100, 100, 100]]))
    result = dispatch(replace(model, series=series, storage=(store,)))
    (used,) = result.storage
    assert not np.minimum(used.charge_mw, used.discharge_mw).any()
    assert used.discharge_mw == approx([0, 0, 9 * size], abs=1e-4 * size)
    assert result.cost == approx(size * (40 * 41 + 0.1 * 41**2))
    assert result.totals.curtailed_mwh == approx(size * (100 - 10 / 0.9), rel=1e-5)


@pytest.mark.parametrize(
    ("terms", "counts"),
    [
        ({"linear": 40, "fuels": "Gas"}, False),
        ({"linear": 40}, False),
        ({"linear": 0, "fuels": "Natural gas"}, False),
        ({"linear": 0, "co2_t_per_mwh": 0.4}, False),
        ({"linear": 0, "quadratic": 0.1}, False),
        ({"linear": 0, "curves": CostCurve((0, 100, 300), (0, 0, 8000))}, False),
        ({"linear": 0}, True),
        ({"linear": 0.015}, True),
        ({"linear": 5, "fuels": "offwind-ac"}, True),
    ],
)
def test_curtailment_counts_only_what_has_no_fuel_to_save(terms, counts):
    model = over(grid([50], [], [generator(0, 0, most=300)]), 2)
    shapes = {"fuels": lambda fuel: (fuel,), "curves": lambda curve: {0: curve}}
    terms = {
        key: shapes.get(key, lambda number: np.full(1, float(number)))(own) for key, own in terms.items()
    }
    series = Series(max_mw=np.array([[300.0, 290]]))
    result = dispatch(replace(model, generators=replace(model.generators, **terms), series=series))
    assert result.totals.curtailed_mwh == approx(490 * counts)


def test_the_peak_is_what_was_served():
    model = over(
        grid([100], [], [generator(0, 10, most=80)], [(0, None)]), 2, load=[0.5, 1], unserved_price=99
    )
    totals = dispatch(model, {"P0": 5}).totals
    assert (totals.peak_mw, totals.unserved_mwh) == approx((80, 25))


def ended(model, prices, target_mw, drawn_mw, rho=1.0):
    """The result of a run whose last round left the grid at `target_mw`, and the vehicles elsewhere."""
    session = GridOperator(model).open_session()
    step = session.admm_step(proposal(model, prices, target_mw, rho))
    session.regret(v2.Outcome(prices=step.prices, demand_mw=outcome(model, 0, drawn_mw).demand_mw))
    return session.result()


@pytest.mark.parametrize("limit_mw", [1e-3, 0.1, 1e3])
@pytest.mark.parametrize("kind", ["connection", "line"])
def test_a_slack_limit_has_no_value_whatever_the_rounds_left(limit_mw, kind):
    lines = [line(0, 1, limit=limit_mw if kind == "line" else np.inf)]
    point = (1, limit_mw if kind == "connection" else None)
    model = over(grid([1000, 0], lines, [generator(0, 10, most=5000)], [point]), 1)
    for price, drawn_mw in ((50, 0.44), (50, 0.95), (-50, 1)):
        slack = ended(model, price, np.sign(price) * limit_mw, drawn_mw * limit_mw * 0.98)
        assert slack.values == ()
        assert (slack.points[0].price, slack.buses[1].lmp) == (approx([10]), approx([10]))
        assert slack.points[0].connection == slack.lines[0].shadow_price == [0]
    (value,) = ended(model, 50, limit_mw, 0.9995 * limit_mw).values
    assert (value.kind, value.kink) == (kind, False)
    assert (value.saving, value.due_to_charging) == approx((40, 40), rel=1e-4)


def test_a_connection_that_is_only_ever_full_or_idle_is_marked():
    model = over(grid([9], [], [generator(0, 10)], [(0, 2.0)]), 3)
    for last_mw, kink in ((0, True), (1, False)):
        mw = [[2, 0, last_mw]]
        (value,) = ended(model, [[15, 10, 10]], mw, mw).values
        assert (value.saving, value.kink) == (approx(5), kink)


@pytest.fixture(scope="module")
def advice():
    """Line 1 is full with or without charging, and line 2 only with it."""
    units = [generator(0, 10), generator(1, 90), generator(2, 30)]
    model = grid([0, 80, 0], [line(0, 1, limit=50), line(0, 2, limit=20)], units, [(2, None)])
    lon_lat = np.array([[-117.9, 33.8], [np.nan, np.nan], [2.5, -1.25]])
    return dispatch(replace(model, buses=replace(model.buses, lon_lat=lon_lat)), {"P0": 25})


def test_advice_names_a_lines_ends_and_ranks_by_what_charging_adds(advice, capsys):
    assert [(value.name, value.saving, value.due_to_charging) for value in advice.values] == [
        ("2", approx(20), approx(20)),
        ("1", approx(80), 0),
    ]
    assert advice.model_dump()["values"][1]["ends"] == (
        {"name": "10", "lon": -117.9, "lat": 33.8},
        {"name": "20", "lon": None, "lat": None},
    )
    where = "from bus 10 (33.8000°N 117.9000°W) to bus 30 (1.2500°S 2.5000°E)"
    show_building((), advice.values)
    assert capsys.readouterr().out.splitlines()[1:4] == [
        "  line 2: $20.00 per MW, all of it due to charging",
        f"    {where}",
        "  line 1: $80.00 per MW, none of it due to charging",
    ]
    assert where in view.page(advice).replace("\N{NO-BREAK SPACE}", " ")


@pytest.mark.parametrize(
    ("status", "points", "marks"),
    [
        ("optimal", (), [False, False]),
        ("optimal", ("P0",), [True, False]),
        ("not_converged", (), [True, True]),
    ],
)
def test_values_are_marked_where_a_run_did_not_settle(advice, status, points, marks):
    run = RunResult(scheme="admm", status=status, reason="", rounds=1, gap=0, prices={}, demand_mw={})
    run = run.model_copy(update={"unsettled_points": points})
    roads = RoadResult.model_construct(note="", built=(), stations=(), links=(), travel_cost=0.0)
    assert [value.unsettled for value in owned_result(run, "", roads, advice).values] == marks
