"""The exact flow and its derivatives, against pandapower's saved results and the admittance matrix."""

import csv
import json

import numpy as np
import pytest

from gridlane_dso.files import load_feeders
from gridlane_dso.flow.base import Rows
from gridlane_dso.flow.tree import Tree
from gridlane_dso.service.operator import FeederOperator
from tests.feeders.networks import NodalFlow, operator_of, village, write_feeders


def saved(path, table, column):
    part = json.loads(json.loads(path.read_text(encoding="utf-8"))["_object"][table]["_object"])
    place = part["columns"].index(column)
    return {str(index): row[place] for index, row in zip(part["index"], part["data"], strict=True)}


def public(data, folder, name, points=()):
    path = data / "data" / "feeders" / name / f"{name}.json"
    file = write_feeders(
        folder, None, list(points), {"periods": 1}, network=str(path), load_scale=1, generation_scale=1
    )
    return path, FeederOperator(load_feeders(file))


@pytest.mark.parametrize("name", ["case33bw", "mv_oberrhein", "simbench_lv_semiurb4"])
def test_public_feeders_give_the_results_that_pandapower_saved(data, tmp_path, name):
    path, operator = public(data, tmp_path, name)
    feeder = operator.serve({}).feeders["Village"]
    assert {bus.id: bus.voltage_pu[0] for bus in feeder.buses} == pytest.approx(
        saved(path, "res_bus", "vm_pu"), abs=1e-7
    )
    assert feeder.own_mw[0] == pytest.approx(sum(saved(path, "res_ext_grid", "p_mw").values()), abs=1e-6)
    percent = {
        "line": saved(path, "res_line", "loading_percent"),
        "transformer": saved(path, "res_trafo", "loading_percent"),
    }
    for branch in feeder.branches:
        assert 100 * branch.loading[0] == pytest.approx(percent[branch.kind][branch.id], abs=1e-4)
    assert feeder.in_degrees == (name != "case33bw")


def test_prices_on_case33bw_are_pandapowers(data, tmp_path):
    path, operator = public(
        data, tmp_path, "case33bw", ({"name": f"at {bus}", "bus": bus} for bus in range(33))
    )
    with (path.parent / "reference_runopp_base.csv").open(encoding="utf-8") as file:
        known = [float(row["lam_p"]) for row in csv.DictReader(file)]
    assert np.ravel(list(operator.serve({}, {"Substation": 20}).prices.values())) == pytest.approx(
        known, abs=1e-3
    )


@pytest.mark.parametrize("network", ["village", "mv_oberrhein"])
def test_slopes_are_the_flows_own_differences(request, tmp_path, network):
    if network == "village":
        operator = operator_of(tmp_path, village(solar_mw=3.0), generation_scale=[0, 1])
    else:
        points = [{"name": f"at {bus}", "bus": bus} for bus in (39, 103, 190)]
        operator = public(request.getfixturevalue("data"), tmp_path, network, points)[1]
    flow, mw = operator.limits[0].flow, np.full((3, operator.horizon.periods), 0.2)
    state = flow.solve(mw)
    rows = Rows.where(np.ones(state.readings.shape, dtype=bool))[:: 7 if network != "village" else 1]
    slopes = state.tangents(rows).slopes
    for point, nudge in enumerate(np.eye(3)[:, :, None] * 1e-4):
        up, down = flow.solve(mw + nudge), flow.solve(mw - nudge)
        change = np.append(up.import_mw - down.import_mw, rows.of(up.readings - down.readings))
        assert slopes[point] == pytest.approx(change / 2e-4, abs=2e-6)


def test_charging_and_feeding_back_agree_with_the_admittance_matrix(tmp_path):
    tables, mw = village(solar_mw=0.5), np.array([[1.0, -0.7], [0.8, -1.5], [0.3, 0.0]])
    result = operator_of(tmp_path, tables).serve(dict(zip(("Church", "Farm", "School"), mw, strict=True)))
    feeder, nodal = result.feeders["Village"], NodalFlow(tables)
    imported, voltage, mva = nodal.solve(mw)
    added = imported - nodal.solve(0 * mw)[0]
    assert np.array([bus.voltage_pu for bus in feeder.buses]) == pytest.approx(voltage, abs=1e-9)
    assert result.supply_mw["Substation"] == pytest.approx(added, abs=1e-9)
    expected = [voltage.min(), voltage.max(), (mva / nodal.rating_mva[:, None]).max(), added.sum() - mw.sum()]
    assert list(feeder.summary.model_dump().values()) == pytest.approx(expected, abs=1e-9)
    assert [bus.km for bus in feeder.buses] == [0, 0, 2, 6, 1]


def test_the_trees_solve_is_that_of_the_dense_matrix():
    rng, parent = np.random.default_rng(0), np.array([0, 0, 1, 2, 1, 0, 6, 6, 7, 7])
    fed = np.eye(10)
    for node in range(9, 0, -1):
        fed[parent[node]] += fed[node] * (parent[node] != node)
    resistance, leak, injection = rng.random((10, 1)), rng.random((10, 1)), rng.random((10, 3))
    shared = fed.T @ (resistance * fed)
    expected = np.linalg.solve(np.eye(10) + shared * leak.T, shared @ injection)
    assert Tree(parent).potentials(resistance, leak, injection, np.zeros(3, int)) == pytest.approx(expected)


def test_a_demand_that_collapses_the_voltage_is_still_costed(tmp_path):
    result = operator_of(tmp_path, village()).serve({"Farm": [0.1, 40.0]})
    feeder = result.feeders["Village"]
    assert not result.within_limits
    assert feeder.carried[0] == 1
    assert 0.1 < feeder.carried[1] < 0.2
    assert feeder.min_pu < 0.65
    assert result.supply_mw["Substation"][1] > 40
