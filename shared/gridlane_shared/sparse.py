"""Sparse matrices that are written term by term, as a model's equations are."""

import numpy as np
from scipy.sparse import coo_array

from gridlane_shared.arrays import Floats, Ints

Term = tuple[Ints | int, Ints | int, Floats | float]
"""Rows, columns and factors, which broadcast against each other. Entries in the same place add up."""


def triplets(*terms: Term) -> tuple[Ints, Ints, Floats]:
    """The row, the column and the factor of every entry, in the order given."""
    parts = [[part.ravel() for part in np.broadcast_arrays(*term)] for term in terms]
    rows, columns, factors = map(np.concatenate, zip(*parts, strict=True))
    return rows, columns, factors.astype(np.float64, copy=False)


def assembled(shape: tuple[int, int], *terms: Term) -> coo_array:
    """The matrix of these terms."""
    rows, columns, factors = triplets(*terms)
    return coo_array((factors, (rows, columns)), shape=shape)
