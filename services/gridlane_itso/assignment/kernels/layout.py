"""The arrays that several kernels share. Indices are unsigned, which spares a sign test on each access."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gridlane_shared.arrays import Bools, Floats, Ints

Indices = NDArray[np.uint32]
Records: TypeAlias = Any
"""A structured array, or one of its records."""

ROUNDING = 1e-13
"""Sums that differ by less than this share count as equal."""


class Star(NamedTuple):
    """The links that leave each node (or, reversed, that enter it), as arcs ``start[v]:start[v + 1]``."""

    start: Indices
    head: Indices
    link: Indices
    km: Floats
    through: Bools
    """By node: whether a route may pass."""
    leads_on: Bools
    """By node: whether a route may pass and can then reach a node other than the one that it came from."""


class Columns(NamedTuple):
    """Paths as lists of resources. Path ``k`` serves ``pair[k]``."""

    pair: Ints
    step_start: Ints
    step: Indices
    """The links and station queues that a path passes, in order. Each passage uses one unit."""
    draw_start: Ints
    draw: Indices
    """For each stop, the station's plugs and then its delivery point."""
    kwh: Floats
    """What each `draw` uses."""


class Legs(NamedTuple):
    """The drives worth taking between some sources and every terminal: none is both dearer and longer.

    Those of source ``s`` and terminal ``t`` are ``start[i]:start[i + 1]``, with ``i = s * terminals + t``.
    Each has at least one link.
    """

    start: Ints
    cost: Floats
    floor: Floats
    """Neither this leg nor a later one of its list adds less to a trip, once burnt energy is bought again."""
    km: Floats
    tip: Ints
    """Where the leg's link at the terminal stands in `link`."""
    link: Indices
    back: Indices
    """How many places earlier the next link toward the source stands; 0 at the source."""
