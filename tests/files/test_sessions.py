"""``init --sessions``."""

from datetime import datetime

import numpy as np
import pytest

import gridlane
from tests.files.places import LOG, rows, said, town
from tests.files.samples import refusal


def logged(folder, text, **options):
    return town(folder, {"log.csv": text}, **{"network": None, "sessions": "log.csv"} | options)


def sums(scenario):
    groups = scenario.roads.parked
    hours = sum(group.count * group.stays(scenario.horizon)[0][1] for group in groups)
    return sum(group.count * group.kwh for group in groups), hours


def test_a_mean_day_keeps_the_energy_and_the_hours(tmp_path):
    scenario = logged(tmp_path, LOG)
    assert sums(scenario) == pytest.approx((140.75 / 2, (8 + 25 / 3 + 8 + 48) / 2))
    found = [(group.name, group.count, group.kw) for group in scenario.roads.parked]
    assert [(name.split()[1], count) for name, count, _ in found] == [
        ("08:10-16:10", 0.5),
        ("08:30-16:50", 0.5),
        ("12:00-12:00", 1),
        ("22:00-06:00", 0.5),
    ]
    assert "no date and time of arrival or departure: 1 session" in said(scenario)
    assert gridlane.solve(scenario).totals.charging_mwh == pytest.approx(0.14075 / 2, rel=1e-3)


def test_with_roads_the_log_takes_the_place_of_synthetic_parking(tmp_path):
    scenario = logged(tmp_path, LOG, network=tmp_path / "net")
    assert scenario.roads.stations
    assert sums(scenario)[0] == pytest.approx(140.75 / 2)


@pytest.mark.parametrize(
    "text",
    [
        "Start Date,End Date,Energy (kWh)\n5/13/2024 10:30 PM,5/14/2024 6:00 AM,9.5\n",
        "Start Date;Start Time;End Date;End Time;Total kWh\n13.05.2024;22:30;14.05.2024;06:00;9,5\n",
        "Date,Start,End,kWh\n13/05/2024,22:30,06:00,9.5\n",
        "connectionTime,disconnectTime,kWhDelivered,timezone\n"
        '"Tue, 14 May 2024 05:30:00 GMT","Tue, 14 May 2024 13:00:00 GMT",9.5,America/Los_Angeles\n',
    ],
)
def test_logs_as_they_are_published(tmp_path, text):
    (group,) = logged(tmp_path, text).roads.parked
    assert (group.count, group.arrive, group.leave, group.kwh) == (1, 22.5, 6, 9.5)


def test_points_gaps_and_doubtful_times(tmp_path):
    stays = [("A", "01/02"), ("B", "03/02"), ("A", "01/03")]
    text = "".join(f"{point},{day}/2024 08:00Z,{day}/2024 10:00Z,6,11\n" for point, day in stays)
    scenario = logged(tmp_path, "point,start,end,kwh,kw\n" + text)
    assert [(group.point, group.count) for group in scenario.roads.parked] == [("A", 0.5), ("B", 0.25)]
    assert "the day is read first" in said(scenario)
    assert "those of UTC" in said(scenario)


def test_a_log_with_no_sound_row_is_refused(tmp_path):
    assert "line 2: no session can be used" in refusal(logged, tmp_path, "start,end,kwh\nnoon,night,4\n")


@pytest.mark.slow
def test_the_caltech_log(tmp_path, data):
    path = data / "data/sessions/acn-caltech-2019.csv"
    scenario, log = town(tmp_path, network=None, sessions=path), rows(path)
    times = [[datetime.fromisoformat(row[key]) for key in ("arrival", "departure")] for row in log]
    days = (max(times)[0].date() - min(times)[0].date()).days + 1
    kwh = sum(float(row["delivered_energy (kWh)"]) for row in log)
    hours = sum((leave - arrive).total_seconds() for arrive, leave in times) / 3600
    assert sums(scenario) == pytest.approx((kwh / days, hours / days), rel=1e-3)
    groups = scenario.roads.parked
    arrivals = np.bincount([int(group.arrive) for group in groups], [group.count for group in groups], 24)
    assert arrivals == pytest.approx(np.bincount([arrive.hour for arrive, _ in times]) / days, abs=0.2)
    assert gridlane.solve(scenario).status == "optimal"
