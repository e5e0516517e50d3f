"""Every operator's part of the central problem, and the points at which they trade."""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np

from gridlane.central.algebra import Within, gather, summed_by
from gridlane.central.delays import Delays
from gridlane.central.feeders import BranchFlow
from gridlane.central.parking import Parking
from gridlane.central.power import Power
from gridlane.central.traffic import Traffic
from gridlane.scenario import Scenario
from gridlane_dso.pricing.limits import Limits
from gridlane_itso.model import RoadModel
from gridlane_itso.tolls import TollRule, require_sound_building
from gridlane_shared.errors import InputError, Problem


class Side:
    """One road operator's trips, and its vehicles that choose when to charge."""

    def __init__(self, roads: RoadModel, points: Sequence[str], tolls: TollRule) -> None:
        if roads.link_sets:
            cause = "the scheme central takes no links that change with the time of day"
            raise InputError(Problem(cause, "Use --scheme admm", roads.source))
        require_sound_building(roads, tolls)
        self.roads = roads
        self.traffic = Traffic(roads, Delays(roads, tolls))
        self.parking = Parking(roads)
        self.at_points = gather([points.index(name) for name in roads.points], len(points))
        """From its own points to those of all operators."""


class Market:
    """The points in use are the grid's, and then each feeder's."""

    def __init__(self, scenario: Scenario, tolls: TollRule = "all") -> None:
        used = dict.fromkeys(name for roads in scenario.operators.values() for name in roads.points)
        self.dsos = {
            name: [BranchFlow(Limits(feeder, model.horizon), used) for feeder in model.feeders]
            for name, model in scenario.dsos.items()
        }
        self.feeders = [feeder for own in self.dsos.values() for feeder in own]
        traded = used | dict.fromkeys(feeder.supply for feeder in self.feeders)
        at_grid = tuple(name for name in traded if name in scenario.grid.point_names)
        self.points = (*at_grid, *(point.name for feeder in self.feeders for point in feeder.points))
        self.at_grid = slice(len(at_grid))
        self.hours = scenario.horizon.period_hours
        self.power = Power(scenario.grid, at_grid)
        self.sides = [Side(roads, self.points, tolls) for roads in scenario.operators.values()]

        self.bought_mw: cp.Expression = cp.Constant(np.zeros((len(self.points), scenario.horizon.periods)))
        """By feeders, at each point."""
        self.delivered_mw = summed_by(gather(range(len(at_grid)), len(self.points)), self.power.delivered_mw)
        for feeder in self.feeders:
            self.bought_mw += gather([self.supply_of(feeder)], len(self.points)) @ feeder.bought_mw
            self.delivered_mw += summed_by(
                gather(self.places_of(feeder), len(self.points)), feeder.delivered_mw
            )

    def places_of(self, feeder: BranchFlow) -> list[int]:
        """Where a feeder's points stand among all."""
        return [self.points.index(point.name) for point in feeder.points]

    def supply_of(self, feeder: BranchFlow) -> int:
        """Where its supply point does."""
        return self.points.index(feeder.supply)

    @property
    def path_count(self) -> int:
        """How many paths are known."""
        return sum(len(side.traffic.paths) for side in self.sides)

    def possible(self, seller: Power | BranchFlow) -> list[cp.Constraint]:
        """No point gives more than all its vehicles can feed back, with all that losses could add to that.

        From a source without limits, which would make the grid's own problem unbounded at the least error in
        a price, none takes more than they can draw, with a whole battery for each trip.
        """
        sides = self.sides
        fed_mw = np.sum([side.at_points @ side.parking.most_fed_mw for side in sides], axis=0)
        drawn_mw = 1 + np.sum(
            [side.at_points @ (side.parking.most_drawn_mw + side.traffic.batteries_mw) for side in sides],
            axis=0,
        )
        if isinstance(seller, BranchFlow):
            return Within(-fed_mw[self.places_of(seller)], seller.delivered_mw, np.inf).constraints
        for feeder in self.feeders:
            for mw in (fed_mw, drawn_mw):
                mw[self.supply_of(feeder)] += 2 * mw[self.places_of(feeder)].sum(axis=0) + feeder.size_mw
        endless = np.isinf(seller.grid.output_limits_mw[1]).any()
        most_mw = drawn_mw[self.at_grid] if endless else np.inf
        return Within(-fed_mw[self.at_grid], seller.delivered_mw, most_mw).constraints
