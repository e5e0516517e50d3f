"""A guess at what another search of a period would find, so that an ADMM step can skip most searches.

No certificate rests on it. The drivers for whom a new path pays, and what each of them gains, both grow in
step with a change of the stations' costs. So the gain grows with its square, at a rate that earlier
searches have shown.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gridlane_itso.assignment.network.costs import dot
from gridlane_itso.assignment.network.graph import ExtendedGraph
from gridlane_shared.arrays import Floats

_LEFT_OVER = 0.05
"""Even at the same prices, the next search finds about this share of what the last one found."""

_TRUST = 16.0
"""A rate is trusted for a drift up to this many times the one at which it was seen, and no further."""


@dataclass(frozen=True)
class SearchForecast:
    """What the searches of a period have found so far."""

    found: float
    """The $/h that the last search's new paths offered."""
    rate: float = 0.0
    """What was found for each unit of drift."""
    drift: float = 0.0
    """The largest drift that a search has followed."""

    def expected(self, graph: ExtendedGraph, load: Floats, change: Floats) -> float:
        """The $/h that new paths may offer, now that each resource's cost has changed by so much."""
        most, drift = _drift(graph, load, change)
        likely = self.rate * drift if drift <= _TRUST * self.drift else most
        return _LEFT_OVER * self.found + min(likely, most)

    def after(self, graph: ExtendedGraph, load: Floats, change: Floats, found: float) -> Self:
        """The forecast once a search has followed this change."""
        drift = _drift(graph, load, change)[1]
        if not drift or drift < self.drift / _TRUST:
            return type(self)(found, self.rate, self.drift)
        return type(self)(found, max(found - _LEFT_OVER * self.found, 0.0) / drift, max(drift, self.drift))


def _drift(graph: ExtendedGraph, load: Floats, change: Floats) -> tuple[float, float]:
    """The change in the cost of a stop, summed over all stops, and its square likewise."""
    stops = load[graph.queues]
    if not stops.any():
        return 0.0, 0.0
    kwh = load[graph.plugs].sum() / stops.sum()
    by_stop = np.abs(change[graph.queues]) + kwh * np.abs(change[graph.points][graph.station_point])
    weight = stops + stops.mean()
    return dot(weight, by_stop), dot(weight, by_stop**2)
