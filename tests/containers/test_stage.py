"""The set-up container's work, on ordinary folders."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT


@pytest.fixture
def scenario(tmp_path):
    """A scenario's folder, and beside it the mounts as the compose file lays them out."""
    folder = tmp_path / "studies" / "cases" / "city"
    for path in (folder, tmp_path / "source", tmp_path / "stage" / "itso", tmp_path / "stage" / "ipso"):
        path.mkdir(parents=True)
    for level, target in enumerate([folder, *folder.parents[:2]]):
        (tmp_path / "source" / str(level)).symlink_to(target)
    write(folder, {"roads.toml": "", "grid.toml": ""})
    return folder


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def set_up(root):
    return subprocess.run(
        [sys.executable, ROOT / "docker" / "stage.py", root], capture_output=True, text=True
    )


def staged(root, side):
    """The files in a side's volume, by their paths from its scenario file."""
    volume = root / "stage" / side
    return {
        os.path.relpath(path, volume / "files" / "scenario") for path in volume.rglob("*") if path.is_file()
    }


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


def test_a_second_set_up_keeps_the_tokens_and_none_of_the_old_files(scenario, tmp_path):
    def tokens():
        return {f"{path.parent.name}/{path.name}": path.read_text() for path in tmp_path.glob("tokens/*/*")}

    write(scenario, {"grid.toml": "case = 'old.m'", "old.m": "x"})
    set_up(tmp_path)
    first = tokens()
    assert len(first) == 6 and len(set(first.values())) == 4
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
