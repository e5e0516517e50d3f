"""The flat vectors that schemes work on: an entry for each delivery point in use and each period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.horizon import Horizon
from gridlane_shared.wire import LARGEST


@dataclass(frozen=True)
class Entries:
    """Turns the lists of a message into a vector, point after point, and back."""

    points: tuple[str, ...]
    horizon: Horizon

    @property
    def size(self) -> int:
        """The length of a vector."""
        return len(self.points) * self.horizon.periods

    def table(self, values: Floats) -> Floats:
        """A vector in the shape (points, periods)."""
        return values.reshape(len(self.points), self.horizon.periods)

    def vector(self, by_name: Mapping[str, Sequence[float]]) -> Floats:
        """A message's values at these points."""
        return np.array([by_name[name] for name in self.points], dtype=float).ravel()

    def named(self, values: Floats) -> dict[str, list[float]]:
        """A vector as a message carries it."""
        return dict(zip(self.points, self.table(np.clip(values, -LARGEST, LARGEST)).tolist(), strict=True))

    def places(self, points: Sequence[str]) -> Ints:
        """Where the entries of some of the points stand."""
        rows = {name: row for row, name in enumerate(self.points)}
        numbers = np.arange(self.size).reshape(len(self.points), self.horizon.periods)
        return numbers[[rows[name] for name in points]].ravel()
