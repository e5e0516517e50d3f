"""Runs and studies on unbalanced feeders, with their plans checked by a plain OpenDSS script."""

import csv
import tomllib
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import tomli_w

import gridlane
from gridlane_dso.pricing import quadratic
from gridlane_shared.errors import InputError
from tests.feeders.circuits import IN_DELTA, POINTS, SCALES, SHAPES, STREET, TIME, VARIANTS, write_street
from tests.feeders.opendss_peer import run_day, run_period


def write_day(folder, more, prices, **keys):
    """Vehicles that would all rather charge in the cheapest hour than the street can bear."""
    write_street(folder, more, time=TIME, load_scale=SCALES, **keys)
    kwh = {"Home": 50, "Half": 12, "Depot": 2200, "Pair": 600, "Shop": 260}
    parked = [
        {"name": name, "point": name, "count": 1, "arrive": 0, "leave": 3, "kwh": own, "kw": own}
        for name, own in kwh.items()
    ]
    for name, document in (
        ("roads", {"parked": parked}),
        ("grid", {"prices": prices, "points": [{"name": "Substation"}]}),
    ):
        (folder / f"{name}.toml").write_text(tomli_w.dumps(document | {"time": TIME}), encoding="utf-8")


def check_plan(folder, buses, in_delta=()):
    """The run of a scenario, after OpenDSS has found its plan within the limits and at its cost."""
    result = gridlane.solve(gridlane.load(folder))
    (feeder,), prices = (
        tomllib.loads((folder / f"{name}.toml").read_text("utf-8"))[key]
        for name, key in (("feeders", "feeders"), ("grid", "prices"))
    )
    plan_mw = {bus: result.demand_mw[name] for name, bus in buses.items()}
    band_pu = feeder.get("min_pu", 0.95), feeder.get("max_pu", 1.05)
    added_mw, beyond_pu, beyond_rating = run_day(
        folder / feeder["network"], feeder["load_scale"], plan_mw, band_pu, in_delta
    )
    assert (result.status, result.gap) == ("locally_optimal", None)
    assert beyond_pu <= 1e-3
    assert beyond_rating <= 2e-3
    assert beyond_pu > -1e-3 or beyond_rating > -2e-3
    assert result.costs.generation == pytest.approx(added_mw @ prices, rel=1e-5)
    return result


@pytest.mark.slow
@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("prices", [[120.0, 30.0, 70.0], [60.0, -20.0, 15.0]])
def test_opendss_finds_a_run_s_plan_within_the_limits_and_at_its_cost(tmp_path, variant, prices):
    write_day(tmp_path, VARIANTS[variant], prices, min_pu=0.92)
    check_plan(tmp_path, POINTS, IN_DELTA)


@pytest.mark.slow
def test_the_methods_for_large_feeders_reach_the_same_plan(tmp_path, monkeypatch):
    write_day(
        tmp_path,
        "",
        [120.0, 30.0, 70.0],
        min_pu=0.85,
        transformer_price=20.0,
        line_price=3.0,
        voltage_price=900.0,
    )
    scenario = gridlane.load(tmp_path)
    (feeder,) = scenario.dsos[""].feeders
    twin = replace(
        feeder, name="Twin", points=tuple(replace(one, name=f"{one.name} 2") for one in feeder.points)
    )
    parked = [replace(one, name=f"{one.name} 2", point=f"{one.point} 2") for one in scenario.roads.parked[1:]]
    roads = replace(scenario.roads, parked=(*scenario.roads.parked, *parked))
    scenario = replace(scenario, roads=roads, dsos={"": replace(scenario.dsos[""], feeders=(feeder, twin))})
    plain = gridlane.solve(scenario)
    for name in ("pricing.step.LARGE", "pricing.quadratic._DENSE", "service.operator._SMALL"):
        monkeypatch.setattr(f"gridlane_dso.{name}", 0)
    monkeypatch.setattr(
        "gridlane_dso.pricing.quadratic._by_piqp", partial(only_without_rows, quadratic._by_piqp)
    )
    monkeypatch.setattr("gridlane_coordinator.results.MOST_KEPT_FIGURES", 0)
    monkeypatch.setattr("gridlane_coordinator.results.SAMPLED_POINTS", 2)
    runs = []
    for threads in "12":
        monkeypatch.setenv("GRIDLANE_THREADS", threads)
        runs.append(gridlane.solve(scenario))
    assert runs[0].demand_mw == runs[1].demand_mw
    assert (plain.status, runs[0].status) == ("locally_optimal", "locally_optimal")
    assert runs[0].costs.total == pytest.approx(plain.costs.total, rel=2e-4)
    assert plain.costs.building > 0
    last = runs[0].history[-1]
    assert len(last.demand_mw) <= 3
    assert last.charging_mw.sum() == pytest.approx(runs[0].totals.charging_mwh)


@pytest.mark.slow
def test_a_fleet_that_cannot_fit_ends_soon_with_what_is_missing(tmp_path):
    write_day(tmp_path, "", [120.0, 30.0, 70.0], min_pu=0.92)
    scenario = gridlane.load(tmp_path)
    fitting = gridlane.capacity(scenario).coordinated.scale
    assert gridlane.solve(scenario.vary(demand_scale=0.97 * fitting)).status == "locally_optimal"
    result = gridlane.solve(scenario.vary(demand_scale=2 * fitting), max_rounds=200)
    assert (result.status, result.reason[:25]) == ("not_converged", "No schedule seems to fit:")
    assert result.rounds < 100
    assert result.missing_mwh > 0
    gridlane.save(result, tmp_path / "out")


def only_without_rows(solve, program):
    assert not len(program.feeder), "the interior-point method failed"
    return solve(program)


@pytest.mark.slow
def test_no_plan_near_a_locally_optimal_one_is_better(tmp_path):
    from scipy.optimize import minimize

    prices, master = np.array([120.0, 30.0, 70.0]), tmp_path / "Master.dss"
    write_day(tmp_path, "", prices.tolist(), min_pu=0.92)
    result = check_plan(tmp_path, POINTS, IN_DELTA)
    plan_mw, known = np.array([result.demand_mw[name] for name in POINTS]), {}
    total_mw = plan_mw.sum(axis=1)

    def period(number, own_mw):
        if (key := (number, *own_mw)) not in known:
            charging_mw = dict(zip(POINTS.values(), own_mw, strict=True))
            before, after = run_period(master, [f"set loadmult={SCALES[number]}"], charging_mw, IN_DELTA)
            room = [10 * (after.voltage_pu[node] - min(own, 0.92)) for node, own in before.voltage_pu.items()]
            room += [max(own, 1) - after.loading[key] for key, own in before.loading.items()]
            known[key] = prices[number] * (after.import_mw - before.import_mw) / 100, np.array(room) + 1e-7
        return known[key]

    def periods(shares):
        return [period(*own) for own in enumerate(shares.reshape(-1, 3).T * total_mw)]

    best = minimize(
        lambda shares: sum(cost for cost, _ in periods(shares)),
        (plan_mw / total_mw[:, None]).ravel(),
        method="SLSQP",
        bounds=[(0, 1)] * plan_mw.size,
        constraints=[
            {"type": "eq", "fun": lambda shares: shares.reshape(-1, 3).sum(axis=1) - 1},
            {"type": "ineq", "fun": lambda shares: np.concatenate([room for _, room in periods(shares)])},
        ],
        options={"eps": 1e-3, "ftol": 1e-6, "maxiter": 15},
    )
    assert best.success
    assert result.costs.total == pytest.approx(100 * best.fun, rel=1e-3)


@pytest.mark.slow
def test_ieee123_s_day(data, reference):
    folder = data / "cases" / "ieee123-day"
    with (folder / "points.csv").open(encoding="utf-8") as file:
        result = check_plan(folder, {row["name"]: row["bus"] for row in csv.DictReader(file)}, ["610"])
    assert result.rounds <= 100
    assert result.costs.total <= 1.005 * reference["local"]["ieee123-day"]["total_cost"]


@pytest.mark.slow
def test_init_copies_all_that_a_script_reads_and_every_study_takes_it(tmp_path):
    given, folder = tmp_path / "given", tmp_path / "scenario"
    (given / "street").mkdir(parents=True)
    (given / "Parts.dss").write_text(STREET + VARIANTS["a loop and a neutral"] + SHAPES)
    (given / "day.csv").write_text("0.4\n0.6\n1\n0.8\n")
    write_street(given / "street", script="Redirect ..\\parts.dss\n")
    (given / "Cut.dss").write_text("New Circuit.cut basekv=12.47\nNew Load.Astray bus1=Elsewhere\n")
    gridlane.init(
        folder, feeders=[given / "street" / "Master.dss", given / "Cut.dss"], periods=4, minutes=360
    )
    given.rename(tmp_path / "gone")
    scenario = gridlane.load(folder)
    assert {"street pole", "street shop"} < set(scenario.dsos[""].point_names)
    policies = gridlane.compare(scenario, out=tmp_path / "compared").policies
    assert policies["coordinated"].status == "locally_optimal"
    assert policies["coordinated"].costs.total < policies["unmanaged"].costs.total
    gridlane.save(gridlane.solve(scenario), tmp_path / "run")
    capacity = gridlane.capacity(scenario, out=tmp_path / "capacity")
    found, ranked = capacity.without_upgrades, [(own.kind, own.name) for own in capacity.upgrades]
    assert ranked.count(("transformer", "sub")) == 1
    assert found["coordinated"].scale >= found["unmanaged"].scale
    with pytest.raises(InputError, match='"street" is unbalanced'):
        gridlane.solve(scenario, scheme="central")


@pytest.mark.slow
@pytest.mark.parametrize(("name", "min_pu"), [("ieee8500", 0.9), ("smartds_austin", 0.95)])
def test_init_and_compare_need_no_edit_on_public_feeders(tmp_path, data, name, min_pu):
    gridlane.init(tmp_path, feeders=list((data / "data" / "feeders" / name).rglob("Master.dss")))
    scenario = gridlane.load(tmp_path)
    assert scenario.dsos[""].feeders[0].min_pu == min_pu
    unmanaged, day_ahead, best = gridlane.compare(scenario, max_rounds=150).policies.values()
    assert best.status == "locally_optimal" and not best.breaches
    assert best.costs.total < min(unmanaged.costs.total, day_ahead.costs.total)
