"""Operators that name the same road or station are told that each gets its own copy."""

import pytest

import gridlane
from gridlane.copies import copies_in_results
from tests.app.commands import command
from tests.app.random_mixes import loaded, written
from tests.support import gridlane as as_a_process

TOLD = "Each operator gets its own copy"


def operator(tail="A", head="B", station="S"):
    queue = {"minutes": 1, "delay_minutes": 5, "capacity": 100}
    return {
        "links": [{"from": tail, "to": head, "km": 40, **queue}],
        "trips": [{"from": tail, "to": head, "per_hour": 100}],
        "vehicles": [{"name": "ev", "share": 1, "battery_kwh": 60, "initial_kwh": 1, "kwh_per_km": 0.18}],
        "stations": [{"name": station, "node": tail, "point": "P", "options_kwh": [10], "kw": 150, **queue}],
    }


def beside(fleet):
    case = {
        "load_mw": [0, 50],
        "units": [{"bus": 1, "max_mw": 500, "linear": 50, "quadratic": 0}],
        "lines": [{"from": 1, "to": 2, "x": 0.1, "limit_mw": 0}],
    }
    grid = {"points": [{"name": "P", "bus": 2}]}
    return {"case": case, "grid": grid, "operators": {"": operator(), "fleet": fleet}}


@pytest.mark.parametrize(
    ("fleet", "named"),
    [
        (operator(), 'the road from "A" to "B" and the station "S"'),
        (operator("X", "Y"), 'the station "S"'),
        (operator("A", "Y", "T"), 'the station "S"'),
        (operator("B", "A", "T"), None),
    ],
)
def test_only_what_both_name_is_warned_of(fleet, named):
    told = [warning.cause.split(". Each")[0] for warning in loaded(beside(fleet)).warnings]
    assert told == [f"roads.toml and roads.fleet.toml both name {named}"] * bool(named)


def test_every_door_tells(tmp_path, no_drawing):
    folder = written(beside(operator()), tmp_path / "two")
    assert TOLD in command("check", folder).err
    assert TOLD in command("compare", folder, "--out", tmp_path / "out").err
    assert any(TOLD in note for note in gridlane.read_comparison(tmp_path / "out").notes)
    scenario = gridlane.load(folder)
    assert tuple(copies_in_results(gridlane.solve(scenario).operators)) == scenario.warnings


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["admm", "central"])
def test_a_run_tells(tmp_path, scheme):
    assert TOLD in as_a_process("run", written(beside(operator()), tmp_path), "--scheme", scheme).stderr
