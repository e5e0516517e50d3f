"""``capacity``, against runs on either side of its answer."""

from dataclasses import replace

import numpy as np
import pytest

import gridlane
from tests.app.commands import command
from tests.app.random_days import random_day
from tests.app.random_scenarios import random_scenario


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


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("make", [random_scenario, random_day])
def test_runs_agree_on_seeded_cases(make, seed):
    scenario = without_shedding(make(seed))
    found = gridlane.capacity(scenario)
    assert found.unmanaged.scale <= 1.002 * found.coordinated.scale
    assert statuses_around(scenario, found.coordinated.scale) == ["optimal", "infeasible"]
