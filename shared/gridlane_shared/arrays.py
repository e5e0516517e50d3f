"""Names for the array types that models and solvers pass around."""

from typing import Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


class Columns:
    """The base of a dataclass whose fields are arrays of one length. ``+`` appends, and ``[]`` picks."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __add__(self, other: Self) -> Self:
        return self.joined(self, other)

    def __getitem__(self, chosen: Bools | Ints) -> Self:
        return type(self)(*(part[chosen] for part in vars(self).values()))

    @classmethod
    def joined(cls, *parts: Self) -> Self:
        """These, one after the other."""
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))
