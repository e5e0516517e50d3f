"""What each status promises: the certificate, the proof of infeasibility and the words for both."""

import numpy as np
import pytest

from gridlane_coordinator.certificate import Certifier, allowed_gap, allowed_shortfall, gap_text
from gridlane_coordinator.driver import drive
from gridlane_coordinator.feasibility import Feasibility
from gridlane_coordinator.market import Market
from gridlane_coordinator.results import Certificate
from gridlane_coordinator.settings import Settings
from gridlane_coordinator.verdicts import Missing, judged
from gridlane_shared.errors import InputError
from gridlane_shared.horizon import HOUR, Horizon
from gridlane_shared.wire import v1, v2
from tests.coordinator.day_toys import DAY, Fleet, Plants
from tests.coordinator.toys import ToyGrid, ToyRoads

SCHEMES = ["admm", "subgradient", "greedy"]


def fixed_hour(demand_mw, **limits):
    """An hour in which drivers have no choice."""
    roads = Fleet(dict(zip(("North", "South"), demand_mw, strict=True)), most_mw=1e3, horizon=HOUR)
    limits = {key: np.reshape(mw, (2, 1)) for key, mw in limits.items()}
    return roads, Plants(base=((30.0,), (25.0,)), horizon=HOUR, **limits)


def proof(road=1.0, grid=2.0, shortfall_mw=0.0, **more):
    return Certificate(road_regret=road, grid_regret=grid, shortfall_mw=shortfall_mw, allowed_gap=3.0, **more)


@pytest.mark.parametrize(
    ("certificate", "status", "words"),
    [
        (proof(), "optimal", "certified to be at most $3.0000/h above"),
        (proof(shortfall_mw=0.01), "optimal", "certified to be at most $3.0000/h above"),
        (proof(road=1.001), "not_converged", "at most $3.0010/h"),
        (proof(grid=2.5), "not_converged", "at most $3.5000/h"),
        (proof(shortfall_mw=0.011), "not_converged", "misses by 0.011 MW"),
        (proof(shortfall_mw=0.007, allowed_shortfall_mw=1e-5), "not_converged", "misses by 0.007 MW"),
        (proof(road=1e30), "not_converged", "an unknown distance"),
        (proof(grid=1e18), "not_converged", "an unknown distance"),
    ],
)
def test_optimal_needs_every_part_of_the_certificate(certificate, status, words):
    verdict = judged(certificate, None, HOUR)
    assert (verdict.status, certificate.holds) == (status, status == "optimal")
    assert words in verdict.reason


def test_the_allowed_gap_follows_all_money_that_changes_hands():
    assert allowed_gap(np.array([-50.0, 20]), np.array([100.0, -300]), 0.25) == pytest.approx(0.275)
    assert allowed_gap(np.array([50.0]), np.array([100.0])) == pytest.approx(0.5)
    assert allowed_gap(np.array([50.0]), np.array([0.1])) == 0.01


def test_a_gap_is_rounded_up():
    assert (gap_text(1234.00001), gap_text(1234.001, DAY)) == ("$1,234.0001/h", "$1,234.01")


def test_a_regret_with_no_bound_gives_no_gap():
    class Looping(ToyRoads):
        def regret(self, offer):
            return v1.Regret(regret=1e30)

    result = drive(Looping(), ToyGrid(), Settings(max_rounds=3))
    assert (result.status, result.gap) == ("not_converged", None)


def test_a_day_is_certified_by_the_sum_of_regrets_and_its_worst_period():
    fleets = [Fleet({"North": 60.0}, name=name) for name in ("vans", "buses")]
    market = Market(fleets, Plants(most_mw=[[19.0, 100, 100, -0.5], [100] * 4]))
    demand_mw = market.demand(np.array([1.0, 2, 3, 4]), 0.0)
    found = Certifier(market).certify(np.array([5.0, 2, 3, 4]), demand_mw)
    assert (found.road_regret, found.shortfall_mw) == (2 * 60 * (5 - 2), 1.0)


def test_the_roads_are_not_asked_while_the_grids_part_fails():
    fleet, grid = Fleet({"North": 60.0}), Plants()
    market = Market([fleet], grid)
    demand_mw = market.demand(grid.base[0], 0.0)
    certifier, right = Certifier(market), grid.base[0] + demand_mw
    assert certifier.attempt(right, demand_mw, estimate=100.0) is None
    assert not grid.asked
    assert certifier.attempt(grid.base[0], demand_mw, estimate=0.0) is None
    assert (len(grid.asked), fleet.requests("regret")) == (1, [])
    assert certifier.attempt(right, demand_mw, estimate=0.0).holds


@pytest.mark.parametrize(
    ("demand_mw", "most_mw", "served"),
    [
        ((50.009, 50), (50, 50), True),
        ((50.011, 50), (50, 50), False),
        ((50.006, 50.006), (50, 50), False),
        ((1.0009, 50), (1, 50), True),
        ((1.0012, 50), (1, 50), False),
        ((0.009, 50.001), (0.002, 50), False),
        ((0.001, 50.009), (0.002, 50), True),
        ((4e-6, 50), (0, 50), True),
        ((2e-5, 50), (0, 50), False),
    ],
)
def test_the_tolerance_follows_each_points_size(demand_mw, most_mw, served):
    roads, grid = fixed_hour(demand_mw, most_mw=most_mw)
    shortfall_mw = np.maximum(np.subtract(demand_mw, most_mw), 0).sum()
    allowed_mw = allowed_shortfall(Market([roads], grid), np.array(demand_mw), shortfall_mw)
    assert (shortfall_mw <= allowed_mw) == served


def test_a_small_point_that_is_overdrawn_fails_the_certificate():
    roads, grid = fixed_hour((0.009, 50), most_mw=(0.002, 100))
    market, prices = Market([roads], grid), np.array([31.0, 75])
    found = Certifier(market).certify(prices, market.demand(prices, 0.0))
    assert found.gap <= found.allowed_gap and not found.holds
    assert grid.asked[-1][0] == "regret"


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_small_connection_is_proven_too_small(scheme):
    result = drive(*fixed_hour((0.009, 50), most_mw=(0.002, 100)), Settings(scheme))
    assert (result.status, result.missing_mw) == ("infeasible", pytest.approx(0.007))
    assert result.reason == "No prices can help: 0.007 MW is missing wherever drivers charge."


@pytest.mark.parametrize("scheme", SCHEMES)
def test_generation_that_nobody_takes_is_not_called_missing(scheme):
    result = drive(*fixed_hour((3, 50), least_mw=(10, 0)), Settings(scheme))
    assert (result.status, result.surplus, result.missing_mw) == ("infeasible", True, pytest.approx(7))
    assert "must generate 7.00 MW more" in result.reason and "missing" not in result.reason


def test_too_much_here_and_too_little_there_is_neither():
    result = drive(*fixed_hour((3, 50), least_mw=(10, 0), most_mw=(20, 45)), Settings())
    assert (result.surplus, result.missing_mw) == (False, pytest.approx(12))
    assert result.reason.endswith("limits are missed by 12.00 MW.")


@pytest.mark.parametrize(
    ("signs", "words"),
    [
        ([0, 1, 1, 0], "own load: 48.00 MWh (in the periods starting 06:00 to 12:00) is missing"),
        ([0, -1, -1, 0], "must generate 48.00 MWh"),
        ([0, 1, -1, 0], "limits are missed by 48.00 MWh"),
        ([0, 0, 0, 0], "limits are missed by 48.00 MWh"),
    ],
)
def test_a_grid_that_no_demand_suits_says_which_way(signs, words):
    class Hopeless(Plants):
        def shortfall(self, demand):
            return v2.Shortfall(
                status="infeasible", shortfall_mw=[0, 3, 5, 0], prices=self.named([signs] * 2)
            )

    result = drive(Fleet({"North": 1.0}), Hopeless(), Settings())
    assert (result.status, result.rounds, result.missing_mw, result.missing_mwh) == ("infeasible", 0, 5, 48)
    assert words in result.reason
    assert result.surplus == ("generate" in words)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_day_that_cannot_be_served_names_the_periods_and_the_energy(scheme):
    fleet = Fleet({"North": 180.0, "South": 120.0}, most_mw=[[0, 20, 20, 0], [20] * 4])
    grid = Plants(most_mw=[[11.0], [6.0]])
    result = drive(fleet, grid, Settings(scheme))
    assert (result.status, result.gap) == ("infeasible", None)
    assert result.missing_mwh == pytest.approx(180 - 2 * 66, rel=1e-3)
    assert "48.00 MWh (in the periods starting 06:00 to 12:00) is missing" in result.reason
    assert result.missing_mw == max(result.missing_mw_by_period)
    assert result.missing_mw_by_period[::3] == [0, 0]
    assert grid.asked[-1][2].demand_mw == result.demand_mw


def test_a_day_that_barely_fits_is_served():
    result = drive(Fleet({"North": 180.0}), Plants(most_mw=7.505), Settings())
    assert result.status == "optimal"
    assert max(result.demand_mw["North"]) <= 7.505 + 0.0076


def test_greedy_says_infeasible_only_with_a_proof():
    stuck = drive(ToyRoads(), ToyGrid(most=(45, 200)), Settings("greedy"))
    assert (stuck.status, stuck.missing_mw, stuck.certificate.holds) == (
        "not_converged",
        pytest.approx(15),
        False,
    )
    assert stuck.missing_mw_by_period is None and "try the scheme admm" in stuck.reason
    proven = drive(ToyRoads(), ToyGrid(most=(20, 73)), Settings("greedy"))
    assert (proven.status, proven.missing_mw) == ("infeasible", pytest.approx(7))


def test_the_bounds_on_the_least_shortfall_always_hold():
    market = Market([Fleet({"North": 180.0, "South": 150.0})], Plants(most_mw=[[7.0], [6.0]]))
    search, least_mw = Feasibility(market), (30 - 28) + (25 - 24)
    demand_mw = market.demand(np.arange(8.0), 0.0)
    for _ in range(60):
        search.narrow(demand_mw)
        assert search.at_least_mw - 1e-9 <= least_mw <= search.at_most_mw + 1e-9
        assert search.settled == (search.at_most_mw - search.at_least_mw <= 0.01)
    assert search.proven_infeasible and search.settled
    assert np.maximum(search.nearest_mw - np.repeat([7, 6], 4), 0).sum() == pytest.approx(least_mw, abs=0.01)


def test_drivers_who_could_burn_energy_are_not_proven_to_draw_too_little():
    roads, grid = fixed_hour((3, 50), least_mw=(10, 0))
    roads.least_demand = lambda weights: v2.LeastDemand(status="unbounded", demand_mw={})
    result = drive(roads, grid, Settings(max_rounds=5))
    assert result.status == "not_converged"
    assert len(roads.requests("least-demand")) == 1


def test_many_periods_are_named_briefly():
    lacking = np.array([1.0, 1, 0, 1, 1e-5, 1, 0, 1, 0, 1, 0, 1, 0, 1, 1, 0, 1])
    spans = "00:00 to 00:30, 01:30, 02:30, 03:30, 04:30, 05:30 and 3 more"
    assert str(Missing(Horizon(17, 30.0), lacking)) == f"5.00 MWh (in the periods starting {spans})"
    assert str(Missing(DAY, np.array([0, 0, 2.0, 0]))) == "12.00 MWh (in the period starting 12:00)"


@pytest.mark.parametrize(
    ("convex", "options", "taken"),
    [
        (True, {}, "explicit"),
        (None, {}, "explicit"),
        (False, {}, "implicit"),
        (False, {"step": 0.1}, "explicit"),
        (False, {"reserves": True}, "explicit"),
        (False, {"dual_step": "explicit"}, "explicit"),
        (True, {"dual_step": "implicit", "step": 3.0}, "implicit"),
    ],
)
def test_the_dual_step_suits_the_grid_and_the_roads_see_only_prices(convex, options, taken):
    grid = ToyGrid()
    grid.strictly_convex = convex
    result = drive(ToyRoads(), grid, Settings("subgradient", **options))
    assert (result.status, result.dual_step) == ("optimal", taken)
    assert result.prices == pytest.approx({"North": 82, "South": 73}, abs=0.02)
    calls = {(count.operator, count.call) for count in result.traffic}
    assert (("grid", "admm-step") in calls) == (taken == "implicit")
    assert {call for operator, call in calls if operator == "roads"} == {"demand", "regret"}


@pytest.mark.parametrize(
    "options", [{"dual_step": "implicit"}, {"scheme": "subgradient", "dual_step": "implict"}]
)
def test_a_bad_dual_step_is_named(options):
    with pytest.raises(InputError, match=r"^dual_step: "):
        Settings(**options)


def test_a_failed_certificate_is_not_asked_for_again_until_the_estimate_falls():
    fleet, grid = Fleet({"North": 60.0}), Plants()
    market = Market([fleet], grid)
    demand_mw = market.demand(grid.base[0], 0.0)
    certifier, allowed = Certifier(market), 1e-4 * 20 * 60
    asked = []
    for share in (3.1, 2.0, 0.52, 0.53, 0.53, 0.15):
        before = len(grid.asked)
        assert certifier.attempt(grid.base[0], demand_mw, estimate=share * allowed) is None
        asked.append(len(grid.asked) > before)
    assert asked == [False, True, False, True, False, False]


def test_the_roads_may_be_rough_by_only_a_part_of_the_allowed_gap():
    fleet, grid = Fleet({"North": 60.0}), Plants()
    market = Market([fleet], grid)
    demand_mw = market.demand(grid.base[0], 0.0)
    certifier, prices = Certifier(market), grid.base[0] + 0.99 * demand_mw
    found = certifier.certify(prices, demand_mw)
    assert certifier.attempt(prices, demand_mw, estimate=0.0).grid_regret == found.grid_regret > 0
    tolerances = [offer.tolerance for offer in fleet.requests("regret")]
    assert tolerances == pytest.approx([found.allowed_gap / 4, (found.allowed_gap - found.grid_regret) / 2])


@pytest.mark.parametrize(("most_rounds", "price"), [(200, 80.0), (12, None)])
def test_a_closed_points_price_is_lowered_only_with_rounds_to_spare(most_rounds, price):
    # South costs $45, so drivers keep away from North from 45 + 0.5 * 70.
    roads, grid = ToyRoads(), ToyGrid(base=(30.0, 45.0), slope=1e-6, most=(0, 200))
    result = drive(roads, grid, Settings(max_rounds=most_rounds, step=50.0))
    assert result.status == "optimal"
    assert result.prices["North"] == pytest.approx(price, abs=0.1) if price else result.prices["North"] > 100


@pytest.mark.parametrize(
    ("mw", "text"), [(0.00123456, "0.00123 MW"), (0.5, "0.50 MW"), (1234.5, "1,234.50 MW")]
)
def test_small_amounts_keep_their_digits(mw, text):
    assert str(Missing(HOUR, np.array([mw]))) == text
