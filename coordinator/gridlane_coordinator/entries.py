"""The flat vectors that schemes work on: an entry for each delivery point in use and each period."""

from collections.abc import Mapping, Sequence

import numpy as np

from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Horizon
from gridlane_shared.wire import LARGEST


class Entries:
    """Turns the lists of a message into a vector, point after point, and back."""

    def __init__(self, points: Sequence[str], horizon: Horizon) -> None:
        self.points = tuple(points)
        self.horizon = horizon
        self.size = len(points) * horizon.periods
        self._rows = {name: row for row, name in enumerate(points)}

    def table(self, values: Floats) -> Floats:
        """A vector in the shape (points, periods)."""
        return values.reshape(len(self.points), self.horizon.periods)

    def spread(self, by_point: Floats) -> Floats:
        """One value for each point, repeated for every period."""
        return np.repeat(by_point, self.horizon.periods)

    def vector(self, by_name: Mapping[str, Sequence[float]]) -> Floats:
        """A message's values at the points in use, with 0 where it has none."""
        nothing = [0.0] * self.horizon.periods
        return np.array([by_name.get(name, nothing) for name in self.points], dtype=float).ravel()

    def named(self, values: Floats, points: Sequence[str]) -> dict[str, list[float]]:
        """A vector's entries at some points, as a message carries them."""
        rows = self.table(values)[[self._rows[name] for name in points]]
        return dict(zip(points, np.clip(rows, -LARGEST, LARGEST).tolist(), strict=True))

    def at(self, points: Sequence[str]) -> Floats:
        """1 at the entries of these points, and 0 elsewhere."""
        return self.spread(np.isin(self.points, points).astype(float))
