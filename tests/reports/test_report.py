"""What a report says, and what it must not claim."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from gridlane.report import answer, comparison, folder_page, rounds, run_page, sweep_page
from gridlane.report.reserves import reserves
from gridlane_coordinator.results import CallCount, Certificate
from gridlane_ipso import view as grid_view
from gridlane_ipso.results import GridResult, ReserveResult
from gridlane_itso import view as road_view
from gridlane_itso.results import SelfishResult
from gridlane_shared.pages.page import Section, render
from tests.reports.samples import costs, grid, roads, run, sweep, words

pytestmark = pytest.mark.filterwarnings("error")


def sections(page):
    return re.findall("<h2>(.*?)</h2>", page)


def said(blocks):
    return words(render("", "", [Section("", blocks)]))


def greedy(**changes):
    return run(**{"scheme": "greedy", "status": "oscillating", "cycle": 2, "gap": 40, **changes})


def test_a_coordinator_report_opens_with_the_answer_and_has_neither_operator_view():
    traffic = CallCount(
        operator="grid operator (IPSO)",
        call="dispatch",
        count=7,
        sent_fields=["demand_mw"],
        received_fields=["prices", "a_later_field"],
        bytes=2500,
    )
    page = run_page(run(traffic=[traffic], notes=["The stations are synthetic."]))
    assert sections(page) == ["The answer", "Round by round", "What crossed the wire"]
    opening, rest = words(page).split("Price by round")
    for fact in ("Status optimal", "Gap $0.0020/h", "South 51.73 10.27", "The stations are synthetic."):
        assert fact in opening
    assert "dispatch MW drawn prices, a_later_field 7 2.5" in rest


def test_a_central_solve_has_no_rounds_and_no_wire():
    page = run_page(run(scheme="central", rounds=0, roads=roads(), grid=grid()))
    assert sections(page) == ["The answer", "Roads", "Grid"]


def test_an_infeasible_run_says_what_is_missing_and_offers_no_solution():
    short = GridResult(status="infeasible", shortfall_mw=27, causes=["Line 3 is at its limit."])
    text = words(run_page(run(status="infeasible", gap=None, missing_mw=27, grid=short)))
    for fact in ("Missing 27.00 MW", "not a solution", "Line 3 is at its limit."):
        assert fact in text
    assert "Optimal" not in text and "Gap" not in text


def test_a_surplus_is_not_called_missing():
    text = words(run_page(run((), rounds=0, status="infeasible", gap=None, missing_mw=27, surplus=True)))
    assert "Surplus 27.00 MW" in text and "Missing" not in text


def test_an_equilibrium_without_tolls_is_not_called_the_least_cost():
    result = run(roads=roads().model_copy(update={"tolls": "none"}))
    text = said([answer.verdict(result), answer.headline_figures(result)])
    assert "equilibrium without tolls or fees" in text
    assert "cost less" not in text and "above the optimum" not in text


def test_a_price_step_is_not_passed_off_as_the_distance_that_is_left():
    for status in ("optimal", "not_converged"):
        text = said(rounds.mismatch(run(scheme="subgradient", status=status)))
        assert "It is not the distance that is left. The last was $0.73/MWh." in text
        assert ("Distance from the final prices" in text) == (status == "optimal")


UNSERVED = Certificate(road_regret=40, grid_regret=0, shortfall_mw=5, allowed_gap=1)


@pytest.mark.parametrize(
    ("rival", "best", "claim"),
    [
        (greedy(costs=costs(1025)), run(costs=costs(1000)), "saved $25.00/h against the last round"),
        (greedy(costs=costs(1025)), run(costs=costs(1000)), "optimum costs $1,000.00/h, or 2.4% less"),
        (greedy(costs=costs(1025)), run(status="locally_optimal", costs=costs(1000)), "local optimum costs"),
        (greedy(), run(), "saved at most $40.00/h"),
        (greedy(status="infeasible", cycle=None, gap=None, missing_mw=12), run(), "drew 12.00 MW that"),
        (greedy(certificate=UNSERVED, costs=costs(900)), run(costs=costs(1000)), "no cost to compare"),
        (greedy(status="optimal", cycle=None), run(), "saved nothing measurable"),
        (greedy(costs=costs(999.999)), run(costs=costs(1000)), "saved nothing measurable"),
    ],
)
def test_the_saving_is_what_the_results_prove(rival, best, claim):
    assert claim in said(comparison.saving({"greedy": rival, "admm": best}, best))


@pytest.mark.parametrize(
    ("rival", "best"),
    [
        (run(scheme="subgradient"), run()),
        (greedy(), run(status="not_converged")),
        (greedy(scenario="town, trips × 2"), run(scenario="town")),
        (greedy(names=["East"]), run()),
        (greedy(costs=costs(2000)), run(costs=costs(1000))),
    ],
    ids=["no greedy run", "no optimum", "another scenario", "other points", "costs beyond the gap"],
)
def test_no_saving_is_claimed_without_two_runs_of_one_problem(rival, best):
    assert comparison.saving({"a": rival, "b": best}, best) == []


def test_a_comparison_opens_with_the_best_run_and_shows_both_phases_of_a_cycle():
    runs = {
        "admm": run(status="not_converged"),
        "greedy": greedy(),
        "dual": run(scheme="subgradient", rounds=9),
    }
    page = folder_page(runs, {})
    assert sections(page)[:2] == ["The answer", "Schemes side by side"]
    assert "Status optimal subgradient, 9 rounds" in words(page)
    assert "Point greedy, round 2 $/MWh greedy, round 3 $/MWh dual $/MWh admm $/MWh" in words(page)
    assert "South 51.81 51.73 51.39 51.73" in words(page)


def held(method):
    return ReserveResult(method=method, imbalance_mw=1, overload_mw=1, total_mw=3, cost=165, by_bus={"2": 3})


@pytest.mark.parametrize("method", ["sampled", "exact", "conservative"])
def test_only_sampled_reserves_are_called_a_lower_estimate(method):
    own = grid(reserves=held(method))
    for text in (said(reserves(run(reserves=True, grid=own))), words(grid_view.page(own))):
        assert ("lower estimate" in text) == (method == "sampled")


def test_reserves_under_the_implicit_step_are_explained_as_departures():
    assert "stray from the grid's plan" in said(reserves(run(reserves=True, dual_step="implicit")))
    assert "stray" not in said(reserves(run(reserves=True, dual_step="explicit")))


def test_a_breach_is_counted_and_marked():
    first, second, third = run(reserves=True).history
    second = second.model_copy(update={"reserves": second.reserves.model_copy(update={"breach": True})})
    text = said(reserves(run(history=[first, second, third])))
    assert "Breaches of the bound 1 in 3 rounds" in text
    assert "Breach The violation exceeded its bound in 1 round, first in round 2" in text


def test_a_sweep_names_the_runs_that_its_charts_leave_out():
    text = words(sweep_page(sweep()))
    for fact in ("2 of 4 runs ended optimal", "At 1.5, infeasible. 27 MW", "At 2, failed. A worker died."):
        assert fact in text
    assert re.search(r"at (North: 25\.0 to 33\.3|South: 66\.7 to 75\.0)%", text)
    assert "B → C" not in text, "a node with one exit offers no choice"


def test_the_road_view_sets_the_selfish_equilibrium_beside_the_optimum():
    selfish = SelfishResult(
        converged=True,
        relative_gap=0,
        total_minutes=8800,
        travel_cost=2200,
        demand_mw={"North": 5},
        link_flows=[1] * 24,
        price_of_anarchy=1.0909,
    )
    text = words(road_view.page(roads().model_copy(update={"selfish": selfish})))
    for fact in ("price of anarchy is 1.0909", "fees 8,000 2,000.00 4.00 without 8,800 2,200.00 5.00"):
        assert fact in text


@pytest.mark.parametrize("view", [road_view, grid_view])
def test_an_operator_without_results_says_so(view):
    assert sections(view.page(None)) == ["No results yet"]


def test_a_page_is_the_same_from_any_thread():
    result = grid()
    alone = grid_view.page(result)
    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(grid_view.page, [result] * 3)) == {alone}
