"""The flat vectors that schemes work on: an entry for each road operator, each of its points and each period.

Operators that share a point have an entry each. The grid sees only their sum, and gives them one price.
"""

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise

import numpy as np

from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Horizon
from gridlane_shared.wire import LARGEST


class Entries:
    """Where each operator's figures stand in a vector, and how they add up by point."""

    def __init__(self, points_by_operator: Sequence[Sequence[str]], horizon: Horizon) -> None:
        names = [name for points in points_by_operator for name in points]
        self.points = tuple(dict.fromkeys(names))
        """The points that any operator uses."""
        self.periods = horizon.periods
        self.period_hours = horizon.period_hours
        self.size = len(names) * horizon.periods
        ends = accumulate((len(points) * horizon.periods for points in points_by_operator), initial=0)
        self.parts = tuple(slice(*span) for span in pairwise(ends))
        """Each operator's entries."""
        self.shared = len(self.points) < len(names)
        """Whether any point serves more than one operator."""
        index = {name: row for row, name in enumerate(self.points)}
        self._point = np.array([index[name] for name in names], dtype=np.intp)

    def total(self, values: Floats) -> Floats:
        """The sum over the operators; shape (points, periods)."""
        sums = np.zeros((len(self.points), self.periods))
        np.add.at(sums, self._point, values.reshape(-1, self.periods))
        return sums

    def mean(self, values: Floats) -> Floats:
        """The mean over the operators at each point; shape (points, periods)."""
        return self.total(values) / self.total(np.ones(self.size))

    def spread(self, by_point: Floats) -> Floats:
        """A vector in which each operator has its points' values, from shape (points, periods)."""
        return by_point[self._point].ravel()

    def vector(self, by_name: Mapping[str, Sequence[float]]) -> Floats:
        """The same from a message."""
        return self.spread(self.rows(self.points, by_name))

    def rows(self, points: Sequence[str], by_name: Mapping[str, Sequence[float]]) -> Floats:
        """A message's values at these points; shape (points, periods)."""
        return np.array([by_name[name] for name in points], dtype=float).reshape(len(points), self.periods)

    def named(self, points: Sequence[str], values: Floats) -> dict[str, list[float]]:
        """Values at these points as a message carries them."""
        rows = np.clip(values, -LARGEST, LARGEST).reshape(len(points), self.periods)
        return dict(zip(points, rows.tolist(), strict=True))
