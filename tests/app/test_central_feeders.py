"""Feeders in the central planner, and the services' gap against it."""

import numpy as np
import pytest

import gridlane
from tests.app.ac_flow import ac_flow
from tests.app.random_mixes import FEEDER_SEEDS, loaded, mixed_inputs
from tests.app.test_central_days import seeds

SETTLED = ("optimal", "locally_optimal")


def assert_no_loss_is_invented(inputs, result):
    feeder = inputs["feeder"]
    voltage_pu, _, import_mw = ac_flow(feeder, result.demand_mw)
    added_mw = import_mw - ac_flow(feeder, {})[2]
    assert result.demand_mw["Substation"] == pytest.approx(added_mw, abs=1e-6 * np.abs(import_mw).max())
    assert result.feeders["Town"].max_pu == pytest.approx(voltage_pu.max())
    assert "voltage_price" in feeder["keys"] or voltage_pu.max() <= feeder["keys"]["max_pu"] + 1e-3


@pytest.mark.parametrize("seed", seeds(0, 3))
def test_no_gap_understates_and_no_loss_is_invented(seed):
    """Central's plan keeps every limit in the exact flow, so the optimum costs no more than that."""
    inputs = mixed_inputs(FEEDER_SEEDS + 2 + seed)
    scenario = loaded(inputs)
    central = gridlane.solve(scenario, scheme="central")
    assert central.status in SETTLED
    runs = [gridlane.solve(scenario, max_rounds=rounds) for rounds in (1, 3, 8, None)]
    assert runs[-1].status in SETTLED
    for run in (central, *runs):
        if run.costs and run.gap is not None:
            assert run.costs.total - central.costs.total <= run.gap + 1e-6
            assert run.status not in SETTLED or central.costs.total - run.costs.total <= central.gap + run.gap
    for run in (central, runs[-1]):
        assert_no_loss_is_invented(inputs, run)


def test_at_a_negative_price_beside_solar_the_relaxation_proves_nothing():
    inputs = mixed_inputs(FEEDER_SEEDS + 2)
    inputs["feeder"]["keys"]["max_pu"] -= 0.0018
    result = gridlane.solve(loaded(inputs), scheme="central")
    assert min(result.prices["Substation"]) == pytest.approx(-135)
    assert result.feeders["Town"].max_pu == pytest.approx(inputs["feeder"]["keys"]["max_pu"], abs=1e-6)
    assert result.status == "locally_optimal" and result.gap > result.certificate.allowed_gap
    assert_no_loss_is_invented(inputs, result)


@pytest.mark.slow
def test_a_feeder_that_cannot_carry_the_charging_is_infeasible():
    inputs = mixed_inputs(FEEDER_SEEDS + 3)
    inputs["feeder"]["keys"]["min_pu"] = float(ac_flow(inputs["feeder"], {})[0].min(axis=0).max())
    central, admm = (gridlane.solve(loaded(inputs), scheme=scheme) for scheme in ("central", "admm"))
    assert (central.status, admm.status) == ("infeasible", "infeasible")
    assert central.missing_mwh > 0


@pytest.mark.slow
def test_baran_and_wu_has_its_known_cost(data, reference):
    result = gridlane.solve(gridlane.load(data / "cases" / "baran-wu-day"), scheme="central")
    known = reference["local"]["baran-wu-day"]
    assert result.status == "optimal"
    assert result.costs.total == pytest.approx(known["total_cost"], abs=0.001)
    assert result.feeders["Town"].min_pu == pytest.approx(known["exact_flow"]["min_pu"], abs=1e-5)
