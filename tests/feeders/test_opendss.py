"""Reading unbalanced feeders, and their flow against a plain OpenDSS script."""

from datetime import datetime

import numpy as np
import pytest

from gridlane_dso.files import inspect_feeders, load_feeders
from gridlane_dso.flow.base import Rows
from gridlane_dso.service.operator import FeederOperator
from gridlane_shared.errors import InputError
from tests.feeders.circuits import IN_DELTA, POINTS, SCALES, SHAPES, TIME, VARIANTS, write_street
from tests.feeders.opendss_peer import run_period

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
