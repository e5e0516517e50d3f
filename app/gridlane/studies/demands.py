"""All that a fleet of any size could draw, as linear rules. Twice the fleet can draw just twice as much.

Unknowns are scaled to MW. The first is the fleet's size: its scale times `unit_mw`.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from gridlane_ipso.market.draft import Draft
from gridlane_itso.parked.feasible import FeasibleSet
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.horizon import Horizon


class FleetRules:
    """The rules, as they are being written. `draft` is in the form that `HostingProblem` takes."""

    def __init__(self, points: Sequence[str], horizon: Horizon, unit_mw: float) -> None:
        self._unit_mw = unit_mw
        self.draft = Draft(horizon.period_hours, np.ones(horizon.periods))
        self._size = self.draft.choice(np.ones(1), np.zeros(1))[0]
        self.drawn = self.draft.rule(points, 0, 0)
        """The rows that sum the draws, by point and period. The grid's points come first."""

    def add_fixed(self, demand_mw: Floats) -> None:
        """A demand by point and period that only grows with the fleet."""
        self.draft.add(self.drawn, self._size, demand_mw / self._unit_mw)

    def add_mix(self, points: Ints, ratios: Mapping[int, float], choices_mw: Floats) -> None:
        """MW by share, choice and point, of which each share takes any mix.

        The sum is drawn in each of some periods, times that period's ratio.
        """
        add, shares = self.draft.add, [np.unique(share, axis=0) for share in choices_mw if share.any()]
        drawn, sums = self._unknowns(choices_mw.max(axis=1).sum(axis=0)), self._rows(np.zeros(len(points)))
        add(sums, drawn, -1.0)
        for period, ratio in ratios.items():
            add(self.drawn[points, period], drawn, ratio)
        sizes_mw = np.array([share.sum(axis=1).max() for share in shares])
        share = np.repeat(np.arange(len(shares)), list(map(len, shares)))
        parts, choices = self._unknowns(sizes_mw[share]), np.vstack([np.zeros((0, len(points))), *shares])
        choice, point = np.nonzero(choices)
        add(sums[point], parts[choice], choices[choice, point] / sizes_mw[share[choice]])
        add(self._rows(sizes_mw)[share], parts)

    def add_free(self, points: Ints, period: int) -> None:
        """Any further demand at these points in one period."""
        self.draft.add(self.drawn[points, period], self._unknowns(np.full(len(points), self._unit_mw)))

    def add_parked(self, points: list[int], own: FeasibleSet) -> None:
        """Every schedule that gives the vehicles at these points their energy within their limits."""
        unknowns = self._unknowns(own.most)
        self.draft.add(self._rows(own.most, least=-np.inf), unknowns)
        for rows, matrix in (
            (self.drawn[points].ravel(), own.to_mw),
            (self._rows(own.equal_to), own.equal),
            (self._rows(own.limit_to, least=-np.inf), own.limit),
        ):
            self.draft.add(rows[matrix.row], unknowns[matrix.col], matrix.data)

    def add_schedules(self, points: list[int], schedules_mw: Floats) -> None:
        """Any mix of some demands, each by point and period."""
        sizes_mw = np.abs(schedules_mw).sum(axis=(1, 2))
        parts, (which, point, period) = self._unknowns(sizes_mw), np.nonzero(schedules_mw)
        self.draft.add(
            self.drawn[points][point, period],
            parts[which],
            schedules_mw[which, point, period] / sizes_mw[which],
        )
        self.draft.add(self._rows(sizes_mw[:1]), parts, sizes_mw[0] / sizes_mw)

    def _unknowns(self, most_at_scale_one: Floats) -> Ints:
        """Their bounds are wide enough never to bind before the size's does."""
        return self.draft.choice(2 * most_at_scale_one / self._unit_mw, np.zeros(len(most_at_scale_one)))[
            :, 0
        ]

    def _rows(self, at_scale_one: Floats, least: float = 0.0) -> Ints:
        """Rows that equal these amounts times the scale, or with a lower `least` stay below them."""
        rows = self.draft.rule([""] * len(at_scale_one), least, 0, periods=1)[:, 0]
        self.draft.add(rows, self._size, -at_scale_one / self._unit_mw)
        return rows
