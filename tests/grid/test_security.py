"""Outages: the reference costs, and flows solved afresh for each one by code of this file's own."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from gridlane_ipso.files import load_grid
from gridlane_ipso.market import solver, watchlist
from gridlane_ipso.market.grid import Grid
from gridlane_ipso.model import Security
from gridlane_ipso.pricing.dispatch import dispatch
from gridlane_ipso.service.operator import GridOperator
from gridlane_shared.errors import RequestError
from gridlane_shared.wire import v2
from tests.grid.builders import generator, grid, line, slow
from tests.grid.days import over, random_day, secured, states

CHEAP_AND_DEAR = [generator(0, 10), generator(1, 30)]


def worst_loading(model, result):
    """The highest share of an emergency rating after any outage, and how many outages were tried."""
    branches, buses = model.branches, np.eye(len(model.buses.ids))
    incidence = buses[branches.tail] - buses[branches.head]
    injection_mw = incidence.T @ np.array([np.atleast_1d(own.flow_mw) for own in result.lines])
    worst = []
    for kept, rating_mw in list(states(model))[1:]:
        reactance = np.where(branches.reactance == 0, 1e-9, branches.reactance)[kept, None]
        weighted, shift = incidence[kept] / reactance, model.base_mva * branches.shift_rad[kept, None]
        earthed = incidence[kept].T @ weighted + 1e-11 * buses
        flow_mw = weighted @ np.linalg.solve(earthed, injection_mw + weighted.T @ shift) - shift / reactance
        worst.append(np.max(np.abs(flow_mw) / rating_mw[:, None]))
    return max(worst), len(worst)


@pytest.mark.parametrize("name", ["rts24", *slow("ieee118", "goc500", "goc2000")])
def test_the_reference_grids_give_their_costs_and_counts(name, data, reference):
    model, known = load_grid(data / "cases" / "outages" / f"{name}.toml"), reference["outages"][name]
    result = dispatch(model)
    assert result.cost == approx(known["cost"], rel=1e-6)
    assert result.totals.unserved_mwh == approx(known["unserved_mwh"], abs=2e-3)
    assert (result.security.outages, result.security.skipped) == (known["outages"], known["bridges"])
    if len(result.buses) < 200:
        assert worst_loading(model, result) == (approx(1, abs=1e-6), known["outages"])


@pytest.mark.parametrize("seed", range(6))
def test_every_emergency_rating_is_kept_all_day_with_shifters_parallels_islands_and_ties(seed):
    day = random_day(seed)
    extra = grid(
        [0],
        [line(0, 1, 0.15, 40), line(2, 5, 0, 30), line(6, 7, 0.1, 9), line(7, 6, 0, 9), line(7, 8)],
        CHEAP_AND_DEAR,
    )
    joined = {
        key: np.append(part, getattr(extra.branches, key))
        for key, part in vars(day.branches).items()
        if part is not None
    }
    larger = grid(
        [*day.buses.demand_mw, 0, 6, 6], [], [generator(bus, 10 + 9 * bus) for bus in (0, 2, 4, 6, 8)]
    )
    branches = replace(day.branches, **joined | {"rows": np.arange(13) + 1})
    model = secured(over(replace(larger, branches=branches), 3, load=[1, 2, 3], unserved_price=900.0), 1.05)
    result = dispatch(model)
    assert (result.security.outages, result.security.skipped_lines) == (12, ("13",))
    assert worst_loading(model, result) == (approx(1, abs=1e-5), 12)


def test_an_outage_has_its_own_part_of_the_price_and_its_own_cost():
    lines = [line(0, 1, limit=50), line(0, 1, limit=70)]
    result = dispatch(secured(grid([0, 120], lines, CHEAP_AND_DEAR, [(1, None)]), 1.2))
    (point,), (pair,) = result.points, result.security.binding
    assert (point.price, point.energy, point.congestion, point.outage_congestion) == approx((30, 10, 20, 20))
    assert (pair.line, pair.outage, pair.flow_mw, pair.limit_mw, pair.shadow_price) == approx(
        (1, 2, 60, 60, 20)
    )
    assert result.security.cost == approx((100 - 60) * 20)
    assert [own.shadow_price for own in result.lines] == [0, 0]


def test_a_rating_that_changes_binds_in_its_own_periods():
    model = over(grid([0, 80], [line(0, 1), line(0, 1)], CHEAP_AND_DEAR), 2)
    series_mw = np.array([[90, 60], [90, 90.0]])
    result = dispatch(replace(model, security=Security(np.arange(2), series_mw[:, 0], series_mw)))
    assert result.security.binding[0].shadow_price == approx([0, 20])


@pytest.mark.parametrize("method", ["piqp", "interior"], indirect=True)
def test_each_period_keeps_its_own_emergency_rating_with_either_method(method):
    """The third bus is an island, whose generator cannot move in the first period."""
    generators = [*CHEAP_AND_DEAR, generator(2, 7)]
    model = over(grid([0, 80, 0], [line(0, 1), line(0, 1)], generators), 4)
    most_mw = np.array([[500.0] * 4, [500] * 4, [0, 9, 9, 9]])
    series_mw = np.array([[60, 85, 70, np.inf]] * 2)
    result = dispatch(
        replace(
            model,
            series=replace(model.series, max_mw=most_mw),
            security=Security(np.arange(2), series_mw[:, 0], series_mw),
        )
    )
    assert result.generators[0].output_mw == approx([60, 80, 70, 80])
    assert result.buses[1].lmp == approx([30, 10, 30, 10])


def test_rows_that_prove_idle_leave_a_solve_without_changing_its_cost(data, monkeypatch):
    hour = load_grid(data / "data" / "pglib" / "pglib_opf_case118_ieee__api.m")
    day = Grid(secured(over(hour, 12, load=np.linspace(0.6, 1, 12), unserved_price=2000.0)))
    market = day.market(day.by_point({}))
    fewer = solver.MarketSolver().try_clear(market)
    monkeypatch.setattr(watchlist, "_WORTH_DROPPING", np.inf)
    every = solver.MarketSolver().try_clear(market)
    assert len(fewer.multipliers.rows) < 0.7 * len(every.multipliers.rows)
    assert fewer.cost == approx(every.cost, rel=1e-9)


def test_a_grid_that_cannot_be_made_secure_names_the_outage_and_the_line():
    result = dispatch(
        secured(grid([0, 80], [line(0, 1, limit=50), line(0, 1, limit=90)], [generator(0, 10)]))
    )
    assert (result.status, result.shortfall_mw) == ("infeasible", approx(30))
    assert result.causes[0] == (
        "Branch 1 from bus 10 to bus 20 is at its emergency rating of 50 MW"
        " after the loss of branch 2 from bus 10 to bus 20"
    )


def test_the_explicit_dual_step_is_neither_the_default_nor_allowed():
    model = grid([0, 9], [line(0, 1), line(0, 1)], [generator(0, 10, 0.1)])
    assert GridOperator(model).strictly_convex
    operator = GridOperator(secured(model))
    assert not operator.strictly_convex
    with pytest.raises(RequestError, match="cannot price outages"):
        operator.open_session().dual_start(v2.DualStart())
