"""The set-up container's work, on ordinary folders."""

import io
import os
import shutil
import subprocess
from contextlib import redirect_stderr
from importlib import import_module
from types import SimpleNamespace

import pytest

from gridlane import DAY_EXAMPLE
from tests.support import ROOT


@pytest.fixture
def scenario(tmp_path):
    """A scenario's folder, and beside it the mounts as the compose file lays them out."""
    folder = tmp_path / "studies" / "cases" / "city"
    for path in (folder, tmp_path / "source", tmp_path / "day", tmp_path / "town", tmp_path / "stage"):
        path.mkdir(parents=True)
    (tmp_path / "day" / "0").symlink_to(DAY_EXAMPLE)
    (tmp_path / "town" / "0").symlink_to(DAY_EXAMPLE.with_name("town"))
    for level, target in enumerate([folder, *folder.parents[:2]]):
        (tmp_path / "source" / str(level)).symlink_to(target)
    write(folder, {"roads.toml": "", "grid.toml": ""})
    return folder


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def set_up(root, named="./city", services=("itso-2", "itso-3")):
    """The exit status and the messages of the set-up."""
    with pytest.MonkeyPatch.context() as patch, redirect_stderr(io.StringIO()) as messages:
        patch.syspath_prepend(ROOT / "docker")
        patch.setenv("GRIDLANE_SCENARIO", named)
        patch.setattr(os, "umask", lambda mask: mask)
        try:
            import_module("stage").main(root, services)
        except SystemExit as ending:
            return SimpleNamespace(returncode=ending.code, stderr=messages.getvalue())
    return SimpleNamespace(returncode=0, stderr=messages.getvalue())


def instructions(root, name):
    return (root / "tokens" / "coordinator" / name).read_text().splitlines()


def staged(root, side):
    """The files in a side's volume, by their paths from its scenario file."""
    volume = root / "stage" / side
    files = {path for path in volume.rglob("*") if path.is_file()} - {volume / "files" / "operator.txt"}
    return {os.path.relpath(path, volume / "files" / "scenario") for path in files}


def test_each_side_gets_the_files_that_it_names_and_no_others(scenario, tmp_path):
    roads = {"stations.csv", "node.csv", "Link.CSV", "../trips.omx"}
    grid = {"points.csv", "../../grids/case.m"}
    write(scenario, dict.fromkeys([*roads, *grid, "notes.txt"], "x"))
    write(
        scenario, {"roads.toml": "stations = 'stations.csv'\n[network]\ngmns = '.'\ntrips = '..\\trips.omx'"}
    )
    write(scenario, {"grid.toml": "points = 'points.csv'\ncase = '../../grids/case.m'"})
    assert set_up(tmp_path).returncode == 0
    assert staged(tmp_path, "itso") == {"roads.toml", *roads}
    assert staged(tmp_path, "ipso") == {"grid.toml", *grid}


def test_an_opendss_master_brings_all_that_it_reads(scenario, tmp_path):
    files = {
        "feeders.toml": "[[feeders]]\nnetwork = 'net/Master.dss'",
        "net/Master.dss": "New Circuit.a\nRedirect ../shapes.DSS",
        "Shapes.dss": "New Loadshape.a npts=1 mult=(file=day.csv)",
        "day.csv": "1",
    }
    write(scenario, files | {"net/notes.txt": "x"})
    assert set_up(tmp_path, services=["dso"]).returncode == 0
    assert staged(tmp_path, "dso") == set(files)


def test_a_day_with_several_operators_is_handed_out_file_by_file(scenario, tmp_path):
    cars = {"profile.csv", "peaks/tables.csv", "peaks/am.csv"}
    grid = {"wind.csv", "../sun.csv", "load.csv", "net/buses.csv", "net/lines.csv"}
    write(scenario, dict.fromkeys([*cars, *grid, "net/vans.xlsx", "net/buses-parked.csv", "all"], "x"))
    files = {
        "roads.toml": "note = 'wind.csv'\ntrip_profile = 'profile.csv'\ntrip_tables = 'peaks/tables.csv'",
        "peaks/tables.csv": "from,to,trips\n7,9,am.csv\n",
        "roads.vans.toml": "parked = 'net/vans.xlsx#Depot'",
        "roads.city buses.toml": "parked = 'net/buses-parked.csv'",
        "grid.toml": "case = 'net'\nsecurity.outages = 'all'\n"
        "[series]\narea_load_mw = 'load.csv'\nmax_mw = ['wind.csv', { 4 = '../sun.csv', 5 = [1, 2] }]",
    }
    write(scenario, files)
    done = set_up(tmp_path)
    assert done.returncode == 0, done.stderr
    assert staged(tmp_path, "itso") == {"roads.toml", *cars}
    assert staged(tmp_path, "itso-2") == {"roads.city buses.toml", "net/buses-parked.csv"}
    assert staged(tmp_path, "itso-3") == {"roads.vans.toml", "net/vans.xlsx"}
    assert staged(tmp_path, "ipso") == {"grid.toml", *grid}
    assert staged(tmp_path, "itso-day") == set()
    assert "--itso=vans=http://itso-3:8000" in instructions(tmp_path, "arguments")
    assert "GRIDLANE_ITSO_CITY_BUSES_TOKEN_FILE=/run/tokens/itso-2" in instructions(tmp_path, "variables")

    write(scenario, {"roads.taxis.toml": ""})
    assert "4 road operators" in set_up(tmp_path).stderr


def test_without_a_scenario_the_bundled_day_and_town_follow(scenario, tmp_path):
    assert set_up(tmp_path, named="").returncode == 0
    assert staged(tmp_path, "itso-day") == {"roads.toml", "parked.csv"}
    assert staged(tmp_path, "ipso-day") == {"grid.toml", "corridor9_solar.m"}
    assert "--day-ipso=http://ipso-day:8000" in instructions(tmp_path, "arguments")
    assert staged(tmp_path, "itso-town") == {"roads.toml", "diaries.csv"}
    assert staged(tmp_path, "dso-town") == {"feeders.toml", "feeder.m"}
    assert "--town-dso=http://dso-town:8000" in instructions(tmp_path, "arguments")
    assert "GRIDLANE_TOWN_DSO_TOKEN_FILE=/run/tokens/dso-town" in instructions(tmp_path, "variables")


def test_a_checkout_for_windows_keeps_the_scripts_line_ends(tmp_path):
    git = ["git", "-c", "core.autocrlf=true", "-C", tmp_path]
    shutil.copytree(ROOT / "docker", tmp_path / "docker", ignore=shutil.ignore_patterns("wheels"))
    shutil.copy(ROOT / ".gitattributes", tmp_path)
    for command in (["init"], ["add", "."], ["checkout-index", "--all", "--prefix=fresh/"]):
        subprocess.run([*git, *command], check=True, capture_output=True)
    assert b"\r" not in (tmp_path / "fresh" / "docker" / "coordinate.sh").read_bytes()


def test_a_second_set_up_keeps_the_tokens_and_none_of_the_old_files(scenario, tmp_path):
    def tokens():
        return {f"{path.parent.name}/{path.name}": path.read_text() for path in tmp_path.glob("tokens/*/*")}

    write(scenario, {"grid.toml": "case = 'old.m'", "old.m": "x"})
    set_up(tmp_path)
    first = tokens()
    assert len({first[f"{side}/{role}"] for side in ("itso", "ipso") for role in ("peer", "owner")}) == 4
    assert (first["coordinator/itso"], first["coordinator/ipso"]) == (first["itso/peer"], first["ipso/peer"])
    write(scenario, {"grid.toml": ""})
    set_up(tmp_path)
    assert tokens() == first
    assert staged(tmp_path, "ipso") == {"grid.toml"}


@pytest.mark.parametrize(
    ("path", "words"),
    [("../../../far.m", "2 folders up"), ("/far.m", "relative"), ("absent.m", "No such file")],
)
def test_a_file_out_of_reach_is_named(scenario, tmp_path, path, words):
    write(scenario, {"grid.toml": f"case = '{path}'"})
    done = set_up(tmp_path)
    assert done.returncode == 2
    assert done.stderr.startswith(f"Error: {path}: ") and words in done.stderr


@pytest.mark.parametrize("in_table", [False, True])
def test_each_dso_gets_its_own_networks_wherever_they_lie(scenario, tmp_path, in_table):
    east = {"../../nets/east.json", "shape.csv"}
    write(scenario, dict.fromkeys([*east, "west.m", "pv.csv", "prices.csv"], "x"))
    listed = "[{ name = 'E', supply = 'S', network = '../../nets/east.json', load_mw = 'shape.csv' }]"
    files = {
        "feeders.csv": "name,supply,network,load_mw\nE,S,../../nets/east.json,shape.csv\n",
        "feeders.toml": "feeders = " + ("'feeders.csv'" if in_table else listed),
        "feeders.west.toml": "[[feeders]]\nnetwork = 'west.m'\ngeneration_mw = { roof = 'pv.csv' }",
        "grid.toml": "prices = 'prices.csv'",
    }
    write(scenario, files)
    assert "gridlane compose" in set_up(tmp_path).stderr
    done = set_up(tmp_path, services=["dso", "dso-2"])
    assert done.returncode == 0, done.stderr
    assert staged(tmp_path, "dso") == {"feeders.toml", *east, *["feeders.csv"] * in_table}
    assert staged(tmp_path, "dso-2") == {"feeders.west.toml", "west.m", "pv.csv"}
    assert staged(tmp_path, "ipso") == {"grid.toml", "prices.csv"}
    assert "--dso=west=http://dso-2:8000" in instructions(tmp_path, "arguments")
    assert "GRIDLANE_DSO_WEST_TOKEN_FILE=/run/tokens/dso-2" in instructions(tmp_path, "variables")
