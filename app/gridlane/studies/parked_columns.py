"""What one operator's parked vehicles and diaries could draw: all of it, or the columns found so far."""

import numpy as np

from gridlane.studies.demands import FleetRules
from gridlane_itso.parked import ParkedFleets
from gridlane_shared.arrays import Floats

MOST_SLOTS = 20_000
"""With more, a program that is solved once for each round of cuts is quicker by column generation."""
_SMOOTHING = (0.0, 0.5, 0.8, 0.95)
"""Wentges's smoothing: a column is priced for each of these shares of the earlier weights."""


class ParkedColumns:
    """The fleet at scale 1. `places` are those of its points among all."""

    def __init__(self, fleets: ParkedFleets, places: list[int], *, with_cuts: bool) -> None:
        self.fleets, self.places = fleets, places
        self.unmanaged_mw = fleets.unmanaged().demand_mw
        generated = with_cuts and len(fleets.slots) > MOST_SLOTS and self.unmanaged_mw.any()
        self._whole = None if generated else fleets.feasible_set()
        self._known = [self.unmanaged_mw]
        self._smoothed = np.zeros((len(_SMOOTHING), *self.unmanaged_mw.shape))

    def add_to(self, rules: FleetRules) -> None:
        """Write the known demands down."""
        if self._whole:
            rules.add_parked(self.places, self._whole)
        else:
            rules.add_schedules(self.places, np.array(self._known))

    def suggest(self, demand_mw: Floats) -> None:
        """Add a demand that it could draw, by all points."""
        self._known.append(demand_mw[self.places])

    def price_out(self, weights: Floats) -> float:
        """Add demands that weigh less than the known ones, and return by how much at most."""
        if self._whole:
            return 0.0
        own, kept = weights[self.places], np.reshape(_SMOOTHING, (-1, 1, 1))
        self._smoothed = kept * self._smoothed + (1 - kept) * own
        new = [self.fleets.least(one).demand_mw for one in self._smoothed]
        gain = min(np.vdot(own, one) for one in self._known) - np.vdot(own, new[0])
        self._known += [one for one in new if one.any()]
        return max(float(gain), 0.0)
