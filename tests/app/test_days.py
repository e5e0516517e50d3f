"""Days and several operators, through each command."""

import os
import shutil
import subprocess
from dataclasses import fields, replace
from inspect import signature
from typing import get_args

import numpy as np
import pytest

import gridlane
from gridlane.cli import options, summary
from gridlane.runs.jobs import Setting
from gridlane_coordinator.settings import Settings
from tests import support
from tests.app.commands import command

DAY = gridlane.DAY_EXAMPLE
SCREEN = 40


def matches(result, known):
    rounding = 0.005
    return abs(result["costs"]["total"] - known["total_cost"]) <= result["gap"] + known["gap"] + rounding


@pytest.fixture
def split(tmp_path):
    """The bundled day, with its depots and its workplaces as operators of their own."""
    folder = shutil.copytree(DAY, tmp_path / "split")
    header, *rows = (folder / "parked.csv").read_text().splitlines()
    for name in ("depot", "work"):
        (folder / f"{name}.csv").write_text("\n".join([header, *(row for row in rows if name in row)]))
        (folder / f"roads.{name}.toml").write_text(
            f'format = 1\nparked = "{name}.csv"\n[time]\nperiods = 24\n'
        )
    (folder / "parked.csv").write_text("\n".join([header, *(row for row in rows if "home" in row)]))
    return folder


@pytest.mark.slow
def test_the_bundled_day_reaches_the_reference(day, reference):
    brief = summary.brief(day)
    assert (day.status, day.format, day.rounds <= 60) == ("optimal", 2, True)
    assert matches(brief, reference["days"]["corridor-day"])
    assert brief["costs"]["total"] == pytest.approx(sum(brief["costs"].values()) / 2)
    assert brief["totals"]["charging_mwh"] == pytest.approx(np.sum(list(day.demand_mw.values())), abs=0.1)
    assert (brief["built"], brief.keys() & {"roads", "others", "grid"}) == ([], set())


@pytest.mark.slow
def test_sioux_falls_day_reaches_the_reference(data, reference):
    result = command("run", data / "cases" / "siouxfalls-day", "--json").json
    assert (result["status"], result["rounds"] <= 60) == ("optimal", True)
    assert matches(result, reference["days"]["siouxfalls-day"])


@pytest.mark.slow
def test_three_operators_cost_the_same_and_resume(split, day, tmp_path, no_drawing):
    out = tmp_path / "out"
    assert command("run", split, "--out", out, "--max-rounds=2", "--json", status=3).json["rounds"] == 2
    result = gridlane.run(split, out=out, resume=True, max_rounds=60)
    assert (result.status, list(result.operators)) == ("optimal", ["", "depot", "work"])
    assert abs(result.costs.total - day.costs.total) <= max(result.gap, day.gap)
    assert gridlane.read_result(out) == result


def test_a_folder_may_hold_only_named_operators_and_vary_covers_each(split):
    (split / "roads.toml").unlink()
    scenario = gridlane.load(split)
    assert (list(scenario.operators), scenario.roads_name) == (["depot", "work"], "depot")
    varied = scenario.vary(demand_scale=2, load_scale=0.5)
    assert [sum(group.count for group in own.parked) for own in varied.operators.values()] == [400, 10_000]
    assert varied.grid.load_mw == pytest.approx(scenario.grid.load_mw / 2)


def test_horizons_that_differ_are_refused_with_both_files(split):
    file = split / "roads.work.toml"
    file.write_text(file.read_text().replace("periods = 24", "periods = 48\nminutes = 30"))
    with pytest.raises(
        gridlane.InputError, match=r"roads\.work\.toml.*48 periods of 30.*\.toml.*24 periods of 60"
    ):
        gridlane.load(split)


@pytest.mark.slow
def test_a_day_that_cannot_be_served_names_its_periods_and_energy():
    result = gridlane.solve(gridlane.load(DAY).vary(demand_scale=2.2))
    assert (result.status, result.costs, result.totals) == ("infeasible", None, None)
    assert "17:00" in result.reason and f"{result.missing_mwh:,.2f} MWh" in result.reason


def test_the_papers_bound_for_a_day_is_refused_at_once():
    options = {"scheme": "subgradient", "reserves": True, "bound": "paper"}
    with pytest.raises(gridlane.InputError, match="one period"):
        gridlane.solve(gridlane.load(DAY), watcher=pytest.fail, **options)


@pytest.mark.parametrize("periods", [1, 24])
def test_200_points_fit_one_screen(hour, day, periods, capsys):
    result = day if periods > 1 else hour
    many = {
        key: {f"P{number}": getattr(result, key)["Davis"] for number in range(200)}
        for key in ("prices", "demand_mw")
    }
    summary.present(result.model_copy(update=many), None, as_json=False)
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) <= SCREEN and any("of 200" in line for line in lines)


def test_dispatch_gives_the_grid_alone_and_saves_it(reference, tmp_path, no_drawing):
    result = command("dispatch", DAY / "grid.toml", "--json", "--out", tmp_path).json
    assert result["cost"] == pytest.approx(reference["days"]["corridor-day"]["grid_alone_cost"], rel=1e-6)
    assert (result["format"], result["totals"]["charging_mwh"], len(result["lmp"]["5"])) == (2, 0, 24)
    assert command("report", tmp_path).out and (tmp_path / "storage.csv").is_file()
    said = command("dispatch", DAY / "grid.toml", "--demand", "Davis=" + ",".join(["10", "-2"] * 12))
    assert len(said.lines) <= SCREEN and "Charging 96.0 MWh" in said.out
    assert "2 values" in command("dispatch", DAY / "grid.toml", "--demand=Davis=1,2", status=2).err


def test_dispatch_shows_security_and_takes_pypsa(data, reference):
    grid = data / "cases" / "outages" / "rts24.toml"
    security = command("dispatch", grid, "--json").json["security"]
    assert security["binding"] and security["skipped"] == 1
    assert f"Secure against {security['outages']} outages" in command("dispatch", grid).out
    network = "ac-dc-meshed-built.nc"
    cost = command("dispatch", data / "data" / "pypsa" / network, "--json").json["cost"]
    assert cost == pytest.approx(reference["pypsa"][network]["cost"], rel=1e-6)


def test_assign_and_route_take_a_day(day, tmp_path, no_drawing):
    said = command("assign", DAY / "roads.toml")
    assert len(said.lines) <= SCREEN and "from 17:00" in said.out and "20,003 parked" in said.out
    gridlane.save(day, tmp_path)
    trip = ("route", DAY / "roads.toml", "--from=Davis", "--to=San Jose", "--run", tmp_path, "--json")
    night, evening = (command(*trip, "--period", period).json for period in (3, 18))
    assert night["minutes"] < evening["minutes"]
    assert evening["stops"][0]["price"] == pytest.approx(day.prices[evening["stops"][0]["station"]][17])
    assert "period" in command(*trip, status=2).err


def test_what_was_built_and_what_to_build_reach_the_terminal(capsys):
    corridor = gridlane.load()
    davis, *others = corridor.grid.points
    points = (replace(davis, max_mw=10.0, expand_mw=20.0, expand_price=0.01), *others)
    result = gridlane.solve(
        replace(corridor, grid=replace(corridor.grid, points=points)).vary(demand_scale=0.5)
    )
    assert result.costs.building == pytest.approx(0.2, abs=1e-3)
    assert [value.saving for value in result.values] == sorted(
        (own.saving for own in result.values), reverse=True
    )
    summary.present(result, None, as_json=False)
    said = capsys.readouterr().out
    assert "connection Davis: 20.00 of at most 20 MW" in said and "One more unit would save" in said


def test_every_setting_is_a_keyword_and_a_flag():
    assert (
        {own.name for own in fields(Settings)}
        == set(get_args(Setting)[0].__annotations__)
        == set(signature(options.scheme_options).parameters)
    )


@pytest.mark.slow
def test_output_survives_cp1252():
    done = subprocess.run(
        [*support.GRIDLANE, "assign", support.CORRIDOR / "roads.toml"],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        check=True,
    )
    assert "Davis -> Winters" in done.stdout.decode("cp1252")
