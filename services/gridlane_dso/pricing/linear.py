"""A feeder's import and some of its limits as linear functions of the MW at its points."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridlane_dso.flow.base import Curvature, Cuts, Envelope, Rows, State, by_period
from gridlane_dso.pricing.limits import Limits
from gridlane_shared.arrays import Bools, Floats, Ints


class PriceParts(NamedTuple):
    """$/MWh by point and period."""

    supply: Floats
    losses: Floats
    ratings: Floats
    voltage: Floats
    connection: Floats


class Linearisation:
    """Its columns are the import in each period, and then the rows."""

    def __init__(self, limits: Limits, state: State, rows: Rows) -> None:
        self.limits, self.state, self.rows = limits, state, rows
        periods, points = limits.periods, len(limits.feeder.points)
        self.period = np.append(np.arange(periods), rows.period)
        self.added_mw = state.import_mw - limits.base.import_mw
        """What charging adds to the import."""
        self.excess = rows.of(limits.readings(state)) - rows.of(limits.limit)
        self.group = limits.group[rows.gauge, rows.period]
        self._on_flow = rows.gauge < limits.ratings.stop
        self._columns = np.append(np.ones(periods, dtype=np.bool_), self._on_flow)
        self._tangents = state.tangents(rows[self._on_flow])
        self.slopes = np.zeros((points, len(self.period)), order="F")
        """For one more MW at each point."""
        self.slopes[:, self._columns] = self._tangents.slopes
        back, point = np.divmod(rows.gauge[~self._on_flow] - limits.ratings.stop, max(points, 1))
        self.slopes[point, np.flatnonzero(~self._columns)] = 1 - 2 * back

    def total(self, columns: Floats) -> Floats:
        """The sum of each period's columns."""
        return by_period(columns, self.period, self.limits.periods)

    def change(self, move_mw: Floats) -> Floats:
        """What a move adds to each column."""
        return np.asarray(np.einsum("cp,cp->c", self.slopes.T, move_mw.T[self.period]))

    def curvature(self, weights: Floats) -> Curvature:
        """That of the columns' weighted sum."""
        return self._tangents.curvature(weights[self._columns])

    def cuts(self, limit: Floats, envelope: Envelope) -> Cuts:
        """What makes the rows hold for every flow, with these limits by gauge and period."""
        cuts = Cuts(np.zeros(len(self.rows)), np.ones(len(self.rows)))
        for whole, part in zip(
            cuts, self._tangents.cuts(self.rows[self._on_flow].of(limit), envelope), strict=True
        ):
            whole[self._on_flow] = part
        return cuts

    def least_remainder(self, weights: Floats, envelope: Envelope, residual: Floats | None = None) -> Floats:
        """By period, a floor under ``residual . move + what the weighted sum rises above its tangent``."""
        residual = np.zeros(self.state.charging_mw.shape) if residual is None else residual
        return self._tangents.least_remainder(weights[self._columns], residual, envelope)


@dataclass(frozen=True, eq=False)
class Pricing:
    """A flow with a price on its import, and a multiplier on each of its watched limits."""

    linear: Linearisation
    supply: Floats
    """$/MWh by period."""
    multipliers: Floats
    """By row, in dollars an hour for each unit of the gauge."""
    idle: Ints | int = 0
    """By row, for how many steps in a row its multiplier has been 0."""

    @property
    def weights(self) -> Floats:
        """By column."""
        return np.append(self.supply, self.multipliers)

    @cached_property
    def prices(self) -> Floats:
        """The cost of one more MW at each point."""
        return self.linear.total(self.linear.slopes * self.weights)

    def parts(self) -> PriceParts:
        """The prices by cause."""
        linear, limits, gauge = self.linear, self.linear.limits, self.linear.rows.gauge

        def part(chosen: Bools) -> Floats:
            return linear.total(
                linear.slopes * np.append(np.zeros(limits.periods), self.multipliers * chosen)
            )

        factors = linear.slopes[:, : limits.periods]
        voltage, connection = gauge < limits.ratings.start, gauge >= limits.ratings.stop
        supply = np.broadcast_to(self.supply, factors.shape)
        return PriceParts(
            supply, supply * (factors - 1), part(~voltage & ~connection), part(voltage), part(connection)
        )
