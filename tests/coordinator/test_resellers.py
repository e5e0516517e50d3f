"""Operators that buy at one point and sell at another, against optima worked out by hand."""

import numpy as np
import pytest

from gridlane_coordinator.driver import drive
from gridlane_coordinator.settings import Settings
from gridlane_shared.errors import InputError
from gridlane_shared.horizon import HOUR, Horizon
from gridlane_shared.wire import trade
from tests.coordinator.day_toys import DayToy, Fleet, Plants

TWO_HOURS = Horizon(2, 60.0)


class Cable(DayToy):
    """Buys `factor` MW for each MW that it sells, and sells at most `most_mw`."""

    def __init__(self, point="Town", supply="North", factor=1.25, most_mw=100.0, horizon=TWO_HOURS):
        super().__init__(f"cable to {point}", (point,), horizon)
        self.buys, self.factor, self.most_mw, self.unproven = (supply,), factor, most_mw, 0.0
        self.rent = 0.0

    def pair(self, by_point):
        return self.rows(by_point)[0], np.array(by_point[self.buys[0]])

    def bought(self, mw):
        return {self.buys[0]: (self.factor * mw).tolist()}

    def excess(self, order):
        mw = self.rows(order.demand_mw)[0]
        return mw, np.maximum(mw - self.most_mw, 0)

    def dispatch(self, order):
        mw, excess = self.excess(order)
        return trade.TradeQuote(
            status="infeasible" if excess.any() else "optimal",
            shortfall_mw=excess.tolist(),
            prices={} if excess.any() else self.named([self.factor * self.pair(order.prices)[1] + self.rent]),
            demand_mw=self.bought(mw),
        )

    def admm_step(self, step):
        (sell, buy), (sold, bought), (rho, sigma) = map(self.pair, (step.prices, step.target_mw, step.rho))
        mw = (sell + rho * sold - self.factor * (buy - sigma * bought)) / (rho + sigma * self.factor**2)
        mw = np.minimum(mw, self.most_mw)
        prices = sell + rho * (sold - mw)
        self.rent = prices - self.factor * (buy + sigma * (self.factor * mw - bought))
        return trade.Trade(supply_mw=self.named([mw]), prices=self.named([prices]), demand_mw=self.bought(mw))

    def shortfall(self, order):
        mw, excess = self.excess(order)
        slopes = self.named([np.sign(excess) + self.factor * self.pair(order.prices)[1]])
        return trade.TradeShortfall(
            status="optimal", shortfall_mw=excess.tolist(), prices=slopes, demand_mw=self.bought(mw)
        )

    def regret(self, outcome):
        (mw, excess), (sell, buy) = self.excess(outcome), self.pair(outcome.prices)
        margin = sell - self.factor * buy
        lost = float(np.abs(margin * (np.sign(margin) * self.most_mw - mw)).sum())
        return trade.TradeRegret(
            regret=lost + self.unproven,
            local_regret=lost,
            shortfall_mw=excess.tolist(),
            demand_mw=self.bought(mw),
        )


def grid(**options):
    """The marginal cost is 20 + MW in the first hour, and 30 + MW in the second."""
    return Plants(base=[[20.0, 30.0]], horizon=TWO_HOURS, **options)


def fleet(point="Town", mwh=16.0):
    return Fleet({point: mwh}, horizon=TWO_HOURS, name=f"fleet at {point}")


@pytest.mark.parametrize("scheme", ["admm", "subgradient"])
def test_a_loss_is_bought_and_priced(scheme):
    """16 MWh take 20 at the plant, which levels its cost at $35 with 15 and 5 MW."""
    consumer = fleet() if scheme == "admm" else Fleet({"Town": 16.0}, [[12.0, 4.0]], horizon=TWO_HOURS)
    result = drive(consumer, grid(), Settings(scheme), dsos=[Cable()])
    assert result.status == "optimal"
    assert result.demand_mw["Town"] == pytest.approx([12, 4], abs=0.02)
    assert result.demand_mw["North"] == pytest.approx([15, 5], abs=0.02)
    assert result.charging_mw == pytest.approx([12, 4], abs=0.02)
    assert result.history[-1].charging_mw == pytest.approx([12, 4], abs=0.02)
    assert result.prices["North"] == pytest.approx([35, 35], abs=0.02)
    assert result.prices["Town"] == pytest.approx([43.75, 43.75], abs=0.02)


def test_a_full_cable_has_the_price_of_the_other_hour():
    """10 and 6 MW take 12.5 and 7.5, at $32.50 and $37.50."""
    result = drive(fleet(), grid(), Settings(), dsos=[Cable(most_mw=10.0)])
    assert result.status == "optimal"
    assert result.demand_mw["North"] == pytest.approx([12.5, 7.5], abs=0.02)
    assert result.prices["North"] == pytest.approx([32.5, 37.5], abs=0.02)
    assert result.prices["Town"] == pytest.approx([46.875, 46.875], abs=0.05)


def test_cables_in_a_row_share_a_point_with_a_fleet():
    """8 MWh take 16 through both cables. With 4 more at the plant, its cost is level at $35 again."""
    cables = [Cable("Town", "North", 1.25), Cable("Farm", "Town", 1.6)]
    result = drive([fleet("Farm", 8.0), fleet("North", 4.0)], grid(), Settings(), dsos=cables)
    assert result.status == "optimal"
    assert result.demand_mw["North"] == pytest.approx([15, 5], abs=0.05)
    assert result.prices["Farm"] == pytest.approx([70, 70], abs=0.1)
    assert {point for step in cables[1].requests("admm-step") for point in step.prices} == {"Farm", "Town"}


@pytest.mark.parametrize("scheme", ["admm", "greedy"])
def test_one_hour_passes_through_a_cable(scheme):
    plant, cable = Plants(base=[[20.0]], horizon=HOUR), Cable(horizon=HOUR)
    result = drive(Fleet({"Town": 8.0}, horizon=HOUR), plant, Settings(scheme), dsos=[cable])
    assert result.status == "optimal"
    assert result.prices == pytest.approx({"North": 30, "Town": 37.5}, abs=0.02)
    assert result.demand_mw == pytest.approx({"North": 10, "Town": 8})


@pytest.mark.parametrize(("cable_mw", "plant_mw", "missing_mwh"), [(7.0, 100.0, 2.0), (100.0, 8.5, 3.0)])
def test_a_shortfall_is_proven_on_either_side_of_a_cable(cable_mw, plant_mw, missing_mwh):
    result = drive(fleet(), grid(most_mw=plant_mw), Settings(), dsos=[Cable(most_mw=cable_mw)])
    assert (result.status, result.missing_mwh) == ("infeasible", pytest.approx(missing_mwh, abs=0.02))


@pytest.mark.parametrize(("unproven", "gap"), [(50.0, pytest.approx(50, abs=0.1)), (1e18, None)])
def test_without_a_tight_bound_a_run_is_only_locally_optimal(unproven, gap):
    cable = Cable()
    cable.unproven = unproven
    result = drive(fleet(), grid(), Settings(), dsos=[cable])
    assert (result.status, result.gap) == ("locally_optimal", gap)
    assert result.demand_mw["Town"] == pytest.approx([12, 4], abs=0.02)


@pytest.mark.parametrize(
    ("cables", "settings", "cause"),
    [
        ([Cable(supply="Nort")], Settings(), 'the cable to Town uses the point "Nort"'),
        ([Cable(), Cable("North", "Town")], Settings(), 'both have a point "North"'),
        ([Cable("Town", "Farm"), Cable("Farm", "Town")], Settings(), "supplied by itself"),
        ([Cable()], Settings("subgradient", dual_step="explicit"), "cannot price feeders"),
    ],
)
def test_cables_that_do_not_fit_are_refused(cables, settings, cause):
    with pytest.raises(InputError, match=cause):
        drive(fleet(), grid(), settings, dsos=cables)
