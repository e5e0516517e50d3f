"""Unbalanced feeders, against a plain OpenDSS script."""

import csv
import tomllib
from dataclasses import replace
from datetime import datetime
from functools import partial

import numpy as np
import pytest
import tomli_w

import gridlane
from gridlane_dso.files import inspect_feeders, load_feeders
from gridlane_dso.flow.base import Rows
from gridlane_dso.pricing import quadratic
from gridlane_dso.service.operator import FeederOperator
from gridlane_shared.errors import InputError
from tests.feeders.circuits import POINTS, STREET, VARIANTS, write_street
from tests.feeders.opendss_peer import run_day, run_period

SCALES = [1.0, 0.3, 0.7]
IN_DELTA = ("shop", "up", "hall")
TIME = {"periods": 3}
DEMAND_MW = {
    "Home": [0.02, -0.01, 0.0],
    "Half": [0.005, 0.01, 0.0],
    "Depot": [0.4, 0.9, 0.0],
    "Pair": [0.2, -0.3, 0.0],
    "Shop": [0.05, 0.1, 0.0],
}


def assert_same_flow(result, period, before, after, tolerance=1e-6):
    (feeder,) = result.feeders.values()
    lowest, fullest = {}, {}
    for (bus, _), pu in after.voltage_pu.items():
        lowest[bus] = min(pu, lowest.get(bus, 9))
    for (name, _), loading in after.loading.items():
        fullest[name] = max(loading, fullest.get(name, 0))
    ours = {one.id: one.loading[period] for one in feeder.branches if one.id in fullest}
    assert {bus.name: bus.voltage_pu[period] for bus in feeder.buses} == pytest.approx(lowest, abs=tolerance)
    assert ours == pytest.approx({name: fullest[name] for name in ours}, abs=10 * tolerance)
    assert all(loading < 1e-3 for name, loading in fullest.items() if name not in ours)
    assert feeder.own_mw[period] == pytest.approx(before.import_mw, abs=10 * tolerance)
    assert feeder.added_mw[period] == pytest.approx(after.import_mw - before.import_mw, abs=10 * tolerance)


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    """With every variant at once."""
    path = write_street(
        tmp_path_factory.mktemp("street"), "".join(VARIANTS.values()), time=TIME, load_scale=SCALES
    )
    return path.with_name("Master.dss"), FeederOperator(load_feeders(path))


def check_street(master, operator, factor=1.0):
    result = operator.serve(DEMAND_MW)
    for period, scale in enumerate(SCALES):
        charging_mw = {POINTS[name]: mw[period] for name, mw in DEMAND_MW.items()}
        flows = run_period(master, [f"set loadmult={factor * scale}"], charging_mw, IN_DELTA)
        assert_same_flow(result, period, *flows)


def test_the_flow_is_that_of_opendss_with_the_controls_held(street):
    check_street(*street)
    switched = street[1].model.feeders[0].circuit.admittance.entries
    assert len(np.unique(switched, axis=1).T) == len(SCALES)


@pytest.mark.slow
@pytest.mark.parametrize("variant", VARIANTS)
def test_so_it_is_with_each_kind_of_part_alone(tmp_path, variant):
    path = write_street(tmp_path, VARIANTS[variant], time=TIME, load_scale=SCALES)
    check_street(tmp_path / "Master.dss", FeederOperator(load_feeders(path)))


def test_the_controls_settle_anew_for_another_load(street):
    check_street(street[0], FeederOperator(street[1].model.with_load_scale(0.6)), 0.6)


def test_slopes_are_the_flow_s_own(street):
    (limits,), (demand_mw,) = street[1].limits, street[1].at_points(DEMAND_MW)
    state = limits.flow.solve(demand_mw)
    rows = Rows.where(np.abs(state.readings) > 1e-2)
    for point, slopes in enumerate(state.tangents(rows).slopes):
        step_mw = 1e-5 * (np.arange(len(demand_mw)) == point)[:, None]
        up, down = (limits.flow.solve(demand_mw + sign * step_mw) for sign in (1, -1))
        rises = np.append(up.import_mw - down.import_mw, rows.of(up.readings - down.readings))
        assert slopes == pytest.approx(rises / 2e-5, abs=1e-4)


def test_dead_parts_are_named_and_left_out(street):
    said = " ".join(map(str, street[1].model.warnings))
    assert 'no source reaches 3 buses, with 0.1 MW of load: "cut", "isle1", "isle2"' in said
    assert 'a phase of 1 load or generator: "astray"' in said


def test_lengths_and_ratings_have_their_units(street):
    branches = {one.name: one for one in street[1].serve({}).feeders["Street"].branches}
    assert [branches[name].km for name in ("trunk", "far", "lane")] == pytest.approx([4, 4.828032, 2.5])
    assert branches["trunk"].rating_mva == pytest.approx(3**0.5 * 12.47 * 0.22)
    assert branches["pole"].rating_mva == pytest.approx(1.1 * 0.05)


def test_a_demand_beyond_collapse_is_carried_in_part(street):
    carried = street[1].serve({"Home": [5.0, 0.01, 0.0]}).feeders["Street"].carried
    assert 0 < carried[0] < 0.2
    assert carried[1:] == [1, 1]


SHAPES = """\
New Loadshape.Day npts=4 interval=6 mult=(file=Day.CSV) qmult=[.2 .2 1 1]
New Loadshape.Year npts=2 interval=24 mult=[.5 .25]
New Loadshape.Metered npts=2 interval=12 mult=[100 40] useactual=yes
New Loadshape.Sun npts=4 minterval=360 mult=[0 .5 1 0]
New PVSystem.Field phases=3 bus1=Mill kv=12.47 pmpp=500 kva=500 daily=Sun %cutin=0 %cutout=0
Edit Load.Mill daily=Day yearly=Year
Edit Load.Farm daily=Metered kw=180 pf=1
Edit Load.Pump daily=Day status=fixed
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("time", "keys", "mill", "sun"),
    [
        ({}, {}, [(0.5, 0.2), (0.9, 1)], [0.25, 0.5]),
        ({"start": datetime(2024, 1, 2)}, {}, [(0.25, 0.25)] * 2, [0.25, 0.5]),
        (
            {},
            {"load_mw": {"MILL": [0.6, 0.12]}, "generation_scale": [1, 0.1]},
            [(0.5, 0.5), (0.1, 0.1)],
            [1, 0.1],
        ),
    ],
)
def test_shapes_apply_as_each_period_s_mean(tmp_path, time, keys, mill, sun):
    (tmp_path / "day.csv").write_text("0.4\n0.6\n1\n0.8\n")
    path = write_street(tmp_path, SHAPES, time={"periods": 2, "minutes": 720, **time}, **keys)
    result = FeederOperator(load_feeders(path)).serve({})
    (tmp_path / "Day.CSV").write_text("0.4\n0.6\n1\n0.8\n")
    for period, (active, reactive) in enumerate(mill):
        commands = [
            f"edit load.mill kw={1200 * active} kvar={1200 * np.tan(np.arccos(0.92)) * reactive}",
            f"edit load.farm kw={(100, 40)[period]} pf=1",
            f"edit pvsystem.field irradiance={sun[period]}",
        ]
        assert_same_flow(result, period, *run_period(tmp_path / "Master.dss", commands, {}, IN_DELTA))


def test_points_must_be_at_live_phases(tmp_path):
    points = {"A": "Lane.1", "B": "Cut", "C": "Shop.1", "D": "Lame", "E": "Mill.x"}
    reading = inspect_feeders(write_street(tmp_path, VARIANTS["dead parts"], points))
    assert [problem.cause for problem in reading.findings.problems] == [
        'bus "Lane" has no live phase "1"',
        'bus "Cut" has no path to a source',
        'bus "Shop" is fed in delta, so one phase alone carries nothing',
        'the network has no bus "Lame"',
        'bus "Mill" has no live phase "x"',
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("more", "said"),
    [
        (
            "New Generator.G bus1=Mill kv=12.47 kw=100 model=3\nNew Isource.I bus1=Mill\n",
            '"Isource.i", "Generator.g .model 3."',
        ),
        (
            "New PVSystem.N bus1=Mill kv=12.47 pmpp=2000 kva=2000 balanced=yes\n",
            'bus "mill" that is not modelled',
        ),
        ("New Load.Huge bus1=Mill kv=12.47 kw=90000 vminpu=0 vlowpu=0\n", "diverges with no charging"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(tmp_path, more, said):
    with pytest.raises(InputError, match=said):
        load_feeders(write_street(tmp_path, more))


@pytest.mark.slow
def test_places_and_voltage_bases_are_found_where_the_script_has_none(tmp_path):
    (tmp_path / "long_lat_buscoords.txt").write_text(
        "Grid 0 0\nSub -79.7 36.1\nFork -79.7 36.13\nMill,-79.7,36.17\n"
    )
    model = load_feeders(write_street(tmp_path, bases=""))
    buses = model.feeders[0].buses
    places, levels = (dict(zip(buses.ids, own.tolist(), strict=True)) for own in (buses.xy, buses.kv))
    assert buses.in_degrees
    assert (places["grid"], places["house"]) == ([-79.7, 36.1], [-79.7, 36.17])
    assert [levels[bus] for bus in ("lane", "house", "shop")] == pytest.approx([12.47, 0.208, 0.48], rel=1e-3)
    assert "sets no VoltageBases" in str(model.warnings[0])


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
@pytest.mark.parametrize(
    "pattern", ["ieee8500", "smartds_sf_north/opendss", "smartds_greensboro/*/*--udt16115"]
)
def test_public_feeders_flow_as_in_opendss(tmp_path, data, pattern):
    (master,) = (data / "data" / "feeders").glob(f"{pattern}/Master.dss")
    path = write_street(tmp_path, points={}, time={"periods": 1}, network=str(master), load_scale=0.6)
    buses = load_feeders(path).feeders[0].buses
    chosen = [bus for bus, kv in zip(buses.ids, buses.kv, strict=True) if kv < 1][::17]
    write_street(
        tmp_path,
        points={bus: bus for bus in chosen},
        time={"periods": 1},
        network=str(master),
        load_scale=0.6,
    )
    charging_mw = dict.fromkeys(chosen, 0.004)
    result = FeederOperator(load_feeders(path)).serve(charging_mw)
    assert_same_flow(result, 0, *run_period(master, ["set loadmult=0.6"], charging_mw), 1e-5)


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
