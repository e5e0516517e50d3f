"""What the reports and tables of the planning studies say."""

from dataclasses import replace
from datetime import datetime

import pytest

from gridlane import tables
from gridlane.report import capacity_page, comparison_page, run_page, sweep_page
from gridlane_shared.building import Built
from gridlane_shared.horizon import HOUR
from tests.reports import days, samples, studies
from tests.reports.samples import words

pytestmark = pytest.mark.filterwarnings("error")


def test_a_comparison_goes_from_the_finding_to_the_curves_to_the_table():
    text = words(comparison_page(studies.comparison()))
    facts = (
        "Coordination saves $1,000.00 a day. The tariff makes a new peak.",
        "night 656.22 MW at 23:00; unmanaged 580.00 MW at 18:00",
        "The steepest rise is under day-ahead: 110.36 MW at 00:00.",
        "night served 9,200.00 -200.00",
        "day-ahead cannot be served. Line 3 is 12 MWh short. –",
        "coordinated optimal 8,000.00 1,000.00",
        "night 920.00 460.00 70.00 8.00 9,200.00",
        "North 0.0 40.0 0.0 0.0",
    )
    places = [text.index(fact) for fact in facts]
    assert places == sorted(places)


@pytest.mark.parametrize(("horizon", "saving"), [(days.DAY, "saving_usd"), (HOUR, "saving_usd_per_h")])
def test_the_tables_of_a_comparison_keep_the_policy_that_cannot_be_served(horizon, saving):
    found = tables.frames(studies.comparison(horizon))
    assert tuple(found) == tables.NAMES_OF_COMPARISON[:4]
    policies = found["policies"].set_index("policy")
    assert policies[saving].dropna().to_dict() == {"unmanaged": 0, "night": -200, "coordinated": 1000}
    assert policies.loc["day-ahead", "reason"] == "Line 3 is 12 MWh short."
    peaks = found["policy_periods"].groupby("policy")["total_load_mw"].max()
    assert peaks["night"] == policies.loc["night", "peak_mw"]


def test_capacity_names_what_stops_the_fleet_and_when():
    text = words(capacity_page(studies.capacity()))
    for fact in (
        "1.50 × the scenario's fleet 3,000 parked",
        "charging no limit",
        "point North 21:00 to 00:00",
    ):
        assert fact in text
    assert tuple(tables.tables(studies.capacity())) == tables.NAMES_OF_CAPACITY[:3]


def test_a_sweep_of_dates_gives_totals_of_the_optimal_runs_and_the_hardest_dates():
    text = words(sweep_page(studies.dates()))
    for fact in (
        "3 of 4 runs ended optimal Date: 2020-01-01 to 2020-01-22.",
        "Total cost $24,500.00 over 3 optimal runs",
        "2020-01-08 infeasible 27.0 – – – 2020-01-22 optimal – 0.0 6,225.00 503.00",
        "Highest: 503.00 MW, on 2020-01-22",
    ):
        assert fact in text
    assert len(tables.tables(studies.dates())["sweep_points"]) == 3 * 24


def test_a_sweep_of_dates_does_not_name_the_scenarios_own_date():
    sweep = studies.dates()
    horizon = replace(sweep.horizon, start=datetime.fromisoformat("2019-10-22"))
    assert "2019-10-22" not in words(sweep_page(sweep.model_copy(update={"horizon": horizon})))


def test_a_trace_of_building_is_no_advice_to_build():
    trace = Built(kind="connection", name="North", amount=0.0027, limit=70, cost=0.067)
    text = words(run_page(samples.run(rounds=0, built=[trace])))
    assert "pays at 0 of 1 place" in text
    assert "connection North 0.00 MW 0.00 70.00" in text


def test_values_are_ranked_within_their_unit_and_a_kink_is_marked():
    result = samples.run(rounds=0, **studies.building())
    text = words(run_page(result))
    for fact in (
        "pays at 1 of 2 places",
        "connection North 4.00 MW 120.00 10.00",
        "line 7 90.00 yes connection",
    ):
        assert fact in text
    assert text.index("One more MW, ranked") < text.index("station South 2.00") and "line 8" not in text
    assert tables.frames(result)["values"]["saving_usd_per_h"].tolist() == [90, 30, 2, 0]
