"""``gridlane run`` from end to end: three processes and real sockets."""

import json
import shutil
import signal
import subprocess
from itertools import pairwise

import psutil
import pytest

from tests.services.processes import wait_for
from tests.support import CORRIDOR, GRIDLANE, gridlane, gridlane_json

ENDLESS = ("--scheme", "subgradient", "--step", "1e-6", "--max-rounds", "5000")


@pytest.mark.parametrize(
    "case",
    [
        "corridor",
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("siouxfalls", "anaheim", "chicago")),
    ],
)
def test_admm_reaches_the_reference(case, data, reference):
    known = reference["coupled"][case]
    result = gridlane_json("run", data / "cases" / case)
    assert result["status"] == "optimal"
    assert result["rounds"] == len(result["history"]) <= 30
    rounding = 0.0005
    assert abs(result["costs"]["total"] - known["total_cost"]) <= result["gap"] + known["gap"] + rounding
    assert result["prices"] == pytest.approx(known["prices"], abs=0.10)
    assert result["gap"] <= 1e-4 * sum(abs(result["prices"][p]) * mw for p, mw in result["demand_mw"].items())


def test_greedy_oscillates_on_the_corridor():
    assert gridlane_json("run", CORRIDOR, "--scheme", "greedy", status=3)["status"] == "oscillating"


@pytest.mark.slow
def test_greedy_swings_widely_on_sioux_falls(data):
    result = gridlane_json("run", data / "cases" / "siouxfalls", "--scheme", "greedy", status=3)
    assert result["status"] == "oscillating"
    assert sorted(played["prices"]["P2"] for played in result["history"][-2:]) == pytest.approx(
        [47, 351], abs=1
    )


@pytest.mark.slow
@pytest.mark.parametrize("evs", [22_600, 25_000])
def test_subgradient_reaches_the_corridors_optimum(evs):
    scale = ("--demand-scale", evs / 22_600)
    result = gridlane_json("run", CORRIDOR, "--scheme", "subgradient", *scale)
    central = gridlane_json("run", CORRIDOR, "--scheme", "central", *scale)
    assert (result["status"], result["rounds"] <= 300) == ("optimal", True)
    assert abs(result["costs"]["total"] - central["costs"]["total"]) <= result["gap"] + central["gap"]
    assert result["prices"] == pytest.approx(central["prices"], abs=0.02)


@pytest.mark.slow
def test_subgradient_averages_and_tells_its_true_gap_on_linear_costs(data, reference):
    options = "--scheme", "subgradient", "--dual-step", "explicit"
    result = gridlane_json("run", data / "cases" / "siouxfalls", *options, status=3)
    assert result["status"] == "not_converged"
    assert result["prices"] != result["history"][-1]["prices"]
    assert result["certificate"]["shortfall_mw"] <= 0.01
    assert 0 < result["costs"]["total"] - reference["coupled"]["siouxfalls"]["total_cost"] <= result["gap"]


@pytest.mark.slow
def test_reserves_cover_every_round_and_shrink():
    history = gridlane_json("run", CORRIDOR, "--scheme", "subgradient", "--reserves")["history"]
    held = [played["reserves"] for played in history]
    assert all(played["violation_mw"] <= played["reserves"]["bound_mw"] + 1e-6 for played in history)
    assert not any(own["breach"] for own in held)
    assert all(later["total_mw"] <= own["total_mw"] + 1e-6 for own, later in pairwise(held))
    assert held[-1]["total_mw"] < held[1]["total_mw"] / 100
    assert held[-1]["cost"] == pytest.approx(55 * held[-1]["total_mw"])


@pytest.mark.parametrize("scheme", ["admm", pytest.param("subgradient", marks=pytest.mark.slow)])
def test_too_much_demand_is_infeasible_and_prices_stay_put(scheme):
    result = gridlane_json("run", CORRIDOR, "--demand-scale", 1.5, "--scheme", scheme, status=3)
    assert (result["status"], result["missing_mw"]) == ("infeasible", pytest.approx(27.3, abs=0.01))
    assert "237.30 MW" in result["reason"] and "210.00 MW" in result["reason"]
    assert max(price for played in result["history"] for price in played["prices"].values()) < 150


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        ("roads.toml", 'node = "Winters"', 'node = "Wintres"', ["stations[2].node", "Winters"]),
        ("grid.toml", '"Fremont"', '"Freemont"', ["stations[4].point", "roads.toml", "Freemont"]),
        ("roads.toml", "share = 1", "share = 0.9", ["vehicles", "0.9"]),
        ("roads.toml", "km = 120", "km = nan", ["links[5].km"]),
        ("roads.toml", "kwh_per_km = 0.05", "kwh_per_km = 0.5", ['"ev"', "Davis", "22,600"]),
        ("grid.toml", "bus = 9", "bus = 19", ["points[5].bus"]),
    ],
)
def test_bad_input_gets_one_message(tmp_path, file, old, new, said):
    folder = shutil.copytree(CORRIDOR, tmp_path / "spoiled")
    (folder / file).write_text((folder / file).read_text().replace(old, new))
    done = gridlane("run", folder, "--out", tmp_path / "out", "--json", status=2)
    assert (done.stdout, done.stderr.count("Error:")) == ("", 1)
    assert all(part in done.stderr for part in [file, *said]), done.stderr


@pytest.mark.slow
def test_an_earlier_run_is_replaced_only_on_request(tmp_path):
    gridlane("run", CORRIDOR, "--out", tmp_path, "--max-rounds", 2, status=3)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert {"result.json", "journal.jsonl", "report.html", "links.csv"} <= before.keys()
    assert "--force" in gridlane("run", CORRIDOR, "--out", tmp_path, status=2).stderr
    assert (
        "admm" in gridlane("run", CORRIDOR, "--out", tmp_path, "--resume", "--scheme=greedy", status=2).stderr
    )
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before
    longer = gridlane_json("run", CORRIDOR, "--out", tmp_path, "--resume", "--max-rounds", 50)
    afresh = gridlane_json("run", CORRIDOR, "--out", tmp_path, "--force")
    assert longer["status"] == afresh["status"] == "optimal"
    assert longer["run"] == json.loads(before["result.json"])["run"] != afresh["run"]


@pytest.mark.slow
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_service_outlives_the_command(sent):
    command = [*GRIDLANE, "run", CORRIDOR, *ENDLESS]
    with subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if line.startswith("Round 3"))
        services = psutil.Process(process.pid).children()
        process.send_signal(sent)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == (130 if sent == signal.SIGINT else -sent)
    assert len(services) == 2
    wait_for(lambda: all(_ended(service) for service in services))


def _ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
