"""How far a peak and CO2 can differ between plans that cost the same (alternative optima).

By complementary slackness, every optimal plan is a best answer to the same prices. So only generators whose
linear cost ties with their price can move, with stores and vehicles that are indifferent between periods.
"""

import numpy as np

from gridlane.scenario import Scenario
from gridlane.studies.accounts import Outcome
from gridlane_ipso.market.grid import Grid
from gridlane_ipso.model import GridModel
from gridlane_ipso.results import GridResult
from gridlane_itso.parked import ParkedFleets
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import by_period

TIE_PRICE = 0.02
"""Prices this near, in $/MWh, count as equal. It covers what a run leaves within its gap."""


class TiedOffers:
    """The cost segments of a dispatch, with the MW by which each could rise or fall at no cost."""

    def __init__(self, model: GridModel, result: GridResult) -> None:
        grid, horizon = Grid(model), model.horizon
        owner, columns = grid.generation.owner, grid.generation.columns
        offers = grid.offers[columns.ravel()]
        lmp = horizon.array(bus.lmp for bus in result.buses)[offers.bus, offers.period]
        tied = (offers.quadratic == 0) & offers.movable & (np.abs(lmp - offers.linear) <= TIE_PRICE)
        output_mw = horizon.array(own.output_mw for own in result.generators)
        least_mw, most_mw = model.output_limits_mw
        width_mw = np.where(tied, offers.max_mw - offers.min_mw, 0.0).reshape(columns.shape)
        self.rise_mw: Floats = np.minimum(width_mw, (most_mw - output_mw).clip(0)[owner])
        self.fall_mw: Floats = np.minimum(width_mw, (output_mw - least_mw).clip(0)[owner])
        """Both by segment and period."""
        self._rates = model.co2_t_per_mwh[owner]
        self._costs, self._tied = offers.linear.reshape(columns.shape), width_mw > 0
        self._hours = horizon.period_hours

    def co2_swing_t(self) -> float:
        """The most that CO2 changes if energy moves among segments that cost the same."""
        swing_t = 0.0
        for cost in np.unique(self._costs[self._tied]):
            alike = self._tied & (self._costs == cost)
            if spread := float(np.ptp(self._rates[alike])):
                swing_t += spread * self._hours * min(self.rise_mw[alike].sum(), self.fall_mw[alike].sum())
        return swing_t


def highest_peak_mw(scenario: Scenario, run: Outcome) -> float | None:
    """No plan that costs as little as this run's has a higher peak: both sides would have to be willing."""
    horizon, grid = scenario.horizon, run.grid
    if grid is None or not run.policy.settled:
        return None
    on_feeders = {point.name: point.supply for own in run.dsos.values() for point in own.points}
    if all(
        np.min(on_feeders.get(point, 0)) > TIE_PRICE for own in run.roads.values() for point in own.prices
    ):
        return None  # the cost of losses is strictly convex, so only one load is cheapest
    shed_mw = horizon.array(bus.unserved_mw or 0.0 for bus in grid.buses).sum(axis=0)
    served_mw = (
        horizon.array(np.add(bus.load_mw, bus.charging_mw).tolist() for bus in grid.buses).sum(axis=0)
        - shed_mw
    )
    supply_mw = served_mw + TiedOffers(scenario.grid, grid).rise_mw.sum(axis=0)
    for store in grid.storage:
        supply_mw += store.mw - by_period(store.discharge_mw) + by_period(store.charge_mw)
    places = [place for own in run.roads.values() if own.diaries for place in own.diaries.places]
    groups = [group for own in run.roads.values() for group in own.parked]
    plugged = [(own.charge_mw, own.discharge_mw) for own in groups]
    plugged += [(own.charge_mw, own.discharge_mw) for own in places if own.kind != "station"]
    parked_mw = horizon.array(np.subtract(*pair).tolist() for pair in plugged).sum(axis=0)
    fleets = [
        (ParkedFleets(own), horizon.array(run.policy.prices[point] for point in own.points))
        for own in scenario.operators.values()
    ]
    highest_mw = float(served_mw.max())
    for period in np.argsort(-supply_mw).tolist():
        if supply_mw[period] <= highest_mw:
            break
        discount = TIE_PRICE * (np.arange(horizon.periods) == period)
        most_mw = sum(own.cheapest(prices - discount).demand_mw[:, period].sum() for own, prices in fleets)
        wanted_mw = served_mw[period] - parked_mw[period] + most_mw + shed_mw[period]
        highest_mw = max(highest_mw, float(min(supply_mw[period], wanted_mw)))
    return highest_mw
