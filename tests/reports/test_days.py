"""Results by period: their tables, and what their pages say."""

import json
import re
from datetime import datetime

import pytest

from gridlane.report import folder_page, layers, run_page
from gridlane.tables import frames
from gridlane_ipso import view as grid_view
from gridlane_itso import view as road_view
from gridlane_shared.horizon import Horizon
from gridlane_shared.pages.periods import spells
from tests.reports import days, samples
from tests.reports.samples import words

pytestmark = pytest.mark.filterwarnings("error")

QUARTERS = Horizon(8, 15, datetime(2020, 7, 15, 6))
GRID_CHARTS = {"Load and charging", "Generation by fuel", "Storage levels"}
SHARED_CHARTS = {"Price by point and period", "Charging by point and period"}


def titles(page):
    return re.findall("<h4>(.*?)</h4>", page)


def test_tables_have_a_row_for_each_thing_and_period():
    found = frames(days.owned(horizon=QUARTERS))
    things = {"points": 2, "periods": 1, "round_points": 6, "links": 24, "stations": 2, "parked": 4}
    things |= {"buses": 5, "lines": 4, "generators": 3, "storage": 1, "dc_lines": 1}
    assert found.keys() == {*things, "rounds", "routes"}
    for name, count in things.items():
        assert found[name]["period"].tolist() == list(range(1, 9)) * count
    assert found["points"].iloc[8, :5].tolist() == pytest.approx(
        ["South", 1, "06:00", 51.729 / 2, 10.271 / 2]
    )
    assert found["lines"].iloc[15].tolist() == [2, 2, 3, 8, "07:45", 0, -20, 40, 50]
    assert found["periods"].iloc[7].dropna().to_dict().items() >= {"load_mw": 25, "generation_mw": 18}.items()
    assert "cost_usd" in found["generators"]
    assert found["rounds"]["demand_mwh"][0] == pytest.approx(20.1 * 0.75 * 2)


def test_each_row_names_its_operator_where_there_are_several():
    found = frames(days.owned(others={"buses": days.fleet()}))
    assert found["parked"].groupby("operator")["group"].nunique().to_dict() == {"roads": 4, "buses": 2}
    assert set(found["links"]["operator"]) == {"roads"}


def test_geojson_has_one_feature_for_a_link_with_its_figures_by_period():
    roads = days.roads(place=lambda column, row: (8.5 + column / 100, 47.3 + row / 100))
    features = json.loads(layers(days.owned(roads=roads))["links"])["features"]
    assert len(features) == len(roads.links)
    assert features[0]["properties"]["flow_veh_per_h"] == roads.links[0].flow
    assert features[0]["properties"]["highest_flow_veh_per_h"] == roads.links[0].flow[-1]


def test_the_report_shows_each_chart_of_the_day_once_and_counts_energy_by_the_length_of_a_period():
    page = run_page(days.owned(horizon=QUARTERS))
    for title in (*GRID_CHARTS, *SHARED_CHARTS, "Charging by kind of fleet", "Flows at 07:45"):
        assert titles(page).count(title) == 1
    text = words(page)
    for fact in (
        "Charging 30.4 MWh at 2 points; at most 20.27 MW, at 07:45",
        "Total cost $8,000.00 travel time and generation, for the 2 hours",
        "En route Parked: home Parked: v2g",
        "v2g 200 2.0 0.50",
        "The peak is 30.00 MW, at 07:45. Without charging it is 25.00 MW",
    ):
        assert fact in text
    assert not re.search(r"\$[0-9,.]*/h\b", text)


def test_each_party_sees_its_own_part_of_the_day():
    roads, grid = set(titles(road_view.page(days.roads()))), set(titles(grid_view.page(days.grid())))
    coordinator = set(titles(run_page(days.run())))
    assert roads & grid & coordinator >= SHARED_CHARTS
    assert grid - roads - coordinator >= GRID_CHARTS
    assert "Charging by kind of fleet" in roads - grid - coordinator


def test_a_folder_compares_only_runs_over_the_same_periods():
    runs = {"day": days.run(), "admm": samples.run(), "greedy": samples.run(scheme="greedy")}
    sections = re.findall("<h2>(.*?)</h2>", folder_page(runs, {}))
    assert sections[:2] == ["The hour: the answer", "The hour: schemes side by side"]
    assert sections[3:] == ["The day: the answer", "The day: round by round"]


def test_periods_are_told_as_stretches_of_time():
    assert spells(days.DAY, [7, 16, 17, 18]) == "07:00 to 08:00, 16:00 to 19:00"
    assert spells(days.DAY, range(0, 10, 2), most=1) == "00:00 to 01:00 and 4 more"
    assert spells(Horizon(48), [23, 47]) == "day 1 23:00 to day 2 00:00, day 2 23:00 to day 3 00:00"
    assert spells(days.DAY, range(24)) == "throughout"
