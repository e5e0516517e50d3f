"""Nobody's file is lost: Gridlane replaces only what it can show that it wrote, and only when told to."""

import shutil
import subprocess
import zipfile

import pytest

import gridlane
from gridlane.saving import folders
from gridlane.saving.output import destination
from tests.app.commands import command, contents
from tests.support import CORRIDOR, GRIDLANE, ROOT

pytestmark = pytest.mark.usefixtures("no_drawing")

MINE = "name,mw\nmine,1\n"
NOT_OURS = "Gridlane did not write it"


@pytest.fixture
def released(tmp_path):
    """The folders ``run`` (the corridor at a scale of 1.1) and ``sweep``, as release 1 saved them."""
    with zipfile.ZipFile(ROOT / "tests" / "released" / "saved.zip") as archive:
        archive.extractall(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    "name", ["points.csv", "generators.csv", "result.json", "report.html", "journal.jsonl"]
)
def test_a_users_file_stops_a_run_before_it_starts_even_with_force(tmp_path, name):
    (tmp_path / name).write_text(MINE)
    before = contents(tmp_path)
    for flags in ([], ["--force"], ["--resume"]):
        said = command("run", CORRIDOR, "--out", tmp_path, *flags, status=2).err
        assert name in said and NOT_OURS in said and "--force" not in said
    assert contents(tmp_path) == before


def test_saving_neither_replaces_nor_deletes_a_users_file(tmp_path, hour):
    (tmp_path / "sweep.csv").write_text(MINE)
    gridlane.save(hour, tmp_path)
    gridlane.save(hour, tmp_path)
    assert (tmp_path / "sweep.csv").read_text() == MINE
    (tmp_path / "points.csv").write_text(MINE)
    before = contents(tmp_path)
    with pytest.raises(gridlane.InputError, match=rf"points\.csv.*{NOT_OURS}"):
        gridlane.save(hour, tmp_path)
    assert contents(tmp_path) == before


def test_a_link_is_not_taken_for_the_file_that_it_leads_to(tmp_path, hour):
    gridlane.save(hour, tmp_path)
    (tmp_path / "points.csv").rename(tmp_path / "kept.csv")
    (tmp_path / "points.csv").symlink_to("kept.csv")
    with pytest.raises(gridlane.InputError, match=NOT_OURS):
        gridlane.save(hour, tmp_path)


def test_redrawing_leaves_a_report_that_somebody_changed(tmp_path, hour):
    report = gridlane.save(hour, tmp_path)
    assert gridlane.redraw(tmp_path) == report
    report.write_text("My notes. Drawn by Gridlane 0.1.0</html>")
    with pytest.raises(gridlane.InputError, match=NOT_OURS):
        gridlane.redraw(tmp_path)


def test_a_released_folder_opens_and_is_replaced_whole(released, hour):
    assert gridlane.read_result(released / "run").scenario == "corridor, trips × 1.1"
    sweep = gridlane.read_sweep(released / "sweep")
    assert [point.status for point in sweep.points] == ["optimal", "infeasible"]
    assert "--force" in command("run", CORRIDOR, "--out", released / "sweep", status=2).err
    gridlane.save_sweep(sweep, released / "run")
    gridlane.save(hour, released / "sweep")
    assert {path.name for path in (released / "run").glob("*.csv")} == {
        "sweep.csv",
        "sweep_points.csv",
        "sweep_links.csv",
    }
    assert not list((released / "sweep").glob("sweep*"))


@pytest.mark.parametrize(("old", "new"), [("Davis", "Dixon"), ("\r\n", ",my note\r\n")])
def test_a_changed_table_in_a_released_folder_is_kept(released, hour, old, new):
    table = released / "run" / "points.csv"
    table.write_bytes(table.read_bytes().replace(old.encode(), new.encode()))
    before = contents(released)
    with pytest.raises(gridlane.InputError, match=rf"points\.csv.*{NOT_OURS}"):
        gridlane.save(hour, released / "run")
    assert contents(released) == before


def test_a_folder_stays_ours_after_release_1_saved_over_it(released, hour):
    gridlane.save(hour, released / "mixed")
    for file in (released / "mixed").glob("[!.]*"):
        file.unlink()
    shutil.copytree(released / "run", released / "mixed", dirs_exist_ok=True)
    gridlane.save(hour, released / "mixed")
    assert gridlane.read_result(released / "mixed") == hour


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--demand-scale", 1.1, "--max-rounds", 1], "already played"),
        ([], "demand_scale 1.1, not 1.0"),
        (["--demand-scale", 1.1, "--scheme", "greedy"], "scheme admm, not greedy"),
        (["--demand-scale", 1.1, "--tolls", "none"], "tolls all, not none"),
    ],
)
def test_resuming_changes_no_run(released, flags, said):
    before = contents(released)
    assert said in command("run", CORRIDOR, "--out", released / "run", "--resume", *flags, status=2).err
    assert contents(released) == before


def test_a_stale_journal_replaces_no_other_result(released, hour):
    folder, sweep = released / "run", gridlane.read_sweep(released / "sweep")
    central = hour.model_copy(update={"scheme": "central"})
    for saved, said in ((sweep, "sweep.json does not"), (hour, "result.json does not"), (central, "central")):
        gridlane.save(saved, folder)
        before = contents(folder)
        assert (
            said in command("run", CORRIDOR, "--out", folder, "--resume", "--demand-scale=1.1", status=2).err
        )
        assert contents(folder) == before


def test_a_folder_takes_one_job_at_a_time(tmp_path, hour):
    with destination(gridlane.Result, tmp_path, force=False):
        assert "another run" in command("run", CORRIDOR, "--out", tmp_path, "--force", status=2).err
        assert "another run" in command("sweep", CORRIDOR, "--ev-share=1", "--out", tmp_path, status=2).err
        with pytest.raises(gridlane.InputError, match="another run"):
            gridlane.save(hour, tmp_path)
    assert contents(tmp_path) == {}


def test_two_commands_never_pick_the_same_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with folders.named_or_fresh(None, "new") as first, folders.named_or_fresh(None, "new") as second:
        (second / "file").touch()
    assert (first.exists(), second.name) == (False, "new-2")


@pytest.mark.slow
def test_a_forced_run_that_is_killed_frees_its_folder_and_resumes(released):
    folder = released / "run"
    slowly = ["run", CORRIDOR, "--out", folder, "--demand-scale=0.9", "--scheme=subgradient", "--step=1e-6"]
    with subprocess.Popen([*GRIDLANE, *slowly, "--force"], stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.startswith("Round 2"))
        assert "another run" in command(*slowly, "--resume", status=2).err
        process.kill()
    assert gridlane.read_result(folder).scenario == "corridor, trips × 1.1"
    assert "demand_scale 0.9" in command("run", CORRIDOR, "--out", folder, "--resume", status=2).err
    assert command(*slowly, "--resume", "--max-rounds=5", "--json", status=3).json["rounds"] == 5
    assert gridlane.read_result(folder).scenario == "corridor, trips × 0.9"
