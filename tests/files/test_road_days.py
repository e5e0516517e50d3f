"""The keys of ``roads.toml`` for days: parked groups, trips by period, and building."""

import numpy as np
import pytest

from gridlane.runs.checking import check
from gridlane.starter import init
from gridlane_itso.files import load_roads
from gridlane_itso.parked import ParkedFleets
from tests.files.samples import CASE, GRID, ROADS, changed, refusal, roads, warnings, write
from tests.files.test_init import highway
from tests.support import gridlane

DAY = "\n[time]\nperiods = 24\n"
VANS = (
    'parked = [{ name = "vans", point = "Zürich", count = 10, arrive = 19.5, leave = 7, kwh = 20, kw = 7 }]'
)


def stays(folder, arrive, leave, time=DAY):
    model = roads(folder, changed(VANS, "19.5", arrive, "leave = 7", f"leave = {leave}") + time)
    return model.parked[0].stays(model.horizon)


def test_a_file_may_have_parked_groups_and_no_network(tmp_path):
    model = roads(tmp_path, VANS + DAY).with_demand_scale(3)
    assert (model.has_network, model.points, model.warnings) == (False, ("Zürich",), ())
    assert ParkedFleets(model).unmanaged().demand_mw.sum() == pytest.approx(0.6)


@pytest.mark.parametrize("arrive", ["19.5", '"19:30"', "19:30:00", '"7:30 PM"', '"19h30"'])
def test_hours_and_clock_times(tmp_path, arrive):
    assert stays(tmp_path, arrive, "7") == [(19.5, 11.5)]


@pytest.mark.parametrize(("arrive", "leave"), [("0", "24"), ("24", "0"), ("0", "0"), ('"00:00"', '"24:00"')])
def test_leaving_on_arrival_is_the_whole_horizon(tmp_path, arrive, leave):
    assert stays(tmp_path, arrive, leave) == [(0, 24)]


def test_clock_times_follow_the_start_and_hours_do_not(tmp_path):
    time = DAY + "start = 2024-05-01T12:00:00"
    assert stays(tmp_path, '"19:30"', '"07:00"', time) == [(7.5, 11.5)]
    assert stays(tmp_path, "2024-05-01T19:30:00", '"2024-05-02 07:00"', time) == [(7.5, 11.5)]
    assert stays(tmp_path, "19.5", "7", time) == [(19.5, 11.5)]


def test_over_several_days_clock_times_repeat_and_hours_count_once(tmp_path):
    days = "\n[time]\nperiods = 48"
    assert stays(tmp_path, '"19:30"', '"07:00"', days) == [(19.5, 11.5), (43.5, 11.5)]
    assert stays(tmp_path, "19.5", "31", days) == [(19.5, 11.5)]
    assert "stays only once" in warnings(roads(tmp_path, VANS + days))
    assert "only one of arrive and leave" in refusal(stays, tmp_path, '"19:30"', "7", days)
    assert "outlasts the 36 hours" in refusal(stays, tmp_path, '"08:00"', '"17:00"', "\n[time]\nperiods = 36")


def test_a_table_of_groups_and_its_faults_by_line(tmp_path):
    table = "Name;Point;Count;Arrive;Leave;kWh;kW;Efficiency\na;P;1;19,5;07:00;9;7;0,9\nb;P;2;8;9;{};7;\n"
    model = roads(tmp_path, 'parked = "parked.csv"' + DAY, parked=table.format(7))
    assert [(group.arrive, group.leave, group.efficiency) for group in model.parked] == [
        (19.5, 7, 0.9),
        (8, 9, 1),
    ]
    assert refusal(roads, tmp_path, 'parked = "parked.csv"' + DAY, parked=table.format(8)).endswith(
        'parked.csv, line 3, kwh: group "b" cannot get its 8 kWh: a stay of 1 h at 7 kW gives at most 7 kWh. '
        "Lower kwh, raise kw, or lengthen the stay."
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (changed(VANS, "leave = 7", "leave = 31") + DAY, "parked[1].leave: hour 31 lies outside the horizon"),
        (changed(VANS, "19.5", '"25:00"') + DAY, 'parked[1].arrive: "25:00" is no time'),
        (changed(VANS, "kw = 7", "kw = 7, efficiency = 92") + DAY, "efficiency: 92 cannot be used"),
        (VANS, "Add [time]"),
        (DAY + VANS, "parked stands inside [time]"),
        ("parked = []" + DAY, "no links and no parked groups"),
        (ROADS + "trip_profile = [1, 2]" + DAY, "trip_profile: the series is short"),
        (changed(ROADS, "kw = 50", "kw = 50, expand_price = 9"), "a building price without a limit"),
        (changed(ROADS, "kw = 50", "kw = 50, expand_capacity = 9"), "expand_capacity has no price"),
        (changed(ROADS, "kw = 50", "kw = 50, expand_capacity = 9, expand_price = 1"), "has no queue"),
    ],
)
def test_one_fault_gets_one_message(tmp_path, text, message):
    (problem,) = refusal(roads, tmp_path, text).split("\n")
    assert message in problem


def test_a_station_that_may_grow(tmp_path):
    keys = "kw = 50, delay_minutes = 2, capacity = 5, expand_capacity = 9, expand_price = 4"
    (station,) = roads(tmp_path, changed(ROADS, "kw = 50", keys)).stations
    assert (station.expand_capacity, station.expand_price) == (9, 4)


def test_periods_name_their_own_tables_and_the_profile_multiplies_all(tmp_path):
    keys = """trip_profile = "profile.csv"
trip_tables = [
  { trips = "am.csv", periods = [2] },
  { trips = "am.csv", from = "18:00", to = "24:00", demand_scale = 0.5 },
]
[time]
periods = 4
minutes = 360
"""
    model = roads(tmp_path, ROADS + keys, am="from,to,per_hour\n1,2,30\n", profile="factor\n1\n2\n0\n1\n")
    doubled = model.with_demand_scale(2)
    assert [doubled.trips_per_hour(period).tolist() for period in range(4)] == [
        [0, 200],
        [120, 0],
        [0, 0],
        [30, 0],
    ]
    assert "period 4 (18:00) already has the table of trip_tables[1]" in refusal(
        roads, tmp_path, ROADS + changed(keys, "[2]", "[2, 4]")
    )


def test_every_list_of_records_may_be_a_table(tmp_path):
    tables = {"l": "from,to,km,minutes\nA,B,5,4", "t": "from,to,per_hour\nA,B,9", "v": "name,share\nvan,1"}
    model = roads(tmp_path, 'links = "l.csv"\ntrips = "t.csv"\nvehicles = "v.csv"', **tables)
    assert (model.links.km[0], model.trips.per_hour[0], model.vehicles[0].name) == (5, 9, "van")


def test_check_reads_every_operator_and_names_both_horizons(tmp_path):
    files = {
        "roads.toml": ROADS + DAY,
        "roads.vans.toml": VANS + DAY,
        "grid.toml": GRID + DAY,
        "case.m": CASE,
    }
    verdict = check(write(tmp_path, files))
    assert (verdict.ok, verdict.horizon.periods, verdict.others["vans"].parked_mwh) == (True, 24, 0.2)
    write(tmp_path, {"roads.vans.toml": changed(VANS, "Zürich", "Bern") + DAY + "minutes = 50"})
    said = gridlane("check", tmp_path, status=2).stderr
    assert 'roads.vans.toml, parked[1].point: group "vans" uses the point "Bern"' in said
    assert "roads.vans.toml covers 24 periods of 50 minutes" in said
    assert "grid.toml covers 24 periods of 60 minutes" in said


def test_init_writes_the_corridors_day_or_makes_one_up(tmp_path):
    assert len(init(tmp_path / "example", day=True).roads.parked) == 25
    scenario = init(tmp_path / "own", **highway(tmp_path), day=True)
    assert check(tmp_path / "own").ok
    assert all("profile" in note for note in scenario.notes)
    assert np.ptp(scenario.grid.load_mw.sum(axis=0)) == pytest.approx(40)
    parked = load_roads(tmp_path / "own" / "roads.toml").parked
    assert sum(group.count for group in parked) == pytest.approx(2 * 0.3 * 700, rel=0.02)
