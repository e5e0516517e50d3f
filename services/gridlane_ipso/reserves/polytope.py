"""The uncertainty set as half-spaces, with its support function, for grids that are small enough."""

import numpy as np

from gridlane_ipso.market.lp import LinearProgram
from gridlane_ipso.reserves.uncertainty import Uncertainty
from gridlane_shared.arrays import Bools, Floats


class Polytope:
    """An uncertainty set written out as ``rows @ u <= limits`` with u in [-1, 1] for each varying bus."""

    def __init__(self, uncertainty: Uncertainty) -> None:
        self.box = box = uncertainty.box
        network = box.network
        self.flow_swings = network.flow_changes(box.swings())
        self.island_swings = network.by_island(box.swings())
        self.middle_imbalance_mw = network.by_island(box.middle_mw)
        rows = np.vstack([self.island_swings, -self.island_swings, self.flow_swings, -self.flow_swings])
        limits = np.concatenate(
            [
                uncertainty.imbalance_mw - self.middle_imbalance_mw,
                uncertainty.imbalance_mw + self.middle_imbalance_mw,
                uncertainty.overload_mw + box.max_flow_mw - box.middle_flow_mw,
                uncertainty.overload_mw - box.min_flow_mw + box.middle_flow_mw,
            ]
        )
        cutting = np.abs(rows).sum(axis=1) > limits
        rows, limits = rows[cutting], limits[cutting]
        self.size = len(box.varying)
        self._program = LinearProgram(np.zeros(self.size), -np.ones(self.size), np.ones(self.size))
        self._program.add_rows(rows, np.full(len(limits), -np.inf), limits)
        touched = self.exceeds(rows, limits - 1e-7)
        self.rows, self.limits = rows[touched], limits[touched]

    def vertex(self, direction: Floats) -> Floats:
        """The u that goes furthest in a direction."""
        self._program.set_cost(-direction)
        return self._program.solve()

    def most(self, directions: Floats) -> Floats:
        """The largest ``direction . u`` for each row."""
        return np.array([direction @ self.vertex(direction) for direction in directions])

    def exceeds(self, directions: Floats, limits: Floats) -> Bools:
        """Whether ``direction . u`` can pass its limit. Most rows cannot even in the whole box."""
        beyond: Bools = np.abs(directions).sum(axis=1) > limits
        beyond[beyond] = self.most(directions[beyond]) > limits[beyond]
        return beyond

    def injections(self, vertices: Floats) -> Floats:
        """MW by bus for each row of u."""
        injection_mw = np.tile(self.box.middle_mw, (len(vertices), 1))
        injection_mw[:, self.box.varying] += vertices * self.box.radius_mw
        return injection_mw
