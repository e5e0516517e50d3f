"""Studies, on local processes and on a Dask cluster."""

import csv
import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import dataclass

import pytest

import gridlane
from gridlane.cli.sweep import parse_values
from tests.services.processes import wait_for
from tests.support import CORRIDOR, gridlane_json
from tests.support import gridlane as command


def test_failed_and_infeasible_points_are_rows(tmp_path):
    study = gridlane_json("sweep", CORRIDOR, "--demand-scale", "0.5,-1,1.5,1", cwd=tmp_path)
    statuses = [point["status"] for point in study["points"]]
    assert statuses == ["optimal", "failed", "infeasible", "optimal"]
    last = study["points"][-1]
    assert last["costs"]["total"] == pytest.approx(25_212.508, abs=last["gap"] + 0.001)
    with (tmp_path / "gridlane-sweep" / "sweep.csv").open(encoding="utf-8-sig") as table:
        assert {row["status"] for row in csv.DictReader(table)} == set(statuses)
    assert (tmp_path / "gridlane-sweep" / "report.html").is_file()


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
    assert "exactly one" in command("sweep", CORRIDOR, status=2).stderr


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
