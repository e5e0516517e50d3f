"""A cover for a grid of any size, from a decision rule that shrinks every injection alike."""

import cvxpy as cp
import numpy as np

from gridlane_ipso.reserves.affine import clarabel_options, margin_mw
from gridlane_ipso.reserves.uncertainty import Uncertainty
from gridlane_shared.arrays import Floats
from gridlane_shared.deadline import check_deadline


def shrinking_rule(uncertainty: Uncertainty, price: Floats) -> Floats | None:
    """Take back one share of every injection, add a fixed pattern, and leave the imbalance to the slack.

    The flows then shrink by that share. This program is as sparse as the network, so it suits any size.
    """
    box, network = uncertainty.box, uncertainty.box.network
    share, state = cp.Variable(bounds=[0, 1]), cp.Variable(network.outflow.shape[1])
    limits = [network.voltage_law @ state == share * network.shift]
    inside_mw = np.minimum(margin_mw(uncertainty), (box.max_flow_mw - box.min_flow_mw) / 2)
    for sign, limit_mw in ((1, box.max_flow_mw), (-1, -box.min_flow_mw)):
        lines = np.flatnonzero(np.isfinite(limit_mw))
        worst_mw = np.minimum(
            sign * box.middle_flow_mw + box.flow_radius_mw, limit_mw + uncertainty.overload_mw
        )
        if len(lines):
            limits.append(
                (1 - share) * worst_mw[lines] + sign * state[lines] <= (limit_mw - inside_mw)[lines]
            )

    imbalance_mw = np.maximum(network.by_island(box.most_mw), -network.by_island(box.least_mw))
    at_slack_mw = network.by_bus(network.slack, np.minimum(imbalance_mw, uncertainty.imbalance_mw))
    reserve_mw = (
        cp.abs(network.outflow @ state - share * box.middle_mw)
        + share * (box.most_mw - box.middle_mw)
        + (1 - share) * at_slack_mw
    )
    solved = _minimise(price @ reserve_mw, limits, margin_mw(uncertainty))
    return np.asarray(reserve_mw.value) if solved else None


def _minimise(cost: cp.Expression, limits: list[cp.Constraint], slack_mw: float) -> bool:
    """Whether an answer was found that keeps the limits to within a slack. Any such rule is a cover."""
    check_deadline()
    problem = cp.Problem(cp.Minimize(cost), limits)
    options = clarabel_options("qdldl")
    # Step by step, because `Problem.solve` warns on standard error of a status that is handled here.
    data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts=options)
    solution = chain.invert(chain.solve_via_data(problem, data, solver_opts=options), inverse)
    check_deadline()
    if solution.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        return False
    problem.unpack(solution)
    return all(np.max(limit.violation()) <= slack_mw for limit in limits)
