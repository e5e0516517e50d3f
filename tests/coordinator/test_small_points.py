"""A status holds at each point against its own size, however large the fleet beside it."""

from pathlib import Path

import numpy as np
import pytest

import gridlane
from gridlane_coordinator.driver import drive
from gridlane_coordinator.settings import Settings
from tests.coordinator.day_toys import Fleet, Plants

BASE = (20.0, 30.0, 60.0, 40.0)


def test_a_depot_that_cannot_fill_its_connection_has_the_price_of_its_bus():
    result = gridlane.solve(gridlane.load(Path(__file__).with_name("small_site")))
    assert (result.status, result.unsettled_points) == ("optimal", ())
    assert result.prices["Depot"] == pytest.approx(result.prices["City"], abs=0.01)
    assert not result.values


def site_beside_a_city(site_mw):
    """The site needs 1.5 periods at its limit: all of the $20 one, and half of the $30 one."""
    fleet = Fleet({"North": 6000.0, "South": 9 * site_mw}, most_mw=[[1000.0], [5 * site_mw]])
    return fleet, Plants([BASE, BASE], slope=1e-3, most_mw=[[5000.0], [site_mw]], least_mw=0.0)


@pytest.mark.parametrize("site_mw", [1e-3, 0.1, 10.0])
def test_a_full_connection_is_priced_alike_at_any_size(site_mw):
    result = drive(*site_beside_a_city(site_mw), Settings())
    assert (result.status, result.unsettled_points) == ("optimal", ())
    assert result.rounds <= 30
    assert np.array(result.demand_mw["South"]) / site_mw == pytest.approx([1, 0.5, 0, 0], abs=0.01)
    assert result.prices["South"][:2] == pytest.approx([30, 30], abs=0.05)


@pytest.mark.parametrize("scheme", ["admm", "subgradient"])
@pytest.mark.parametrize("rounds", [1, 2, 3, 5, 8, 13, 40])
def test_a_run_cut_short_is_optimal_only_if_the_small_point_is_right(scheme, rounds):
    result = drive(*site_beside_a_city(1e-3), Settings(scheme, max_rounds=rounds))
    right = result.prices["South"][:2] == pytest.approx([30, 30], abs=0.05)
    assert right or result.status == "not_converged"
    if result.certificate.open_points:
        assert result.reason.endswith("Prices have not settled at South.")
