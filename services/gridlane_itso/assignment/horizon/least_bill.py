"""The least bill that drivers could run up, whatever their trips then took in time."""

import numpy as np

from gridlane_itso.assignment.kernels.columns import add_loads
from gridlane_itso.assignment.kernels.layout import Columns
from gridlane_itso.assignment.paths.columns import every_path
from gridlane_itso.assignment.search.pairs import PathSearch
from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.threads import spread

_TIE_BREAK = 1e-10
"""What is added to each weight and charged for a km, so that no plan wastes what is free."""


def normalised(weights: Floats) -> Floats:
    """Weights by point, or by point and period, scaled to at most 1 and with the tie-break added."""
    scale = np.abs(weights).max(axis=0, initial=0)
    return weights / np.where(scale, scale, 1) + _TIE_BREAK


def least_bill_paths(search: PathSearch, weights: Floats, wanted: Bools) -> Columns:
    """For each wanted pair, the path that buys least under these `normalised` weights by point."""
    graph, unit_cost = search.graph, np.zeros(search.graph.resources)
    unit_cost[graph.points], unit_cost[graph.links] = weights, _TIE_BREAK * graph.km / (graph.km.max() or 1)
    return search.cheaper_paths(unit_cost, np.where(wanted, np.inf, -np.inf))


def least_demand_mw(search: PathSearch, weights: Floats) -> Floats:
    """The MW by point and period with the least weighted sum. Raises `EndlessLoopError` if it has none."""
    graph, demand_mw = search.graph, np.zeros(weights.shape)
    if not graph.model.has_batteries:
        return demand_mw
    weights = normalised(weights)
    alike: dict[bytes, list[int]] = {}
    for period in graph.similarity.twin:
        alike.setdefault(weights[:, period].tobytes(), []).append(period)

    def fill_in(periods: list[int]) -> None:
        wanted = np.any([graph.per_hour(period) > 0 for period in periods], axis=0)
        found = least_bill_paths(search, weights[:, periods[0]], wanted)
        order = every_path(found)[np.argsort(found.pair, kind="stable")]
        for period in periods:
            load = np.zeros(graph.resources)
            add_loads(found, order, graph.per_hour(period)[found.pair[order]], load)
            demand_mw[:, period] = graph.demand_mw(load)

    spread(fill_in, list(alike.values()), search.threads)
    return demand_mw
