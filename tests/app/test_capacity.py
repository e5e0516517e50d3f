"""``capacity``, against runs on either side of its answer."""

from dataclasses import replace

import numpy as np
import pytest

import gridlane
from tests.app.commands import command
from tests.app.random_days import random_day
from tests.app.random_scenarios import random_scenario
from tests.app.sites import ROAD, case, parked, site


def statuses_around(scenario, scale):
    return [gridlane.solve(scenario.vary(demand_scale=share * scale)).status for share in (0.99, 1.01)]


def without_shedding(scenario):
    return replace(scenario, grid=replace(scenario.grid, unserved_price=None))


def test_the_corridor_fits_what_its_grid_can_spare(tmp_path, no_drawing):
    found = command("capacity", gridlane.EXAMPLE, "--json", "--out", tmp_path).json
    assert found["coordinated"]["scale"] == pytest.approx(210 / 158.2, rel=1e-4)
    assert ("line", "7", [1]) in [
        (own["kind"], own["name"], own["periods"]) for own in found["coordinated"]["limits"]
    ]
    assert statuses_around(gridlane.load(), found["coordinated"]["scale"]) == ["optimal", "infeasible"]
    assert gridlane.read_capacity(tmp_path).model_dump(mode="json") == found


def test_unmanaged_charging_fits_just_up_to_its_scale():
    corridor = gridlane.load()
    scale = gridlane.capacity(corridor).unmanaged.scale
    demands = (
        gridlane.assign(corridor.vary(demand_scale=share * scale).roads).demand_mw for share in (0.99, 1.01)
    )
    assert [gridlane.dispatch(corridor.grid, own).status for own in demands] == ["optimal", "infeasible"]


def test_a_depot_fills_its_connection_for_all_of_its_stay():
    day = gridlane.load(gridlane.DAY_EXAMPLE)
    (depot,) = (group for group in day.roads.parked if group.name == "Davis depot")
    points = tuple(replace(point, max_mw=1.0, expand_mw=1.0, expand_price=9.0) for point in day.grid.points)
    roads = replace(
        day.roads, parked=(depot,), stations=(), vehicles=gridlane.load().vary(ev_share=0).roads.vehicles
    )
    found = gridlane.capacity(replace(day, roads=roads, grid=replace(day.grid, points=points)))
    assert found.coordinated.parked_vehicles == pytest.approx(2000 * 9 * 0.92 / 120, rel=1e-4)
    assert found.unmanaged.parked_vehicles == pytest.approx(2000 / 22, rel=1e-4)
    (limit,) = found.coordinated.limits
    assert (limit.kind, limit.name, limit.periods) == ("point", "Davis", (1, 2, 3, 4, 5, 21, 22, 23, 24))


def test_load_that_could_be_shed_makes_no_room():
    corridor = gridlane.load()
    shedding = replace(corridor, grid=replace(corridor.grid, unserved_price=1000.0))
    assert gridlane.capacity(shedding).coordinated.scale == pytest.approx(210 / 158.2, rel=1e-4)


def test_no_limit_and_no_room_are_answers():
    corridor = gridlane.load()
    grid = corridor.grid
    endless = replace(
        grid,
        points=tuple(replace(point, max_mw=None) for point in grid.points),
        branches=replace(grid.branches, limit_mw=np.full(9, np.inf)),
        generators=replace(grid.generators, max_mw=np.full(3, np.inf)),
    )
    closed = replace(grid, points=tuple(replace(point, max_mw=0.0) for point in grid.points))
    for scenario, scale in (
        (corridor.vary(ev_share=0), None),
        (replace(corridor, grid=endless), None),
        (replace(corridor, grid=closed), 0),
        (corridor.vary(load_scale=3), 0),
    ):
        found = gridlane.capacity(scenario)
        assert (found.coordinated.scale, found.unmanaged.scale) == (scale, scale)


@pytest.mark.parametrize(("reactance", "fits_mw"), [(0.99, 995), (9999.99, 1e7 - 5)])
def test_a_line_that_carries_a_small_share_stops_an_endless_generator(tmp_path, reactance, fits_mw):
    network = case(5, [(1, "Inf", 0, 20)], [(0.01, 0), (reactance, 10)])
    found = gridlane.capacity(site(tmp_path, network, parked(100, 10, 10, 2), periods=2))
    assert (found.coordinated.scale, found.unmanaged.scale) == pytest.approx((2 * fits_mw, fits_mw), rel=1e-5)
    assert [own.name for own in found.coordinated.limits] == ["2"]
    assert f"serve {2 * fits_mw:,.0f} times" in found.finding


@pytest.mark.parametrize(("bus", "most_mw", "fits_mw"), [(2, 1e9, 1e9 + 30), (2, 1e11, 1e11), (1, 1e9, 30)])
def test_a_huge_generator_is_a_limit_like_any_other(tmp_path, bus, most_mw, fits_mw):
    network = case(20, [(1, 100, 0, 20), (bus, most_mw, 0, 10000)], [(0.1, 50)])
    found = gridlane.capacity(site(tmp_path, network, parked(1000, 10, 10, 3), periods=3))
    scales = (found.coordinated.scale, found.unmanaged.scale)
    assert scales == pytest.approx((0.3 * fits_mw, 0.1 * fits_mw), rel=1e-5)


@pytest.mark.parametrize(
    ("network", "point", "scales"),
    [
        ([30, -5], "", (None, None)),
        ([30, -5], "max_mw=0.007", pytest.approx((2.8, 1.4), rel=1e-4)),
        (case(30000, [(1, 40000, 0, 20)]), "max_mw=0.007", pytest.approx((2.8, 1.4), rel=1e-4)),
    ],
    ids=["prices", "prices and a limit", "a large grid"],
)
def test_one_home_is_stopped_only_by_its_connection(tmp_path, network, point, scales):
    found = gridlane.capacity(site(tmp_path, network, parked(1, 5, 7, 2), point=point, periods=2))
    assert (found.coordinated.scale, found.unmanaged.scale) == scales


def test_unmanaged_drivers_who_spill_over_to_a_small_station_meet_its_limit(tmp_path):
    """The queue at S grows until it takes as long as the stop at T, with 400 an hour. The rest go to T."""
    alike = 'node="B",options_kwh=[10],kw=150'
    stations = f'{{name="S",point="P",{alike},delay_minutes=5,capacity=100,power=1}}'
    site(tmp_path, [50], f"{ROAD}stations = [{stations}]")
    assert gridlane.capacity(gridlane.load(tmp_path)).unmanaged.scale is None
    (tmp_path / "grid.toml").write_text(
        'format = 1\nprices = [50]\npoints = [{name="P"},{name="Q",max_mw=1}]'
    )
    stations += f',{{name="T",point="Q",{alike},minutes=40}}'
    (tmp_path / "roads.toml").write_text(f"format = 1\n{ROAD}stations = [{stations}]")
    found = gridlane.capacity(gridlane.load(tmp_path))
    assert (found.coordinated.scale, found.unmanaged.scale) == (None, pytest.approx(500 / 200, rel=2e-3))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("make", [random_scenario, random_day])
def test_runs_agree_on_seeded_cases(make, seed):
    scenario = without_shedding(make(seed))
    found = gridlane.capacity(scenario)
    assert found.unmanaged.scale <= 1.002 * found.coordinated.scale
    assert statuses_around(scenario, found.coordinated.scale) == ["optimal", "infeasible"]
