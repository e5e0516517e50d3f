"""Whole scenarios whose figures were once wrong beside a right cost."""

import numpy as np
import pytest
from pytest import approx

from gridlane.runs.solving import solve
from gridlane.scenario import load
from tests.app.commands import command


@pytest.fixture
def folder(data):
    return lambda name: data / "faults" / name / "s"


def test_no_store_is_built_to_burn_beyond_its_power(folder):
    result = solve(load(folder("store-burns")))
    (store,) = result.grid.storage
    assert (result.status, result.built[0].amount) == ("optimal", 0)
    assert np.add(store.charge_mw, store.discharge_mw) == approx([10, 10])


def test_idle_gas_is_not_curtailed(folder):
    assert solve(load(folder("curtailed-gas"))).totals.curtailed_mwh == 0


def test_a_depot_that_cannot_fill_its_connection_has_its_buss_price(folder):
    result = solve(load(folder("slack-connection-valued")))
    assert (result.status, result.values) == ("optimal", ())
    assert result.grid.prices["Depot"] == approx(result.grid.prices["City"], abs=1e-6)
    assert result.prices["Depot"] == approx(result.prices["City"], abs=0.01)


@pytest.mark.slow
def test_a_huge_generator_is_no_endless_profit(folder, tmp_path):
    found = command("capacity", folder("capacity-crash"), "--out", tmp_path / "out")
    assert "300,000,0" in found.out
