"""Operators for any horizon whose answers have a closed form. They note what they are asked."""

import numpy as np

from gridlane_shared.horizon import Horizon
from gridlane_shared.wire import v2

DAY = Horizon(4, 360.0)
BASE = ((20.0, 30.0, 60.0, 40.0), (25.0, 25.0, 50.0, 45.0))


class DayToy:
    def __init__(self, name, points, horizon):
        self.name, self.points, self.horizon = name, points, horizon
        self.asked = []

    def ask(self, call, round_id, request):
        self.asked.append((call.name, round_id, request))
        return getattr(self, call.name.replace("-", "_"))(request)

    def requests(self, name):
        return [request for call, _, request in self.asked if call == name]

    def rows(self, by_point):
        periods = self.horizon.periods
        return np.reshape([by_point.get(name, [0.0] * periods) for name in self.points], (-1, periods))

    def named(self, rows):
        return dict(zip(self.points, np.asarray(rows, dtype=float).tolist(), strict=True))


class Fleet(DayToy):
    """At each point it must draw `mwh`, at `least_mw` to `most_mw` in each period."""

    def __init__(self, mwh, most_mw=20.0, least_mw=0.0, name="fleet", horizon=DAY):
        super().__init__(name, tuple(mwh), horizon)
        self.need = np.array(list(mwh.values())) / horizon.period_hours
        shape = len(mwh), horizon.periods
        self.least, self.most = np.broadcast_to(least_mw, shape), np.broadcast_to(most_mw, shape)
        self.answers = []

    def cheapest(self, prices):
        order = np.argsort(prices, axis=1, kind="stable")
        room = np.take_along_axis(self.most - self.least, order, 1)
        left = (self.need - self.least.sum(axis=1))[:, None] - (room.cumsum(axis=1) - room)
        return self.least + np.take_along_axis(left.clip(0, room), order.argsort(axis=1), 1)

    def move(self, mw):
        self.answers.append(mw)
        return v2.Demand(demand_mw=self.named(mw))

    def demand(self, offer):
        return self.move(self.cheapest(self.rows(offer.prices)))

    def admm_step(self, step):
        rows = zip(
            *map(self.rows, (step.prices, step.target_mw, step.rho)), self.least, self.most, strict=True
        )
        return self.move(np.array([_filled(need, *row) for need, row in zip(self.need, rows, strict=True)]))

    def least_demand(self, weights):
        return v2.LeastDemand(
            status="optimal", demand_mw=self.named(self.cheapest(self.rows(weights.prices)))
        )

    def regret(self, offer):
        prices = self.rows(offer.prices)
        lost = np.sum(prices * (self.answers[-1] - self.cheapest(prices))) * self.horizon.period_hours
        return v2.Regret(regret=max(0.0, float(lost)))


def _filled(need, prices, target, rho, least, most):
    """The MW at the marginal price at which they add up to the need."""
    levels = np.sort(np.concatenate([prices + rho * (least - target), prices + rho * (most - target)]))
    drawn = (target + (levels[:, None] - prices) / rho).clip(least, most).sum(axis=1)
    return (target + (np.interp(need, drawn, levels) - prices) / rho).clip(least, most)


class Plants(DayToy):
    """Each point has a plant with the marginal cost ``base + slope * MW``, from `least_mw` to `most_mw`."""

    strictly_convex = True

    def __init__(self, base=BASE, slope=1.0, most_mw=100.0, least_mw=-100.0, horizon=DAY):
        super().__init__("grid", ("North", "South", "West")[: len(base)], horizon)
        self.base, self.slope = np.array(base), slope
        self.least, self.most = (np.broadcast_to(mw, self.base.shape) for mw in (least_mw, most_mw))

    def cost(self, mw, prices=0.0):
        return float(np.sum((self.base - prices + self.slope / 2 * mw) * mw)) * self.horizon.period_hours

    def best(self, prices):
        return ((prices - self.base) / self.slope).clip(self.least, self.most)

    def shortfall(self, demand):
        mw = self.rows(demand.demand_mw)
        excess = mw - mw.clip(self.least, self.most)
        by_period = np.abs(excess).sum(axis=0).tolist()
        return v2.Shortfall(status="optimal", shortfall_mw=by_period, prices=self.named(np.sign(excess)))

    def dispatch(self, demand):
        missing = self.shortfall(demand).shortfall_mw
        if any(missing):
            return v2.Quote(status="infeasible", shortfall_mw=missing, prices={})
        prices = self.named(self.base + self.slope * self.rows(demand.demand_mw))
        return v2.Quote(status="optimal", shortfall_mw=missing, prices=prices)

    def admm_step(self, step):
        prices, target, rho = map(self.rows, (step.prices, step.target_mw, step.rho))
        prices = np.where(rho > 0, prices, self.base)
        mw = ((prices + rho * target - self.base) / (self.slope + rho)).clip(self.least, self.most)
        return v2.Supply(supply_mw=self.named(mw), prices=self.named(prices + rho * (target - mw)))

    def dual_start(self, start):
        self.step, self.prices = start.rho or 0.1, self.base
        return v2.Prices(prices=self.named(self.prices))

    def dual_step(self, demand):
        excess = self.rows(demand.demand_mw) - self.best(self.prices)
        self.prices = self.prices + self.step * excess
        imbalance = np.abs(excess).max(axis=0)
        return v2.DualStep(
            prices=self.named(self.prices),
            imbalance_mw=imbalance.tolist(),
            overload_mw=(0 * imbalance).tolist(),
        )

    def regret(self, outcome):
        used = np.isin(self.points, list(outcome.prices))[:, None]
        prices = np.where(used, self.rows(outcome.prices), self.base)
        mw = self.rows(outcome.demand_mw).clip(self.least, self.most)
        lost = self.cost(mw, prices) - self.cost(self.best(prices), prices)
        return v2.GridRegret(regret=max(0.0, lost), shortfall_mw=self.shortfall(outcome).shortfall_mw)
