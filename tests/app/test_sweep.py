"""Studies, on local processes and on a Dask cluster."""

import csv
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass

import pytest

import gridlane
from gridlane.cli.sweep import parse_dates, parse_values
from gridlane.studies import sweep as sweeps
from gridlane.studies.dates import Calendar
from tests.app.commands import command as in_process
from tests.app.commands import contents
from tests.services.processes import wait_for
from tests.support import CORRIDOR, gridlane_json


@pytest.mark.slow
def test_failed_and_infeasible_points_are_rows(tmp_path):
    study = gridlane_json("sweep", CORRIDOR, "--demand-scale", "0.5,-1,1.5,1", cwd=tmp_path)
    statuses = [point["status"] for point in study["points"]]
    assert statuses == ["optimal", "failed", "infeasible", "optimal"]
    last = study["points"][-1]
    assert last["costs"]["total"] == pytest.approx(25_212.508, abs=last["gap"] + 0.001)
    with (tmp_path / "gridlane-sweep" / "sweep.csv").open(encoding="utf-8-sig") as table:
        assert {row["status"] for row in csv.DictReader(table)} == set(statuses)
    assert (tmp_path / "gridlane-sweep" / "report.html").is_file()


def test_the_command_prints_a_point_for_each_value(here, no_drawing, tmp_path):
    study = in_process("sweep", CORRIDOR, "--demand-scale", "0.5,1.5", "--out", tmp_path, "--json").json
    assert [point["status"] for point in study["points"]] == ["optimal", "infeasible"]


def test_each_parameter_moves_what_it_should():
    corridor = gridlane.load()
    base = gridlane.solve(corridor)
    assert sum(gridlane.solve(corridor.vary(ev_share=0.5)).demand_mw.values()) == pytest.approx(158.2 / 2)
    assert gridlane.solve(corridor.vary(load_scale=0.5)).costs.generation < base.costs.generation / 2
    doubled = gridlane.solve(corridor.vary(value_of_time=0.002))
    assert doubled.costs.travel == pytest.approx(2 * base.costs.travel, rel=0.01)


@dataclass(frozen=True, eq=False)
class Fatal(gridlane.Scenario):
    def vary(self, *, demand_scale):
        if demand_scale == 0.7:
            os._exit(1)
        return super().vary(demand_scale=demand_scale)


@pytest.mark.slow
def test_a_worker_that_dies_costs_only_its_own_point():
    corridor = gridlane.load()
    study = gridlane.sweep(Fatal(corridor.roads, corridor.grid), "demand_scale", [0.6, 0.7, 0.8], workers=2)
    assert [point.status for point in study.points] == ["optimal", "failed", "optimal"]


def test_values():
    assert parse_values("ev_share", "0:1:6") == [0, 0.2, 0.4, 0.6, 0.8, 1]
    for text in ("", "1,,2", "0:1", "0:1:1", "0:1:2.5"):
        with pytest.raises(gridlane.InputError, match="--ev-share"):
            parse_values("ev_share", text)
    assert "exactly one" in in_process("sweep", CORRIDOR, status=2).err


@pytest.fixture
def scheduler(tmp_path):
    """The address of a Dask scheduler on loopback, once its two workers have joined."""
    from distributed import Client

    contact = tmp_path / "scheduler.json"
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", contact]
    with ExitStack() as stack:
        for arguments in [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * 2]:
            process = subprocess.Popen([sys.executable, "-m", "dask", *arguments, *common], cwd=tmp_path)
            stack.callback(process.wait)
            stack.callback(process.kill)
        wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address


@pytest.mark.slow
def test_workers_of_a_cluster_need_no_files(scheduler, tmp_path):
    scenario = gridlane.load(shutil.copytree(CORRIDOR, tmp_path / "private"))
    shutil.rmtree(tmp_path / "private")
    values = [0.4, 0.8, 1.0, 1.5, -1.0]
    study = gridlane.sweep(scenario, "demand_scale", values, cluster=scheduler)
    assert [point.status for point in study.points] == ["optimal"] * 3 + ["infeasible", "failed"]
    assert study == gridlane.sweep(scenario, "demand_scale", values)
    by_command = gridlane_json("sweep", CORRIDOR, "--demand-scale=1", "--cluster", scheduler, cwd=tmp_path)
    assert by_command["points"][0]["prices"] == study.points[2].prices


@pytest.fixture
def here(monkeypatch):
    """Sweeps whose points are solved by a thread of this process."""
    monkeypatch.setattr(sweeps, "local_pool", lambda size: ThreadPoolExecutor(1))


@pytest.fixture
def week(tmp_path):
    """The bundled day without its trips, with a load that is highest on 3 March and too high on the 4th."""
    folder = shutil.copytree(gridlane.DAY_EXAMPLE, tmp_path / "week")
    (folder / "roads.toml").write_text('format = 1\nparked = "parked.csv"\n[time]\nperiods = 24\n')
    grid = (folder / "grid.toml").read_text().partition("[time]")[0]
    timed = '[time]\nperiods = 24\nstart = 2021-03-01\n[series]\nbus_load_mw = "load.csv"\n'
    (folder / "grid.toml").write_text(grid + timed)
    loads = {1: 50, 2: 40, 3: 90, 4: 900}
    rows = [f"2021-03-0{day} {hour:02}:00,{mw + hour}" for day, mw in loads.items() for hour in range(24)]
    (folder / "load.csv").write_text("\n".join(["time,5", *rows]))
    return folder


def test_dates_give_totals_and_the_hardest_days(week, here, no_drawing, tmp_path):
    study = in_process(
        "sweep", week, "--start=2021-03-01:2021-03-05", "--out", tmp_path / "out", "--json"
    ).json
    points = study["points"]
    assert [point["status"] for point in points] == ["optimal"] * 3 + ["infeasible", "failed"]
    assert "load.csv" in points[-1]["reason"]
    assert study["hardest"] == ["2021-03-04", "2021-03-03", "2021-03-01", "2021-03-02"]
    assert study["costs"]["total"] == pytest.approx(sum(point["costs"]["total"] for point in points[:3]))
    assert study["totals"]["peak_mw"] == points[2]["totals"]["peak_mw"]
    assert gridlane.read_sweep(tmp_path / "out").model_dump(mode="json") == study


def test_a_date_keeps_what_was_changed_since_loading(week):
    moved = Calendar(gridlane.load(week).vary(load_scale=0.5, demand_scale=2)).on("2021-03-03")
    assert (moved.grid.load_mw[4, 1], moved.horizon.start.day) == (pytest.approx(91 / 2), 3)
    assert sum(group.count for group in moved.roads.parked) == 2 * 20_003
    with pytest.raises(gridlane.InputError, match=r"\[time\]"):
        gridlane.sweep(gridlane.load(), "start", ["2021-03-03"])


def test_dates():
    assert parse_dates("2020-01-01:2020-12-23:52")[:2] == ["2020-01-01", "2020-01-08"]
    assert parse_dates("2020-02-28:2020-03-01") == ["2020-02-28", "2020-02-29", "2020-03-01"]
    assert parse_dates("2020-01-01T06:00,2020-07-01") == ["2020-01-01T06:00", "2020-07-01"]
    for text in ("2020-01-02:2020-01-01", "2020-01-01:2020-01-02:3", "2020-13-01:2020-14-01"):
        with pytest.raises(gridlane.InputError, match="--start"):
            parse_dates(text)


def test_an_interrupted_sweep_keeps_its_points_and_resumes(here, no_drawing, tmp_path, monkeypatch):
    def interrupt(point):
        raise KeyboardInterrupt

    corridor, values = gridlane.load(), [0.5, 0.6]
    with pytest.raises(KeyboardInterrupt):
        gridlane.sweep(corridor, "demand_scale", values, out=tmp_path, watcher=interrupt)
    with (tmp_path / "sweep.jsonl").open("a") as file:
        file.write('{"value": 0.6, "sta')
    before = contents(tmp_path)
    for scenario, asked, options, said in (
        (corridor, values, {}, "--resume"),
        (corridor, values, {"resume": True, "tolls": "none"}, "tolls all"),
        (corridor.vary(load_scale=0.9), values, {"resume": True}, "another scenario"),
        (corridor, [0.7], {"resume": True}, "would be lost"),
    ):
        with pytest.raises(gridlane.InputError, match=said):
            gridlane.sweep(scenario, "demand_scale", asked, out=tmp_path, **options)
    assert contents(tmp_path) == before

    solved = []
    monkeypatch.setattr(sweeps, "solve", lambda own, **options: solved.append(own) or gridlane.solve(own))
    for asked in (values, [*values, 0.7]):
        study = gridlane.sweep(corridor, "demand_scale", asked, out=tmp_path, resume=True)
        assert [point.status for point in study.points] == ["optimal"] * len(asked)
        assert len(solved) == len(asked) - 1
    assert gridlane.read_sweep(tmp_path) == study and not (tmp_path / "sweep.jsonl").exists()


@pytest.mark.slow
def test_a_sweep_ends_without_pgrep_or_psutil():
    code = (
        "import sys; sys.modules['psutil'] = None; from gridlane.studies.pools import local_pool\n"
        "with local_pool(1) as pool: print(pool.submit(abs, -7).result())"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"PATH": ""}, capture_output=True, timeout=120
    )
    assert (done.stdout.strip(), done.stderr) == (b"7", b"")
