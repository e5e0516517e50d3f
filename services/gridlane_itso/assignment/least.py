"""The least bill that drivers could run up, whatever their trips then took in time."""

import numpy as np

from gridlane_itso.assignment.kernels.columns import add_loads
from gridlane_itso.assignment.paths import every_path
from gridlane_itso.assignment.search.pairs import PathSearch
from gridlane_itso.assignment.threads import spread
from gridlane_shared.arrays import Floats

_TIE_BREAK = 1e-10
"""What is added to each weight and charged for a km, so that no plan wastes what is free."""


def least_demand_mw(search: PathSearch, weights: Floats) -> Floats:
    """The MW by point and period with the least weighted sum. Raises `EndlessLoopError` if it has none."""
    graph, demand_mw = search.graph, np.zeros(weights.shape)
    if not graph.model.has_batteries:
        return demand_mw
    scale = np.abs(weights).max(axis=0, initial=0)
    weights = weights / np.where(scale, scale, 1) + _TIE_BREAK
    alike: dict[bytes, list[int]] = {}
    for period in graph.likeness.twin:
        alike.setdefault(weights[:, period].tobytes(), []).append(period)

    def fill_in(periods: list[int]) -> None:
        unit_cost = np.zeros(graph.resources)
        unit_cost[graph.points] = weights[:, periods[0]]
        unit_cost[graph.links] = _TIE_BREAK * graph.km / (graph.km.max() or 1)
        wanted = np.any([graph.per_hour(period) > 0 for period in periods], axis=0)
        found = search.cheaper_paths(unit_cost, np.where(wanted, np.inf, -np.inf))
        order = every_path(found)[np.argsort(found.pair, kind="stable")]
        for period in periods:
            load = np.zeros(graph.resources)
            add_loads(found, order, graph.per_hour(period)[found.pair[order]], load)
            demand_mw[:, period] = graph.demand_mw(load)

    spread(fill_in, list(alike.values()), search.threads)
    return demand_mw
