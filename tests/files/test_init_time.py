"""``init --prices``, the day that is cut from a longer file, and the options that name columns and zones."""

import tomllib
from datetime import datetime

import pytest

import gridlane
from gridlane.cli.sweep import parse_dates
from gridlane.runs import checking
from gridlane_shared.errors import Problem
from gridlane_shared.horizon import Horizon
from tests.app.commands import command
from tests.files.places import said, town
from tests.files.samples import refusal, write
from tests.files.test_series import stamped

MAY = datetime(2024, 5, 13)
PRICES = stamped(first=datetime(2024, 5, 12, 22), rows=200, minutes=30).replace("A", "Price (£/MWh)")


def priced(folder, text=PRICES, **options):
    return gridlane.init(folder / "out", prices=write(folder, {"p.csv": text}) / "p.csv", **options)


def grid_file(folder):
    return tomllib.loads((folder / "out/grid.toml").read_text(encoding="utf-8"))


def test_prices_alone_give_their_first_whole_day_and_a_synthetic_fleet(tmp_path):
    scenario = priced(tmp_path)
    assert scenario.horizon == Horizon(48, 30, MAY) and "takes 48 periods" in said(scenario)
    assert (grid_file(tmp_path)["prices"], grid_file(tmp_path)["currency"]) == ("inputs/p.csv", "£")
    assert sum(group.count for group in scenario.roads.parked) == 100 and "synthetic" in scenario.roads.note
    assert gridlane.solve(scenario).prices["Site"] == pytest.approx(list(range(4, 52)), abs=1e-3)


def test_part_of_a_day_in_other_steps(tmp_path):
    scenario = priced(tmp_path, start="2024-05-14T06:00", periods=3, minutes=60)
    assert scenario.horizon == Horizon(3, 60, datetime(2024, 5, 14, 6))
    assert scenario.grid.series.linear.tolist() == [[64.5, 66.5, 68.5]]


def test_a_case_gets_the_periods_that_are_asked_for(tmp_path):
    scenario = town(tmp_path, start="2024-05-13T17:00", periods=4, minutes=30)
    assert scenario.horizon == Horizon(4, 30, datetime(2024, 5, 13, 17))
    assert grid_file(tmp_path)["series"]["load_scale"] == [0.99, 0.99, 1, 1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "2025-01-01"}, "the series runs from 2024-05-12 22:00"),
        ({"start": "May"}, '--start: "May" is no date'),
        ({"periods": 0}, "--periods: 0 cannot be used"),
        ({"timezone": "Berlin"}, '--timezone: "Berlin" is no time zone'),
        ({"load_scale": 2}, "does not go with --prices"),
        (
            {"columns": {"kwh": "Price"}},
            '--column: no table has a column "Price" that can be taken for "kwh"',
        ),
    ],
)
def test_options_that_do_not_fit_write_nothing(tmp_path, options, message):
    assert message in refusal(priced, tmp_path, **options)
    assert not (tmp_path / "out").exists()


def test_what_check_would_refuse_is_never_written(tmp_path, monkeypatch):
    monkeypatch.setattr(
        checking, "unserved_load", lambda grid: [Problem("no", "", grid.source)] * bool(grid.source)
    )
    assert refusal(priced, tmp_path).startswith("grid.toml: no.\nnothing was written")
    assert not (tmp_path / "out").exists()


def test_the_command_says_what_it_read_and_keeps_the_choices_that_the_scenario_needs(tmp_path):
    prices = stamped("%Y-%m-%d %H:%MZ,7", MAY, header="time,North").replace("A", "South")
    log = "start,end,E\n2024-05-13 06:00Z,2024-05-13 15:00Z,9000\n"
    write(tmp_path, {"p.csv": prices, "log.csv": log})
    options = ("--column", "kwh=E (Wh)", "--column", "price=South", "--timezone", "Europe/Berlin")
    files = ("--prices", tmp_path / "p.csv", "--sessions", tmp_path / "log.csv")
    shown = " ".join(command("init", tmp_path / "out", *files, *options).out.split())
    assert 'kwh from "E" in Wh' in shown and "turned from UTC into Europe/Berlin" in shown
    assert grid_file(tmp_path)["columns"] == {"price": "South"}
    scenario = gridlane.load(tmp_path / "out")
    assert [(group.arrive, group.kwh) for group in scenario.roads.parked] == [(8, 9)]
    assert scenario.grid.series.linear[0, 0] == 22


@pytest.mark.parametrize(
    ("name", "horizon", "currency"),
    [
        ("smard-2024.csv", Horizon(24, 60, datetime(2024, 1, 1)), "€"),
        ("ES_day_ahead_price.xml", Horizon(24, 60, datetime(2025, 9, 29)), "€"),
        ("FR_prices.xml", Horizon(24, 60, datetime(2023, 5, 7)), "€"),
        ("octopus_agile_2020-05-23.json", Horizon(11, 30, datetime(2020, 5, 23, 1)), "£"),
    ],
)
def test_each_download_of_prices_makes_a_scenario(tmp_path, data, name, horizon, currency):
    scenario = gridlane.init(tmp_path, prices=data / "data/prices" / name)
    assert (scenario.horizon, scenario.grid.currency) == (horizon, currency)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["year", "typical-day", "one-snapshot"])
def test_a_day_from_a_pypsa_network(tmp_path, data, name):
    folder = data / f"faults/pypsa-{name}-init"
    scenario = gridlane.init(tmp_path / "out", case=folder / "grid.nc", sessions=folder / "log.csv")
    assert (scenario.horizon.periods, scenario.horizon.minutes) == (24, 60)
    if name == "year":
        assert "the scenario takes 24 periods" in said(scenario)
        start = scenario.horizon.start.replace(month=2)
        other = gridlane.init(
            tmp_path / "b", case=folder / "grid.nc", sessions=folder / "log.csv", start=start
        )
        assert other.horizon == Horizon(24, 60, start)


@pytest.mark.slow
def test_a_sweep_over_a_year_of_prices(tmp_path, data):
    scenario = gridlane.init(tmp_path, prices=data / "data/prices/smard-2024.csv")
    dates = [*parse_dates("2024-01-07:2024-12-29:52"), "2024-03-31", "2024-10-27", "2024-01-01", "2024-12-31"]
    points = {point.label: point for point in gridlane.sweep(scenario, "start", dates, workers=1).points}
    assert len(points) == 54 and {point.status for point in points.values()} == {"optimal"}
    assert points["2024-05-12"].prices["Site"][13] == pytest.approx(-135.45, abs=0.01)
    assert points["2024-03-31"].prices["Site"][1:4] == pytest.approx([66.71, 66.71, 64.98], abs=0.01)
    assert points["2024-10-27"].prices["Site"][2] == pytest.approx(81.33, abs=0.01)
