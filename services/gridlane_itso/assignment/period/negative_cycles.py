"""Pricing with negative cycles: prices so low that a loop of driving and charging earns money.

No path is then the cheapest, yet a run must go on: the drivers who loop fill the queues and raise the prices,
until it no longer pays.
"""

from contextlib import suppress

import numpy as np

from gridlane_itso.assignment.kernels.layout import Columns
from gridlane_itso.assignment.network.costs import Curves, dot
from gridlane_itso.assignment.paths.columns import join_columns, path_costs
from gridlane_itso.assignment.paths.flows import Flows
from gridlane_itso.assignment.search.legs import EndlessLoopError
from gridlane_itso.assignment.search.pairs import PathSearch
from gridlane_shared.arrays import Floats

_MORE_STOPS = 2
_MOST_STOPS = 24
"""A new path may have a few more stops than any in use, up to this many."""

_HALVINGS = 16
"""The rise of prices that ends all loops is sought among so many halvings of one that surely does."""


def search_with_negative_cycles(search: PathSearch, flows: Flows, curves: Curves) -> tuple[Columns, float]:
    """Cheaper paths, and a bound in $/h on how far the objective lies above its least.

    The bound comes from an exact search at prices raised until no loop pays. At the true prices a stop costs
    at most the rise times its largest option less, and only its queue limits how many that could attract.
    """
    graph, unit_cost = search.graph, curves.at(flows.load)
    raised, found = _least_rise(search, flows, unit_cost)
    cost, least = flows.costs(raised)
    path_costs(found, raised, least)
    rise, rebate = raised - unit_cost, np.zeros(graph.resources)
    most_kwh = [max(station.options_kwh) for station in graph.model.stations]
    rebate[graph.queues] = rise[graph.points][graph.station_point] * most_kwh
    gap = dot(flows.per_hour, cost - least[flows.pair])
    bound = gap + curves.conjugate_gain(rebate, flows.load) - dot(rise, flows.load)

    draws, used = flows.store.shelf.columns.draw_start, flows.path[flows.per_hour > 0]
    stops = min(int((draws[used + 1] - draws[used]).max()) // 2 + _MORE_STOPS, _MOST_STOPS)
    least = flows.costs(unit_cost)[1]
    path_costs(found, unit_cost, least)
    with suppress(EndlessLoopError):
        found = join_columns([found, search.cheaper_paths(unit_cost, flows.to_beat(least), stops)])
    return found, bound


def _least_rise(search: PathSearch, flows: Flows, unit_cost: Floats) -> tuple[Floats, Columns]:
    """Costs raised hardly more than it takes for a path to be the cheapest, and the cheaper paths there."""

    def search_at(raised: Floats) -> tuple[Floats, Columns]:
        return raised, search.cheaper_paths(raised, flows.to_beat(flows.costs(raised)[1]))

    safe, outcome, enough, too_little = search.without_detours(unit_cost), None, 0, _HALVINGS
    while too_little - enough > 1:
        halvings = (enough + too_little) // 2
        try:
            outcome, enough = search_at(unit_cost + (safe - unit_cost) / 2**halvings), halvings
        except EndlessLoopError:
            too_little = halvings
    return outcome or search_at(safe)
