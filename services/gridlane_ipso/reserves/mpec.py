"""Appendix A: how far the multipliers of a dispatch can lie from given ones, over all demands in the box.

This MPEC becomes a mixed-integer program through the KKT conditions of (15), with a big-M switch for each
limit (Fortuny-Amat and McCarl, 1981). One solve finds each multiplier's extreme. The multipliers of all
servable demands form one connected set, so if no extreme reaches the big-M cap, then none lies beyond it.
"""

import cvxpy as cp
import numpy as np

from gridlane_ipso.market.grid import Grid
from gridlane_ipso.network.flows import at_buses
from gridlane_ipso.network.limits import Multipliers
from gridlane_ipso.reserves.polytope import Polytope
from gridlane_ipso.reserves.uncertainty import Box, Uncertainty
from gridlane_shared.arrays import Floats
from gridlane_shared.deadline import check_deadline, seconds_left
from gridlane_shared.errors import Problem, RequestError
from gridlane_shared.wire import AGREED_MW

_MOST_BUSES = 300
_MOST_SWITCHES = 100
_MOST_WORK = 600
"""The most switches times line multipliers, each of which takes a solve."""

_MOST_NODES = 3000
_ROUNDING = 1e-5
"""The share, and the $/MWh, that are added for the solver's error."""

_CAP_MARKUPS = (10, 100, 1000)
"""The caps that are tried, as multiples of the dearest generator's price."""


def farthest_multipliers(grid: Grid, box: Box, start: Multipliers) -> float:
    """A bound on ``|(γ, μ) - start|`` for every demand that the grid serves with `AGREED_MW` to spare.

    At the very edge of what the grid can serve the multipliers have no bound, and beyond it there are none.
    """
    if grid.network.bus_count > _MOST_BUSES or 2 * grid.offers.movable.sum() > _MOST_SWITCHES:
        raise _refusal("this grid is too large for the paper's bound")
    if len(grid.rules) or len(grid.connections.growing):
        raise _refusal("the paper's bound does not cover storage, DC lines or building")
    conditions = _KktConditions(grid, box)
    for markup in _CAP_MARKUPS:
        distance = conditions.farthest(start, cap=markup * grid.top_price)
        if distance is not None:
            return distance + _ROUNDING * (1 + distance)
    raise _refusal("this grid has too little room to spare for the paper's bound")


class _KktConditions:
    """The dispatch in the form (15), with only the sides of lines that can bind."""

    def __init__(self, grid: Grid, box: Box) -> None:
        network, offers = grid.network, grid.bounded_offers()
        self._grid, self._offers = grid, offers[offers.movable]
        self._islands = np.unique(network.island[self._offers.bus])
        if not len(self._islands):
            raise _refusal("the paper's bound needs a generator that can move")

        polytope = Polytope(Uncertainty(box, 0.0, 0.0))
        limit_mw = np.append(box.max_flow_mw, -box.min_flow_mw)
        most_mw = polytope.most(np.vstack([polytope.flow_swings, -polytope.flow_swings]))
        most_mw += np.append(box.middle_flow_mw, -box.middle_flow_mw)
        sides = np.flatnonzero(most_mw > limit_mw - 1e-6)
        if len(sides) * (len(sides) + 2 * len(self._offers)) > _MOST_WORK:
            raise _refusal("this grid is too large for the paper's bound")
        self._lines = np.unique(sides % network.line_count)
        self._signs = (self._lines[:, None] == sides % network.line_count) * np.where(
            sides < network.line_count, 1, -1
        )
        """Folds the multipliers of the sides into one for each line."""
        self._most_room_mw = (limit_mw + np.roll(most_mw, network.line_count))[sides]

        factors = network.shift_factors(np.arange(network.line_count))
        self._factors = np.vstack([factors, -factors])[sides]
        self._idle_room_mw = (limit_mw - np.append(network.idle_flow_mw, -network.idle_flow_mw))[sides]
        fixed_mw = np.where(offers.movable, 0.0, offers.min_mw)
        self._fixed_mw = network.by_bus(offers.bus, fixed_mw) - grid.own_load_mw[:, 0]

    def farthest(self, start: Multipliers, cap: float) -> float | None:
        """The bound, or None if a multiplier reaches the cap."""
        multipliers, limits = self._model(cap)
        direction = cp.Parameter(multipliers.size)
        problem = cp.Problem(cp.Minimize(-direction @ multipliers), limits)

        def most(weights: Floats) -> float:
            direction.value = weights
            return -_proven_minimum(problem)

        islands = np.ones(len(self._islands), dtype=bool)
        low, high = np.zeros(multipliers.size), np.zeros(multipliers.size)
        for sign, extremes in ((-1, low), (1, high)):
            for index in np.flatnonzero(np.append(islands, (self._signs == sign).any(axis=1))):
                extremes[index] = sign * most(sign * np.eye(multipliers.size)[index])
                if abs(extremes[index]) > 0.99 * cap:
                    return None
        lines = start.rows.on_flows(start.lines, (self._grid.network.line_count, 1))
        first = np.append(start.energy[self._islands], lines[self._lines])
        # Between its extremes each square lies below its chord, and the chords sum to a linear objective.
        squares = most(low + high - 2 * first) + float(first @ first - low @ high)
        return float(np.sqrt(max(squares, 0.0)))

    def _model(self, cap: float) -> tuple[cp.Expression, list[cp.Constraint]]:
        grid, offers = self._grid, self._offers
        demand_mw = cp.Variable(len(grid.point_bus), bounds=[0, grid.connections.most_mw[:, 0]])
        output_mw, room_mw, limits = self._operation(demand_mw)
        in_island = self._islands[:, None] == grid.network.island[offers.bus]

        _, spare_room_mw, spare_limits = self._operation(demand_mw)
        limits += [
            *spare_limits,
            spare_room_mw >= AGREED_MW,
            in_island @ (offers.max_mw - output_mw) >= AGREED_MW,
            in_island @ (output_mw - offers.min_mw) >= AGREED_MW,
        ]

        energy = cp.Variable(len(self._islands), bounds=[-cap, cap])
        rent_cap = grid.top_price + cap * (1 + np.abs(self._factors[:, offers.bus]).sum(axis=0))
        span_mw = offers.max_mw - offers.min_mw
        lines = _multiplier(room_mw, self._most_room_mw, cap, limits)
        at_max = _multiplier(-output_mw + offers.max_mw, span_mw, rent_cap, limits)
        at_min = _multiplier(output_mw - offers.min_mw, span_mw, rent_cap, limits)
        lmp = in_island.T @ energy - self._factors[:, offers.bus].T @ lines
        limits.append(cp.multiply(2 * offers.quadratic, output_mw) + offers.linear + at_max - at_min == lmp)
        return cp.hstack([energy, self._signs @ lines]), limits

    def _operation(self, demand_mw: cp.Variable) -> tuple[cp.Variable, cp.Expression, list[cp.Constraint]]:
        """Outputs that meet a demand, the room that they leave on each side of a line, and the balance."""
        grid, network, offers = self._grid, self._grid.network, self._offers
        output_mw = cp.Variable(len(offers), bounds=[offers.min_mw, offers.max_mw])
        injection_mw = (
            self._fixed_mw
            + at_buses(offers.bus, network.bus_count) @ output_mw
            - at_buses(grid.point_bus, network.bus_count) @ demand_mw
        )
        balance = at_buses(network.island, network.island_count) @ injection_mw == 0
        return output_mw, self._idle_room_mw - self._factors @ injection_mw, [balance]


def _multiplier(
    slack: cp.Expression, most_slack: Floats, cap: Floats | float, limits: list[cp.Constraint]
) -> cp.Variable:
    """The multiplier of ``slack >= 0``. Adds the limits that keep one of the two at zero."""
    multiplier, binds = cp.Variable(slack.size, nonneg=True), cp.Variable(slack.size, boolean=True)
    limits += [slack >= 0, slack <= cp.multiply(most_slack, 1 - binds), multiplier <= cp.multiply(cap, binds)]
    return multiplier


def _proven_minimum(problem: cp.Problem) -> float:
    """The solver's bound, which holds even where its best answer is not yet optimal.

    If no multipliers lie within the cap, they all lie beyond it, and there is no bound.
    """
    check_deadline()
    options = {"mip_feasibility_tolerance": 1e-8, "mip_max_nodes": _MOST_NODES, "time_limit": seconds_left()}
    data, chain, _ = problem.get_problem_data(cp.HIGHS)
    found = chain.solve_via_data(problem, data, solver_opts=options)
    check_deadline()
    if found["model_status"] == "kInfeasible":
        return -np.inf
    if found["model_status"] != "kOptimal":
        raise _refusal("this grid is too large for the paper's bound")
    return float(found["info"].mip_dual_bound)


def _refusal(cause: str) -> RequestError:
    return RequestError(Problem(cause, 'Use the bound "observed"'))
