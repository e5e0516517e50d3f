"""The services against the central planner, on small days."""

import numpy as np
import pytest

import gridlane
from tests.app.random_days import random_day


def seeds(quick, every):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, every))]


def assert_same_optimum(scenario):
    central, admm = (gridlane.solve(scenario, scheme=scheme) for scheme in ("central", "admm"))
    assert admm.status == central.status
    if central.status == "infeasible":
        assert admm.missing_mwh == pytest.approx(central.missing_mwh, abs=0.011 * scenario.horizon.hours)
    else:
        assert central.status == "optimal"
        assert abs(admm.costs.total - central.costs.total) <= admm.gap + central.gap
    return central, admm


def assert_no_gap_understates(scenario, central):
    for scheme, rounds in [("admm", 1), ("admm", 3), ("greedy", 3), ("subgradient", 6)]:
        early = gridlane.solve(scenario, scheme=scheme, max_rounds=rounds)
        assert early.status != "infeasible"
        if early.costs:
            assert early.costs.total - central.costs.total <= early.gap + 1e-6


def assert_stores_keep_their_limits(scenario, result):
    hours = scenario.horizon.period_hours
    added = {built.name: built.amount for built in result.built if built.kind == "storage"}
    for store, own in zip(scenario.grid.storage, result.grid.storage, strict=True):
        charge, discharge, size = np.array(own.charge_mw), np.array(own.discharge_mw), store.mw
        size += added.get(store.name, 0)
        level = own.level_mwh[-1] + hours * np.cumsum(
            store.efficiency * charge - discharge / store.efficiency
        )
        assert level == pytest.approx(own.level_mwh, abs=1e-5)
        assert -1e-5 <= level.min() <= level.max() <= store.mwh * size / store.mw + 1e-5
        assert -1e-5 <= min(*charge, *discharge) <= max(*charge, *discharge) <= size + 1e-5


@pytest.mark.parametrize("seed", seeds(0, 24))
def test_admm_agrees_on_a_day_and_no_gap_understates(seed):
    scenario = random_day(seed)
    central, admm = assert_same_optimum(scenario)
    if central.costs:
        assert_no_gap_understates(scenario, central)
        assert_stores_keep_their_limits(scenario, central)
        assert_stores_keep_their_limits(scenario, admm)


@pytest.mark.parametrize("seed", seeds(0, 8))
def test_admm_agrees_under_outages(seed):
    scenario = random_day(100 + seed, outages=True)
    central, _ = assert_same_optimum(scenario)
    if central.costs:
        assert_no_gap_understates(scenario, central)


@pytest.mark.parametrize("seed", seeds(0, 12))
def test_building_agrees(seed):
    scenario = random_day(200 + seed, building=True)
    central, admm = assert_same_optimum(scenario)
    if central.costs:
        assert_no_gap_understates(scenario, central)
        for result in (central, admm):
            assert_stores_keep_their_limits(scenario, result)
            assert all(0 <= built.amount <= built.limit for built in result.built)
            assert result.costs.building == pytest.approx(sum(built.cost for built in result.built))
        assert {(one.kind, one.name) for one in admm.built} == {(one.kind, one.name) for one in central.built}


@pytest.mark.slow
def test_the_bundled_day_has_its_known_cost():
    central = gridlane.solve(gridlane.load(gridlane.DAY_EXAMPLE), scheme="central")
    assert central.status == "optimal"
    assert central.costs.total == pytest.approx(264_217.45, abs=0.05 + central.gap)
