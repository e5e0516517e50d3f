"""What ``compare`` builds, sheds and says, against sums worked by hand."""

import shutil
from dataclasses import replace

import pytest
from pytest import approx

import gridlane
from gridlane import tables
from gridlane.report import comparison_page
from gridlane.scenario import scale_in_name
from tests.app.commands import command
from tests.app.sites import DEPOT, ROAD, case, parked, site
from tests.reports.samples import words
from tests.support import ROOT

PLAIN = case(50, [(1, 500, 0, 50)])
STATION = 'name="S",node="B",point="P",options_kwh=[10],kw=150,delay_minutes=5,capacity=100'


def depot(folder, point):
    """14 MW from 18:00 unmanaged, or 40 MWh over 13 hours."""
    return site(folder, case(50, [(1, 500, 0.01, 30)]), f"parked = [{DEPOT}]", point=point, periods=24)


def test_unmanaged_charging_pays_for_its_connection(tmp_path, no_drawing):
    depot(tmp_path / "s", "max_mw=1,expand_mw=20,expand_price=300")
    said = " ".join(command("compare", tmp_path / "s", "--out", tmp_path / "out").out.split())
    found = gridlane.read_comparison(tmp_path / "out")
    unmanaged, best = found.policies["unmanaged"], found.policies["coordinated"]
    assert (unmanaged.costs.building, unmanaged.over_limit_mwh) == (approx(13 * 300), 0)
    spread = 0.01 * (2 * 14**2 + 12**2 - 40**2 / 13)
    assert best.saving == approx(300 * (14 - 40 / 13) + spread, abs=0.2)
    for fact in (
        "Coordination saves $3,281 a day",
        "$3,277 less on building",
        "lowers the peak load by 10.9 MW",
        "With unmanaged charging, building 13.0 MW of connections costs $3,900.",
        "With coordination, building 2.1 MW of connections costs $623.",
        "unmanaged 3,900 0.0 0.0",
    ):
        assert fact in said
    saved = tables.frames(found)
    assert tuple(saved) == tables.NAMES_OF_COMPARISON[:6]
    assert saved["policy_built"]["cost_usd"].tolist() == approx([3900, 3900, 623.08], abs=0.2)
    output_mw = saved["policy_generators"].query("policy == 'unmanaged'")["output_mw"]
    assert (30 * output_mw + 0.01 * output_mw**2).sum() == approx(unmanaged.costs.generation)


@pytest.mark.parametrize(
    ("point", "cost", "over_mwh", "said"),
    [
        (
            "max_mw=1,expand_mw=4,expand_price=300",
            3900,
            40 - 3 * 5,
            "(more than the files allow) costs $3,900",
        ),
        ("max_mw=1,expand_mw=4", 0, 40 - 3 * 5, "building 4.0 MW of connections costs $0.00"),
        ("max_mw=4", 0, 40 - 3 * 4, "unmanaged charging, the points are overloaded by 28.00 MWh"),
    ],
)
def test_what_cannot_be_built_is_an_overload(tmp_path, point, cost, over_mwh, said):
    found = gridlane.compare(depot(tmp_path, point))
    unmanaged = found.policies["unmanaged"]
    assert (unmanaged.costs.building, unmanaged.over_limit_mwh) == approx((cost, over_mwh))
    assert said in found.finding


def test_a_loss_is_put_down_to_the_limit_that_only_coordination_keeps(tmp_path):
    home = site(tmp_path, [100, 300], parked(1, 6, 7, 2), point="max_mw=0.003", periods=2)
    finding = gridlane.compare(home).finding
    assert finding.startswith("Coordination costs $0.60 in 2 hours more") and "delay" not in finding
    assert "keeps the points' limits" in finding and "overloaded by 0.0030 MWh" in finding


def test_every_policy_builds_stations(tmp_path):
    roads = f"{ROAD}stations = [{{{STATION},power=1,expand_capacity=500,expand_price=1.25}}]"
    found = gridlane.compare(site(tmp_path, PLAIN, roads))
    # Waiting costs 0.25 * 200 * 5 * 200 / capacity, which with the building is least at a capacity of 200.
    for policy in found.policies.values():
        assert (policy.built[0].amount, policy.costs.building) == approx((100, 125), rel=1e-3)
        assert policy.saving == 0
    assert found.finding.startswith("Coordination saves nothing")
    assert found.finding.count("building 100.0 stops/h of stations costs $125") == 3


def test_shedding_is_told_for_every_policy_and_is_no_side_effect(tmp_path):
    grid = "unserved_price = 1000\ngenerators = [{generator=1,co2_t_per_mwh=1}]"
    network, series = case(100, [(1, 100, 0, 30)]), "load_scale = [1, 0.9, 0.9, 0.9]"
    found = gridlane.compare(
        site(tmp_path, network, parked(1000, 50, 50, 4), grid=grid, periods=4, series=series)
    )
    assert [own.totals.unserved_mwh for own in found.policies.values()] == approx([50, 40, 20], abs=0.01)
    assert [own.totals.peak_mw for own in found.policies.values()] == approx([100] * 3, abs=0.01)
    assert "With coordination, 20.00 MWh of other load is shed" in found.finding
    assert "$30,000 less on shed load and $900 more on generation" in found.finding
    assert "peak" not in found.finding and "CO2" not in found.finding
    assert tables.frames(found)["policy_periods"]["served_mw"].max() == approx(100, abs=0.01)


def test_a_peak_and_co2_that_are_not_unique_are_no_gain(tmp_path):
    """The 10 MWh may go into either cheap hour, and one of those is dirtier than the dear hour."""
    rates = "co2_t_per_mwh = [0.5, 0.6, 0]"
    found = gridlane.compare(site(tmp_path, [90, 20, 20], parked(1000, 10, 10, 3), grid=rates, periods=3))
    best = found.policies["coordinated"]
    assert best.saving == approx(700, abs=0.05)
    assert (best.peak_at_most_mw or best.totals.peak_mw) == approx(10, abs=0.01)
    assert "lowers" not in found.finding


@pytest.mark.parametrize("tolls", ["all", "stations", "none"])
def test_with_nothing_to_coordinate_nothing_is_saved_or_blamed(tmp_path, tolls):
    slow = '{name="Slow",node="B",point="P",options_kwh=[10],kw=50}'
    found = gridlane.compare(site(tmp_path, PLAIN, f"{ROAD}stations = [{{{STATION}}}, {slow}]"), tolls=tolls)
    assert tables.frames(found)["policies"]["saving_usd_per_h"].tolist() == [0, 0, 0]
    nothing, assumed = found.finding.split(". ")
    assert nothing.startswith("Coordination saves nothing")
    assert {"all": "a toll on each", "stations": "no road tolls", "none": "no tolls and no"}[tolls] in assumed


def test_without_tolls_no_policy_builds_a_station_for_nothing(tmp_path):
    scenario = site(tmp_path, PLAIN, f"{ROAD}stations = [{{{STATION},expand_capacity=500,expand_price=1}}]")
    with pytest.raises(gridlane.InputError, match="toll"):
        gridlane.compare(scenario, tolls="none", starting=pytest.fail)


@pytest.fixture(scope="module")
def road(tmp_path_factory):
    scenario = site(tmp_path_factory.mktemp("road"), PLAIN, f"{ROAD}stations = [{{{STATION}}}]")
    return scenario, gridlane.solve(scenario)


def with_grid(scenario, **changes):
    return replace(scenario, grid=replace(scenario.grid, **changes))


@pytest.mark.parametrize(
    ("changed", "said"),
    [
        (lambda own: own.vary(demand_scale=2), "vehicles' cost"),
        (lambda own: own.vary(value_of_time=0.3), "vehicles' cost"),
        (lambda own: own.vary(load_scale=1.1), "another load"),
        (lambda own: with_grid(own, points=(replace(own.grid.points[0], max_mw=9.0),)), "other limits"),
        (
            lambda own: with_grid(
                own, generators=replace(own.grid.generators, linear=own.grid.generators.linear + 1)
            ),
            "the grid's",
        ),
        (lambda own: gridlane.load(), "uses the point"),
        (lambda own: gridlane.load(gridlane.DAY_EXAMPLE), "covers one hour"),
    ],
)
def test_a_result_of_another_scenario_is_refused_whatever_its_name(road, changed, said):
    scenario, run = road
    with pytest.raises(gridlane.InputError, match=f"another scenario.*{said}"):
        gridlane.compare(replace(changed(scenario), name=run.scenario), coordinated=run, starting=pytest.fail)


def test_a_result_with_other_tolls_is_refused(road):
    with pytest.raises(gridlane.InputError, match='solved with tolls "all"'):
        gridlane.compare(road[0], tolls="none", coordinated=road[1])


def test_a_result_without_totals_or_tolls_is_checked_and_not_solved_again(road, monkeypatch):
    scenario, run = road
    monkeypatch.setattr("gridlane.studies.compare.solve", pytest.fail)
    roads = run.roads.model_copy(update={"tolls": None})
    early = run.model_copy(update={"scenario": "moved", "totals": None, "roads": roads})
    best = gridlane.compare(scenario, coordinated=early).policies["coordinated"]
    assert (best.costs, best.saving, best.totals.peak_mw) == (run.costs, 0, approx(52))
    with pytest.raises(gridlane.InputError, match="another scenario"):
        gridlane.compare(scenario.vary(demand_scale=0.5), coordinated=early)


@pytest.mark.slow
@pytest.mark.parametrize(("archive", "saved"), [("saved.zip", "run"), ("saved-2.zip", "day")])
def test_a_released_result_is_refused_for_half_of_its_fleet(tmp_path, archive, saved):
    shutil.unpack_archive(ROOT / "tests" / "released" / archive, tmp_path)
    run = gridlane.read_result(tmp_path / saved)
    scenario = (
        gridlane.load(tmp_path / "town")
        if saved == "day"
        else gridlane.load().vary(demand_scale=scale_in_name(run.scenario))
    )
    best = gridlane.compare(scenario, coordinated=run).policies["coordinated"]
    assert best.costs.total == approx(run.costs.total, abs=best.gap + run.gap)
    with pytest.raises(gridlane.InputError, match="another scenario"):
        gridlane.compare(replace(scenario.vary(demand_scale=0.5), name=run.scenario), coordinated=run)


def test_a_verdict_that_cannot_be_checked_is_not_taken(road):
    scenario, run = road
    verdict = run.model_copy(update={"status": "infeasible", "costs": None, "gap": None})
    assert gridlane.compare(scenario, coordinated=verdict).policies["coordinated"].status == "optimal"


def test_a_kept_schedule_is_costed_at_the_actual_prices(tmp_path, no_drawing):
    """10 MWh go into the first hour unmanaged, the second on the forecast, and the third with hindsight."""
    for name, prices in (("forecast", [100, 20, 50]), ("actual", [100, 40, 10])):
        site(tmp_path / name, prices, parked(1000, 10, 10, 3), periods=3)
    arguments = ("--actual", tmp_path / "actual" / "grid.toml", "--out", tmp_path / "out")
    said = " ".join(command("compare", tmp_path / "forecast", *arguments).out.split())
    found = gridlane.read_comparison(tmp_path / "out")
    costs = {name: own.costs.total for name, own in found.policies.items()}
    assert costs == approx(
        {"unmanaged": 1000, "day-ahead": 400, "coordinated": 400, "hindsight": 100}, abs=0.05
    )
    best = found.policies["coordinated"]
    assert (best.promised_saving, best.saving, best.kept_share) == approx((800, 600, 0.75), rel=1e-4)
    assert (best.payments.parked, best.payments.charging_at_grid_prices) == approx((200, 400), abs=0.05)
    assert "promised a saving of $800 in 3 hours, and on the actual grid it kept $600, or 75%" in said
    assert "Hindsight would have made a saving of $900" in said
    assert "coordinated 200 800 600 75%" in said and "coordinated served" in said
    assert "day-ahead 200.00 400.00 800.00 600.00 75.0" in words(comparison_page(found))


def test_what_was_built_on_the_forecast_stands_and_no_more_is_built(tmp_path):
    """A MW of store earns the gap between the two prices, and costs $30."""
    store = 'storage = [{name="B",mw=1,mwh=1,expand_mw=4,expand_price=30}]'
    options = {"grid": store, "point": "max_mw=0.5,expand_mw=9,expand_price=10", "periods": 2}
    wide, narrow = (
        site(tmp_path / str(high), [high, 20], parked(100, 10, 10, 2), **options) for high in (100, 25)
    )
    sunk = gridlane.compare(wide, actual=narrow.grid).policies
    assert [own.costs.building for own in sunk.values()] == approx([125, 125, 125, 0], abs=0.05)
    assert sunk["coordinated"].costs.total == approx(20 - 5 * 5 + 125, abs=0.05)
    assert sunk["hindsight"].costs.total == approx(22.5 - 5, abs=0.05)
    missed = gridlane.compare(narrow, actual=wide.grid)
    assert missed.policies["coordinated"].costs.total == approx(60 - 80, abs=0.05)
    assert missed.policies["hindsight"].costs.total == approx(20 - 5 * 80 + 125, abs=0.05)


def test_a_kept_schedule_that_the_actual_grid_cannot_serve_has_no_cost(tmp_path):
    network, fleet = case(100, [(1, 100, 0.1, 30)]), parked(1000, 10, 10, 2)
    forecast, _ = (
        site(tmp_path / name, network, fleet, periods=2, series=f"load_scale = [0.8, {late}]")
        for name, late in (("forecast", 0.5), ("actual", 0.96))
    )
    found = gridlane.compare(forecast, actual=tmp_path / "actual")
    best = found.policies["coordinated"]
    assert (best.status, best.costs, best.kept_share, found.proven) == ("infeasible", None, None, False)
    assert (best.missing_mwh, best.promised_saving) == approx((6, 60), abs=0.05)
    assert "the actual grid cannot serve the coordinated schedule" in found.finding
    assert found.policies["hindsight"].saving == 0


def test_an_actual_grid_needs_the_same_points_and_periods(road, tmp_path):
    scenario = road[0]
    for actual, said in (
        (gridlane.EXAMPLE / "grid.toml", 'lacks the forecast\'s point "P"'),
        (site(tmp_path, [1, 2], parked(1, 1, 1, 2), periods=2).grid, "forecast covers one hour.*2 periods"),
        (tmp_path / "none.toml", r"none\.toml"),
    ):
        with pytest.raises(gridlane.InputError, match=said):
            gridlane.compare(scenario, actual=actual, starting=pytest.fail)
    with pytest.raises(gridlane.InputError, match='already a policy called "hindsight"'):
        gridlane.compare(scenario, {"hindsight": 50}, actual=scenario.grid)
