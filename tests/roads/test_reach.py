"""Trips that cannot be made."""

import numpy as np
import pytest

from gridlane_itso.assignment.reach import unreachable
from gridlane_itso.model import Vehicle
from gridlane_itso.service.operator import RoadOperator
from gridlane_shared.errors import InputError
from tests.roads.brute_force import only_possible_trips
from tests.roads.builders import ev, link, random_roads, roads, station


def test_a_trip_with_no_route_is_named_with_its_volume():
    model = roads([link(0, 1), link(1, 2)], {(0, 1): 5, (0, 2): 1200.5, (1, 0): 3}, zones=[1])
    (problem,) = unreachable(model)
    assert problem.cause == "no route exists for 2 trips with 1,203.5 vehicles per hour: 0 → 2, 1 → 0"


def test_a_trip_out_of_range_is_named_with_its_class():
    fleet = [Vehicle("car", 0.5), ev(9, 9, share=0.25, name="long"), ev(4, 2, share=0.25, name="short")]
    links = [link(0, 1, 2), link(1, 2, 4), link(2, 3, 1)]
    model = roads(links, {(0, 2): 8, (0, 3): 40}, fleet, [station("S", 1, [4])])
    with pytest.raises(InputError) as refusal:
        RoadOperator(model)
    (problem,) = refusal.value.problems
    assert problem.where == "vehicles[3]"
    assert '"short"' in problem.cause
    assert problem.cause.endswith("1 trip with 10 vehicles per hour: 0 → 3")


@pytest.mark.parametrize(("km", "possible"), [(0.3, True), (0.3 + 5e-10, True), (0.3 + 5e-9, False)])
def test_charge_is_compared_with_a_tolerance(km, possible):
    links = [link(0, 1, 0.1), link(1, 2, km - 0.1)]
    for initial, stations in ((0.3, []), (0.1, [station("S", 1, [0.2])])):
        assert (not unreachable(roads(links, {(0, 2): 1}, [ev(0.3, initial)], stations))) == possible


def test_it_agrees_with_brute_force():
    for seed in range(60):
        model = random_roads(np.random.default_rng(seed))
        possible = only_possible_trips(model)
        assert not (possible and unreachable(possible))
        all_possible = possible and len(possible.trips.origin) == len(model.trips.origin)
        assert bool(unreachable(model)) != bool(all_possible)
