"""What the second release saved opens whole, and what it left unfinished can be resumed."""

import csv
import io
import json
import shutil
import zipfile

import pytest

import gridlane
from gridlane import tables
from gridlane.results import Dispatch
from gridlane.saving import documents
from tests.released import saved
from tests.support import gridlane_json

FINISHED = list(saved.COMMANDS)
READERS = {
    "result.json": gridlane.read_result,
    "sweep.json": gridlane.read_sweep,
    "comparison.json": gridlane.read_comparison,
    "capacity.json": gridlane.read_capacity,
    "dispatch.json": lambda folder: documents.read(Dispatch, folder),
}


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    top = tmp_path_factory.mktemp("released")
    with zipfile.ZipFile(saved.archive(2)) as archive:
        archive.extractall(top)
    return top


@pytest.fixture
def copied(originals, tmp_path):
    return lambda name: shutil.copytree(originals / name, tmp_path / name)


def opened(folder):
    """What today's reader makes of a folder, and the JSON that it holds."""
    (name,) = (name for name in READERS if (folder / name).exists())
    return READERS[name](folder), json.loads((folder / name).read_text(encoding="utf-8"))


def changes(old, new, path=""):
    """Where the new lacks something of the old, or has another value."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [place for key in old for place in changes(old[key], new.get(key, ...), f"{path}.{key}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [place for pair in zip(old, new, strict=True) for place in changes(*pair, f"{path}[]")]
    return [] if old == new else [path]


def headers(text):
    return set(next(csv.reader(io.StringIO(text))))


def test_only_additions_are_no_change():
    assert changes({"a": [{"b": 1}]}, {"a": [{"b": 1, "c": 2}], "d": 3}) == []
    assert changes({"a": [{"b": 1}], "c": None, "d": [1]}, {"a": [{"b": 2}], "d": []}) == [
        ".a[].b",
        ".c",
        ".d",
    ]


@pytest.mark.parametrize("name", FINISHED)
def test_a_result_opens_whole_and_keeps_its_tables(originals, name):
    result, document = opened(originals / name)
    assert changes(document, result.model_dump(mode="json")) == []
    today = tables.tables(result)
    for file in (originals / name).glob("*.csv"):
        assert headers(file.read_text(encoding="utf-8-sig")) <= today[file.stem].by_header.keys(), file.name


@pytest.mark.parametrize(
    "name", ["day", "day-infeasible", "comparison", "capacity", "dispatch", "sweep-dates"]
)
def test_a_report_is_drawn_again(copied, name):
    assert "town" in gridlane.redraw(copied(name)).read_text(encoding="utf-8")


def test_the_scenario_files_give_the_same_cost(originals):
    before, now = gridlane.read_result(originals / "day"), gridlane.solve(gridlane.load(originals / "town"))
    assert (now.status, list(now.operators)) == ("optimal", ["", "vans"])
    assert abs(now.costs.total - before.costs.total) <= max(now.gap, before.gap)
    assert gridlane.load(originals / "corridor-day").horizon.periods == 24


@pytest.mark.parametrize(
    "torn", [False, pytest.param(True, marks=pytest.mark.slow)], ids=["cut short", "killed"]
)
def test_a_day_with_two_operators_resumes(originals, copied, torn):
    folder, whole = copied("day-cut-short"), gridlane.read_result(originals / "day")
    if torn:
        journal = (folder / "journal.jsonl").read_bytes()
        for file in folder.glob("[!.]*"):
            file.unlink()
        (folder / "journal.jsonl").write_bytes(journal[: len(journal) // 2])
    result = gridlane_json("run", originals / "town", "--out", folder, "--resume", "--max-rounds", 200)
    assert result["status"] == "optimal"
    assert abs(result["costs"]["total"] - whole.costs.total) <= max(result["gap"], whole.gap)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "scenario"), [("day-dual", "town"), ("hour-cut-short", "corridor")])
def test_dual_decomposition_resumes_with_its_settings(originals, copied, name, scenario):
    before, folder = gridlane.read_result(originals / name), copied(name)
    options = "--out", folder, "--resume", "--max-rounds", 4
    result = gridlane_json("run", originals / scenario, *options, status=3)
    assert (result["scheme"], result["rounds"]) == ("subgradient", 4)
    assert bool(result["history"][-1]["reserves"]) == bool(before.history[-1].reserves)


def test_a_sweep_resumes_without_solving_its_points_again(originals, copied, monkeypatch):
    monkeypatch.chdir(originals)  # the digest covers the paths by which the files were named
    town, folder = gridlane.load("town"), copied("sweep-unfinished")
    _, line = (folder / "sweep.jsonl").read_text(encoding="utf-8").splitlines()
    kept = json.loads(line)
    sweep = gridlane.sweep(town, "demand_scale", [kept["value"]], out=folder, resume=True)
    assert changes(kept, sweep.points[0].model_dump(mode="json")) == []
    again = gridlane.sweep(town, "demand_scale", saved.SCALES, out=copied("sweep"), resume=True)
    assert again.points == gridlane.read_sweep(originals / "sweep").points
