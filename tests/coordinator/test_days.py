"""Days and several operators, against operators whose optimum is known in closed form."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from gridlane_coordinator import market
from gridlane_coordinator.driver import drive
from gridlane_coordinator.rules import DAY_RULES
from gridlane_coordinator.settings import Settings
from gridlane_shared.errors import InputError
from gridlane_shared.horizon import HOUR, Horizon
from tests.coordinator.day_toys import DAY, Fleet, Plants
from tests.coordinator.toys import ToyGrid, ToyRoads

NEED = {"North": 180.0, "South": 120.0}
BEST = np.array([[20.0, 10, 0, 0], [10, 10, 0, 0]])
"""North fills its two cheapest periods up to $40, and South up to $35."""


def cost(grid, result):
    return grid.cost(grid.rows(result.demand_mw))


def three_fleets():
    return [
        Fleet({"North": 60.0, "South": 90.0}, most_mw=9.0, name="vans"),
        Fleet({"South": 30.0, "North": 48.0}, name="buses"),
        Fleet({"North": 72.0}, name="taxis"),
    ]


def test_a_day_reaches_the_known_optimum():
    grid = Plants()
    result = drive(Fleet(NEED, most_mw=25.0), grid, Settings())
    assert (result.status, result.format, result.horizon) == ("optimal", 2, DAY)
    assert 0 <= cost(grid, result) - grid.cost(BEST) <= result.gap + 1e-9
    assert result.prices["North"] == pytest.approx([40, 40, 60, 40], abs=0.1)
    assert result.certificate.allowed_gap == pytest.approx(1e-4 * (180 * 40 + 120 * 35), rel=0.01)
    assert [played.round for played in result.history] == list(range(1, result.rounds + 1))
    assert "/h" not in result.reason
    assert (result.missing_mw, result.missing_mwh, result.surplus, result.dual_step) == (
        None,
        None,
        False,
        None,
    )


def test_an_hour_keeps_plain_numbers():
    result = drive(ToyRoads(), ToyGrid(), Settings())
    assert (result.format, result.horizon, type(result.prices["North"])) == (1, HOUR, float)
    assert result.reason.endswith("/h above the social optimum.")


@pytest.mark.parametrize("rounds", [1, 2, 4, 30])
@pytest.mark.parametrize(
    "options",
    [{}, {"scheme": "greedy"}, {"scheme": "subgradient"}, {"scheme": "subgradient", "dual_step": "implicit"}],
)
def test_the_gap_of_a_day_never_understates(options, rounds):
    grid = Plants()
    result = drive(three_fleets(), grid, Settings(max_rounds=rounds, **options))
    assert cost(grid, result) - grid.cost(BEST) <= result.gap + 1e-9
    assert (result.status == "optimal") == result.certificate.holds


def test_prices_alone_get_fewer_rounds_on_a_day():
    class Doubtful(Fleet):
        def regret(self, offer):
            return super().regret(offer).model_copy(update={"regret": 1e3})

    rounds = [drive(Doubtful(NEED), Plants(), Settings("subgradient", most)).rounds for most in (None, 101)]
    assert rounds == [100, 101]


@pytest.mark.parametrize("adaptive_rounds", [DAY_RULES.adaptive_rounds, 1])
def test_operators_who_share_points_reach_the_same_cost(adaptive_rounds, monkeypatch):
    monkeypatch.setattr(market, "DAY_RULES", replace(DAY_RULES, adaptive_rounds=adaptive_rounds))
    grid = Plants()
    result = drive(three_fleets(), grid, Settings())
    assert result.status == "optimal"
    assert cost(grid, result) == pytest.approx(grid.cost(BEST), abs=result.gap + 1e-9)


def test_a_cap_bounds_the_sum_in_both_directions():
    fleets = [Fleet({"North": 12.0}, least_mw=-20.0, name=name) for name in ("vans", "buses")]
    result = drive(fleets, Plants(most_mw=8.0, least_mw=-8.0), Settings())
    assert result.status == "optimal"
    assert result.demand_mw["North"] == pytest.approx([8, 7, -8, -3], abs=0.3)
    assert max(map(abs, result.demand_mw["North"])) <= 8.01
    assert (result.demand_mw["South"], result.prices["South"]) == ([0, 0, 0, 0], [25, 25, 50, 45])


def test_an_operator_is_sent_only_its_own_mw():
    fleets = three_fleets()
    drive(fleets, Plants(), Settings())
    for fleet in fleets:
        steps = fleet.requests("admm-step")
        assert len(steps) > 2
        for step, own_last in zip(steps, fleet.answers, strict=False):
            assert (fleet.rows(step.target_mw) == own_last).all()
            assert tuple(step.prices) == fleet.points
        follow_the_total = [steps[0].rho["North"][0], *(step.tolerance for step in steps)]
        assert (np.log2(follow_the_total) % 2 == 0).all()


def test_no_call_is_repeated_under_one_round_id():
    grid = Plants(most_mw=[[3.0], [100.0]])
    drive(Fleet(NEED), grid, Settings())
    keys = [(round_id, call) for call, round_id, _ in grid.asked]
    assert len(set(keys)) == len(keys)
    assert [round_id for round_id, _ in keys] == sorted(round_id for round_id, _ in keys)


def test_a_day_that_is_going_well_is_spared_dear_calls():
    fleet = Fleet(NEED, most_mw=25.0)
    result = drive(fleet, Plants(most_mw=18.0), Settings())
    assert result.status == "optimal"
    assert len(fleet.requests("regret")) <= 2 < result.rounds
    assert len(fleet.requests("least-demand")) <= 2


@pytest.mark.parametrize("horizon", [HOUR, Horizon(4, 60.0), Horizon(4, 360.0, datetime(2020, 1, 1, 6))])
def test_horizons_that_differ_are_both_named(horizon):
    with pytest.raises(InputError) as caught:
        drive([Fleet(NEED), Fleet(NEED, name="vans", horizon=horizon)], Plants(), Settings())
    assert all(text in str(caught.value) for text in (f"vans covers {horizon}", f"covers {DAY}"))


def test_the_result_has_the_date_that_any_operator_gives():
    dated = Horizon(4, 360.0, datetime(2020, 7, 15))
    assert drive(Fleet(NEED, horizon=dated), Plants(), Settings(max_rounds=1)).horizon == dated


@pytest.mark.parametrize("scheme", ["admm", "greedy", "subgradient"])
def test_an_operator_with_no_points_is_optimal_at_once(scheme):
    result = drive(Fleet({}), Plants(), Settings(scheme))
    assert (result.status, result.rounds) == ("optimal", 1)
