"""The two bounds on the least shortfall, and what the search for them may cost."""

import numpy as np
import pytest

from gridlane_coordinator.feasibility import Feasibility
from gridlane_coordinator.market import Market
from gridlane_shared.horizon import HOUR
from gridlane_shared.wire import v2
from tests.coordinator.day_toys import Fleet, Plants

SOARED = np.array([30.0, 9000, 9000, 40])
SUPPLY = np.array([0.0, 11, 11, 0])


def midday_search(most_mw=11.0):
    """30 MW must fit into two periods, so 8 MW are missing under the usual limit."""
    fleet = Fleet({"North": 180.0}, most_mw=[0, 30, 30, 0])
    return fleet, Feasibility(Market([fleet], Plants(most_mw=most_mw)))


def test_soaring_prices_give_the_proof_in_one_look():
    fleet, search = midday_search()
    search.look(SOARED, np.array([0.0, 17, 13, 0]), SUPPLY)
    assert (search.at_least_mw, search.at_most_mw, search.settled) == (8, 8, True)
    assert search.blamed_mw == pytest.approx([0, 6, 2, 0])
    assert len(fleet.requests("least-demand")) == 1


def test_a_guess_that_the_roads_cannot_produce_is_no_upper_bound():
    _, search = midday_search()
    search.look(SOARED, np.array([0.0, 30, 0, 0]), np.array([0.0, 28, 0, 0]))
    assert search.at_most_mw >= 8
    assert search.nearest_mw.sum() == pytest.approx(30)


def test_a_worse_demand_leaves_the_nearest_as_it_is():
    _, search = midday_search()
    for first_mw in (17.0, 30.0):
        search.look(SOARED, np.array([0, first_mw, 30 - first_mw, 0]), SUPPLY)
    assert (search.at_most_mw, search.nearest_mw[1]) == (8, 17)


def test_the_roads_are_not_searched_while_the_shortfall_falls_quickly():
    fleet, search = midday_search(most_mw=16.0)
    for first_mw in (30.0, 20.0):
        search.look(SOARED, np.array([0, first_mw, 30 - first_mw, 0]), None)
    assert (search.at_most_mw, len(fleet.requests("least-demand"))) == (4, 1)


@pytest.mark.parametrize(
    ("periods", "at_most_mw", "settled"), [(1, 100.02, False), (4, 100.09, True), (4, 100.2, False)]
)
def test_an_hour_is_measured_to_a_hundredth_of_a_mw_and_a_day_to_a_share(periods, at_most_mw, settled):
    options = {"horizon": HOUR} if periods == 1 else {}
    search = Feasibility(Market([Fleet({"North": 1.0}, **options)], Plants(**options)))
    search.at_least_mw, search.at_most_mw = 100.0, at_most_mw
    assert search.settled == settled


def test_energy_can_be_wasted_at_each_point_apart():
    roads = Fleet({"North": 3.0, "South": 4.0}, horizon=HOUR)
    roads.least_demand = lambda weights: v2.LeastDemand(status="unbounded", demand_mw={})
    grid = Plants(base=((30.0,), (25.0,)), least_mw=[[0.0], [10.0]], most_mw=[[3.0], [20.0]], horizon=HOUR)
    search = Feasibility(Market([roads], grid))
    search.narrow(np.array([3.0, 4.0]))
    search.narrow()
    assert (search.settled, search.proven_infeasible) == (True, False)
    assert search.nearest_mw == pytest.approx([3, 10], abs=0.02)
