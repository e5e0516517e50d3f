"""One period's assignment, and its two steps: equilibrating the known paths, and pricing new ones."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridlane_itso.assignment.kernels.layout import Indices
from gridlane_itso.assignment.kernels.shifts import excess_cost
from gridlane_itso.assignment.network.costs import Curves, dot
from gridlane_itso.assignment.paths.columns import path_costs
from gridlane_itso.assignment.paths.flows import Flows
from gridlane_itso.assignment.period.groups import Groups
from gridlane_itso.assignment.period.negative_cycles import search_with_negative_cycles
from gridlane_itso.assignment.period.projected_newton import equilibrate
from gridlane_itso.assignment.period.search_forecast import SearchForecast
from gridlane_itso.assignment.search.legs import EndlessLoopError
from gridlane_itso.assignment.search.pairs import PathSearch
from gridlane_shared.arrays import Floats

_SPARE = 0.01
"""An unused path is kept while it costs at most this share more than its pair's cheapest."""

_NEGLIGIBLE = 0.01
"""The new paths that offer least are not taken up, as far as this share of what all of them offer."""


@dataclass(frozen=True, eq=False)
class PricingResult:
    """What a search has shown, in $/h."""

    unit_cost: Floats
    """By resource: where it searched."""
    gap: float
    """What is paid above the cheapest paths that were found."""
    bound: float
    """The objective is at most this far above its least. It is the gap, unless a loop earns money."""
    forecast: SearchForecast


@dataclass(frozen=True, eq=False)
class Period:
    """Between searches only the groups' flows change, which is far less work than changing every pair's."""

    known: Flows
    """The paths, with the flows that they had at the last search."""
    load: Floats
    """By resource, now."""
    pricing: PricingResult | None = None
    groups: Groups | None = None
    split: Floats | None = None
    """The flow on each of the groups' choices, now."""

    @classmethod
    def of(cls, flows: Flows) -> Self:
        """A period that has not been searched."""
        return cls(flows, flows.load)

    def flows(self) -> Flows:
        """Every path's flow, now."""
        if self.groups is None or self.split is None:
            return self.known
        return self.groups.share_out(self.known, self.split)

    def ungrouped(self) -> Self:
        """The same without its groups, which a search has no use for and which can take much memory."""
        flows = self.flows()
        return type(self)(flows, flows.load, self.pricing)

    def gap_at(self, unit_cost: Floats) -> float:
        """The gap of the last search if that was at these very costs, and else infinity."""
        pricing = self.pricing
        return pricing.gap if pricing and np.array_equal(pricing.unit_cost, unit_cost) else np.inf

    def balanced(self, curves: Curves, goal: float, share: float) -> Self:
        """Shift flow among the known paths until the excess is `goal` $/h, or a share of what it was."""
        groups = self.groups or Groups(self.known)
        split = groups.flow if self.split is None else self.split
        goal = max(goal, share * excess_cost(groups.choices, split, curves.at(self.load)))
        split, load = equilibrate(groups.choices, split, self.load, curves, goal)
        return replace(self, groups=groups, split=split, load=load)

    def excess(self, unit_cost: Floats) -> float:
        """What is paid above the cheapest known paths, in $/h."""
        if self.groups is not None and self.split is not None:
            return excess_cost(self.groups.choices, self.split, unit_cost)
        cost, least = self.known.costs(unit_cost)
        return dot(self.known.per_hour, cost - least[self.known.pair])

    def searched(self, search: PathSearch, curves: Curves, goal: float, *, refuse_loops: bool) -> Self:
        """The same flows, with the paths on offer that beat their pair's known ones by more than a trifle.

        Up to `goal` $/h of imbalance count as a trifle. Where a loop earns money, no path is the cheapest.
        Unless that is refused, the bound then allows for what loops might earn.
        """
        flows = self.flows()
        unit_cost = curves.at(flows.load)
        cost, least = flows.costs(unit_cost)
        excess, bound = dot(flows.per_hour, cost - least[flows.pair]), 0.0
        try:
            found = search.cheaper_paths(unit_cost, flows.to_beat(least))
        except EndlessLoopError:
            if refuse_loops:
                raise
            found, bound = search_with_negative_cycles(search, flows, curves)
        gain = flows.volume[found.pair] * (least[found.pair] - path_costs(found, unit_cost, least))
        above = cost - least[flows.pair]
        gap = dot(flows.per_hour, above)
        forecast = SearchForecast(gap - excess)
        if self.pricing:
            change = unit_cost - self.pricing.unit_cost
            forecast = self.pricing.forecast.after(search.graph, flows.load, change, gap - excess)
        if len(found.pair):
            flows = flows.only((above <= _SPARE * np.abs(cost)) | (flows.per_hour > 0))
            flows = flows.with_paths(found, _columns_to_keep(gain, min(excess, goal)))
        return type(self)(flows, flows.load, PricingResult(unit_cost, gap, max(gap, bound), forecast))


def _columns_to_keep(gain: Floats, imbalance: float) -> Indices:
    """The paths that are no trifle, given the $/h that each offers and those that the balance has left.

    Near an equilibrium most new paths only combine known stretches of road, and gain no more than those are
    out of balance. They count in the gap, but to keep them would slow every later balance.
    """
    rising = np.sort(np.maximum(gain, 0))
    summed = np.cumsum(rising)
    trifles = np.searchsorted(summed, max(_NEGLIGIBLE * summed[-1], imbalance))
    least = 0.999 * np.append(rising, np.inf)[trifles]  # so that rounding does not part equal gains
    return np.flatnonzero(gain >= least).astype(np.uint32)
