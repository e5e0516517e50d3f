"""A results folder: what is written, in which order, and what is refused on reading."""

import json
import os

import pytest

from gridlane import report
from gridlane.saving import contents, output
from gridlane.saving.documents import document
from gridlane_shared.atomic import write_text
from gridlane_shared.errors import InputError
from tests.reports import samples
from tests.support import gridlane


@pytest.fixture
def undrawn(monkeypatch):
    """Saves that skip the drawing, which these tests are not about."""
    monkeypatch.setattr(report, "run_page", lambda result: "a run")
    monkeypatch.setattr(report, "sweep_page", lambda sweep: "a sweep")
    monkeypatch.setattr(report, "explore_page", lambda result: None)


def names_in(folder):
    return {path.name for path in folder.iterdir()} - {".gridlane.json"}


def test_a_run_and_a_sweep_read_back_as_they_were_saved(tmp_path, undrawn):
    result, sweep = samples.owned(samples.HOSTILE, reserves=True), samples.sweep(samples.HOSTILE)
    output.save(result, tmp_path / "new" / "run")
    output.save_sweep(sweep, str(tmp_path / "sweep"))
    assert output.read_result(tmp_path / "new" / "run") == result
    assert output.read_sweep(tmp_path / "sweep") == sweep


def test_only_someone_who_ran_both_sides_has_costs_and_their_results():
    public = {"format", "status", "rounds", "gap", "prices", "demand_mw", "history"}
    private = {"costs", "roads", "grid"}
    assert document(samples.run(gap=None)).keys() & (public | private) == public
    owned = document(samples.owned())
    assert owned.keys() >= public | private
    assert owned["roads"]["links"][0].keys() >= {"from", "to"}


def test_a_save_leaves_no_file_of_an_earlier_one_and_touches_no_other(tmp_path, undrawn):
    (tmp_path / "journal.jsonl").write_text("kept")
    (tmp_path / "mine.csv").write_text("kept")
    in_degrees = samples.roads(place=lambda column, row: (8.5 + column / 100, 47.3 + row / 100))
    output.save(samples.owned(roads=in_degrees), tmp_path)
    of_a_run = names_in(tmp_path)
    output.save_sweep(samples.sweep(), tmp_path)
    of_a_sweep = names_in(tmp_path)
    assert of_a_run & of_a_sweep == {"report.html", "journal.jsonl", "mine.csv"}
    assert (
        {"links.geojson", "sweep.csv"}
        < of_a_run | of_a_sweep
        <= {*contents.FILES, "journal.jsonl", "mine.csv"}
    )


def test_a_fault_in_drawing_loses_nothing_and_leaves_no_stale_report(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "run_page", lambda result: "an earlier run")
    output.save(samples.owned(), tmp_path)
    monkeypatch.setattr(report, "run_page", lambda result: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        output.save(samples.run(), tmp_path)
    assert output.read_result(tmp_path) == samples.run()
    assert names_in(tmp_path) == {"result.json", "points.csv", "rounds.csv", "round_points.csv"}


def test_a_failed_write_keeps_the_old_text_and_leaves_no_draft(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "result.json"
    write_text(path, "old\r\nü")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=r"result\.json: the file cannot be written \(No space"):
        write_text(path, "new")
    assert path.read_bytes() == "old\r\nü".encode()
    assert names_in(tmp_path) == {"result.json"}


def changed(**changes):
    return json.dumps(document(samples.run()) | changes).encode()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "line 1: the file is damaged"),
        (changed()[:200], "line 1: the file is damaged"),
        (b"\xff\x00\xfe\x01\x80", "not JSON"),
        (b"[" * 100_000, "not JSON"),
        (b"[1]", "no format number"),
        (changed(format=3, status="new"), "format 3.*Upgrade Gridlane"),
        (changed(status="fine"), "status: the file is damaged"),
        (changed(prices={"North": float("nan")}), r"prices\.North: .*finite"),
        (changed(prices={"North": [1, 2]}), "North: .*2 values for 1 period"),
        (changed(history=[{"round": 1}]), r"history\[1\]\.prices: "),
    ],
    ids=range(10),
)
def test_a_file_that_cannot_be_used_is_refused_with_its_cause(tmp_path, content, message):
    (tmp_path / "result.json").write_bytes(content)
    with pytest.raises(InputError, match=rf"result\.json.*{message}"):
        output.redraw(tmp_path)
    assert names_in(tmp_path) == {"result.json"}


def test_road_results_that_name_an_unlisted_node_are_refused(tmp_path):
    owned = document(samples.owned())
    del owned["roads"]["nodes"][0]
    (tmp_path / "result.json").write_text(json.dumps(owned))
    with pytest.raises(InputError, match=r'roads\.nodes: the file is damaged: .*"1"'):
        output.redraw(tmp_path)


def test_a_folder_without_results_is_refused_with_what_it_lacks(tmp_path):
    with pytest.raises(InputError, match="absent: the folder cannot be read"):
        output.redraw(tmp_path / "absent")
    with pytest.raises(InputError, match=r"no result\.json or sweep\.json"):
        output.redraw(tmp_path)
    with pytest.raises(InputError, match=r"sweep\.json: the file cannot be read"):
        output.read_sweep(tmp_path)
    (tmp_path / "journal.jsonl").touch()
    with pytest.raises(InputError, match="--resume"):
        output.redraw(tmp_path)
    with pytest.raises(InputError, match="Name the folder that holds it"):
        output.redraw(tmp_path / "journal.jsonl")


@pytest.mark.slow
def test_the_command_draws_the_same_report_again_without_a_home_to_write_to(tmp_path):
    path = output.save(samples.owned(), tmp_path / "run")
    drawn = path.read_bytes()
    path.unlink()
    (tmp_path / "file").touch()
    home = dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "XDG_CACHE_HOME"), str(tmp_path / "file" / "home"))
    done = gridlane("report", path.parent, "--json", env=home)
    assert (json.loads(done.stdout), done.stderr) == ({"report": str(path)}, "")
    assert path.read_bytes() == drawn


def test_the_command_names_the_report(tmp_path):
    path = output.save(samples.run(), tmp_path)
    path.unlink()
    assert str(path) in gridlane("report", tmp_path).stdout and path.is_file()


def test_the_command_ends_with_status_2_on_a_folder_without_results(tmp_path):
    assert str(tmp_path) in gridlane("report", tmp_path, status=2).stderr
