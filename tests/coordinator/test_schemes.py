"""The schemes against operators whose optimum is known in closed form."""

import numpy as np
import pytest

from gridlane_coordinator.driver import drive
from gridlane_coordinator.schemes.greedy import period
from gridlane_coordinator.settings import Settings
from gridlane_shared.errors import InputError
from gridlane_shared.wire import v1
from tests.coordinator.toys import ToyGrid, ToyRoads


@pytest.mark.parametrize("scheme", ["admm", "subgradient"])
def test_reaches_the_known_optimum(scheme):
    # 0.5 (x - 70) + (30 + x) = 25 + (100 - x) at x = 52
    result = drive(ToyRoads(), ToyGrid(), Settings(scheme))
    assert result.status == "optimal"
    assert result.demand_mw == pytest.approx({"North": 52, "South": 48}, abs=0.02)
    assert result.prices == pytest.approx({"North": 82, "South": 73}, abs=0.02)
    assert result.rounds == len(result.history)


@pytest.mark.parametrize("step", [1e-3, 0.1, 10, 1e3])
def test_admm_recovers_from_any_first_slope(step):
    result = drive(ToyRoads(), ToyGrid(most=(40, 200)), Settings(step=step))
    assert (result.status, result.rounds <= 30) == ("optimal", True)
    assert result.prices == pytest.approx({"North": 100, "South": 85}, abs=0.05)


@pytest.mark.parametrize("rounds", [1, 2, 5, 20])
@pytest.mark.parametrize("scheme", ["greedy", "subgradient", "admm"])
def test_the_gap_never_understates_the_distance(scheme, rounds):
    roads, grid, free = ToyRoads(), ToyGrid(), np.zeros(2)
    result = drive(roads, grid, Settings(scheme, max_rounds=rounds))
    x = result.demand_mw["North"]
    cost, best = (roads.cost(at, free) + grid.net_cost(np.array([at, 100 - at]), free) for at in (x, 52))
    assert cost - best <= result.gap + 1e-9
    assert (result.status == "optimal") == (result.gap <= result.certificate.allowed_gap)


def test_agreement_without_a_certificate_is_not_optimal():
    class Doubtful(ToyRoads):
        def regret(self, offer):
            return v1.Regret(regret=5.0)

    result = drive(Doubtful(), ToyGrid(), Settings(max_rounds=40))
    assert (result.status, result.rounds) == ("not_converged", 40)


def test_greedy_oscillates_where_drivers_are_more_elastic_than_the_grid():
    result = drive(ToyRoads(), ToyGrid(), Settings("greedy"))
    assert (result.status, result.cycle) == ("oscillating", 2)


def test_a_swing_that_dies_away_is_no_cycle():
    assert drive(ToyRoads(slope=2.5), ToyGrid(), Settings("greedy")).status == "optimal"


def test_longer_cycles_are_found():
    assert period([np.array([price]) for price in (9.0, 1, 2, 3, 1, 2, 3)]) == 3
    assert period([np.array([price]) for price in (9.0, 1, 2, 3, 1, 2)]) is None


def test_greedy_stops_at_a_demand_that_cannot_be_served():
    result = drive(ToyRoads(), ToyGrid(most=(45, 200)), Settings("greedy"))
    assert (result.status, result.missing_mw) == ("not_converged", pytest.approx(15))


@pytest.mark.parametrize("scheme", ["admm", "subgradient"])
def test_infeasibility_is_proven_and_measured(scheme):
    result = drive(ToyRoads(), ToyGrid(most=(20, 73)), Settings(scheme))
    assert (result.status, result.gap) == ("infeasible", None)
    assert result.missing_mw == pytest.approx(7, abs=0.01)
    assert "need 100.00 MW where the grid can spare 93.00 MW" in result.reason


def test_a_scenario_that_barely_fits_is_not_called_infeasible():
    result = drive(ToyRoads(), ToyGrid(most=(20, 80.05)), Settings())
    assert result.status == "optimal"
    assert result.demand_mw["North"] == pytest.approx(20, abs=0.02)


def test_jumping_iterates_are_averaged():
    result = drive(ToyRoads(slope=1e-6), ToyGrid(), Settings("subgradient", max_rounds=400, step=0.05))
    assert {round(played.demand_mw["North"]) for played in result.history[-20:]} == {0, 100}
    assert result.demand_mw["North"] == pytest.approx(47.5, abs=0.5)


def test_each_breach_of_the_bound_is_reported():
    history = drive(ToyRoads(), ToyGrid(), Settings("subgradient", reserves=True)).history
    assert [played.reserves.breach for played in history] == [played.violation_mw > 10 for played in history]
    assert history[0].reserves.breach and not history[-1].reserves.breach


def test_a_point_that_the_grid_lacks_is_named():
    grid = ToyGrid()
    grid.points = ("North", "Souht")
    with pytest.raises(InputError, match=r'"South".*Did you mean "Souht"'):
        drive(ToyRoads(), grid, Settings())


@pytest.mark.parametrize(
    ("options", "key"),
    [
        ({"scheme": "adm"}, "scheme"),
        ({"max_rounds": 0}, "max_rounds"),
        ({"step": float("nan")}, "step"),
        ({"scheme": "greedy", "step": 1}, "step"),
        ({"reserves": True}, "reserves"),
        ({"bound": "paper"}, "bound"),
    ],
)
def test_bad_settings_are_named(options, key):
    with pytest.raises(InputError, match=f"^{key}: "):
        Settings(**options)
