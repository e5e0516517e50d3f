"""Whole runs through feeders: their statuses, and their gaps against one central program."""

import math

import numpy as np
import pytest
import tomli_w

import gridlane
from tests.feeders.days import write_day
from tests.feeders.networks import NodalFlow, village, write_feeders
from tests.feeders.runs import play

TIME = {"periods": 2}


def write_depot(folder, mwh, copies=1, **keys):
    """Vans at the school, which stay for a cheap hour and a dear one. Each copy is a feeder of its own."""
    write_feeders(folder, village(mva=2.2))
    names = [f"School {copy}" for copy in range(copies)]
    files = {
        "feeders": {
            "feeders": [
                {"name": name, "network": "net.json", "supply": "Substation", **keys} for name in names
            ],
            "points": [{"name": name, "feeder": name, "bus": "School"} for name in names],
        },
        "grid": {"prices": [50.0, 90.0], "points": [{"name": "Substation"}]},
        "roads": {
            "parked": [
                {
                    "name": name,
                    "point": name,
                    "count": 100,
                    "arrive": 0,
                    "leave": 2,
                    "kwh": 10 * mwh,
                    "kw": 22,
                }
                for name in names
            ]
        },
    }
    for name, document in files.items():
        (folder / f"{name}.toml").write_text(tomli_w.dumps(document | {"time": TIME}), encoding="utf-8")


@pytest.fixture(scope="module")
def room():
    """The MW at the school that fill the transformer, and the flow that says so."""
    flow, mw = NodalFlow(village(mva=2.2)), np.linspace(0.5, 1.2, 200)[None]
    return np.interp(2.2, flow.solve(mw)[2][0], mw[0]), flow


def test_feeders_at_one_supply_point_each_fill_their_transformer_in_the_cheap_hour(tmp_path, room):
    (most_mw, flow), _ = room, write_depot(tmp_path, 1.2, copies=2)
    played, best = play(tmp_path), np.array([[most_mw, 1.2 - most_mw]])
    added_mw = 2 * (flow.solve(best)[0] - flow.solve(0 * best)[0])
    assert played.run.status == "optimal"
    assert abs(played.cost - added_mw @ [50, 90]) <= played.run.gap + 1e-4
    assert played.run.demand_mw["Substation"] == pytest.approx(added_mw, abs=1e-3)
    assert sorted(value.name for value in played.feeders.values) == ["School 0: Main", "School 1: Main"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("share", "keys", "status"),
    [(0.99, {}, "optimal"), (1.01, {}, "infeasible"), (1.3, {"transformer_price": 100.0}, "optimal")],
)
def test_the_status_turns_at_the_transformers_capacity(tmp_path, room, share, keys, status):
    most_mw, flow = room
    write_depot(tmp_path, 2 * share * most_mw, **keys)
    played = play(tmp_path)
    assert played.run.status == status
    if status == "infeasible":
        assert played.run.missing_mwh == pytest.approx(0.02 * most_mw, rel=0.02)
    if keys:
        needed_mva = flow.solve(np.array([[share * most_mw]]))[2][0, 0] - 2.2
        assert played.feeders.building_cost == pytest.approx(100 * needed_mva, rel=2e-3)


@pytest.mark.slow
def test_the_gap_never_understates_against_central(tmp_path):
    write_day(tmp_path, 2)
    scenario = gridlane.load(tmp_path)
    best = gridlane.solve(scenario, scheme="central").costs.total
    for rounds in (2, 8, 60):
        result = gridlane.solve(scenario, max_rounds=rounds)
        assert result.costs.total - best <= result.gap + 1e-6 * abs(best)
    assert result.status == "optimal"
    assert best - result.costs.total <= result.gap


@pytest.mark.slow
def test_a_late_run_with_no_useful_bound_says_what_small_changes_could_save(tmp_path):
    write_day(tmp_path, 49)
    result = gridlane.solve(gridlane.load(tmp_path))
    proof = result.certificate
    assert (result.status, proof.holds) == ("locally_optimal", False) and 60 <= result.rounds < 150
    assert proof.allowed_gap < proof.local_gap <= 10 * proof.allowed_gap
    assert f"saves more than about ${math.ceil(100 * proof.local_gap) / 100:.2f}" in result.reason
