"""Solves a convex program with Clarabel, and judges each answer by its residuals and not by its status.

The conic form is ``min x'Px / 2 + c'x`` with ``Ax + s = b`` and s in a cone. The multipliers are z.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import cvxpy as cp
import numpy as np

from gridlane_shared.errors import SolverError

TOLERANCES = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-14)
"""All that arithmetic allows. The solver's tolerances are shares of the whole, of which 1 kW may be 1e-7."""
ATTEMPTS: tuple[dict[str, float], ...] = (
    {},
    {"max_step_fraction": 0.7},
    {
        "static_regularization_constant": 1e-10,
        "equilibrate_max_scaling": 1e7,
        "equilibrate_min_scaling": 1e-7,
    },
    {"max_step_fraction": 0.9, "equilibrate_enable": False},
)
"""Tried in turn. Shorter steps get past the corners at which cones stall; the others scale it anew."""
FINE_ERROR = 1e-7
"""An answer this good ends the attempts."""
MOST_ERROR = 1e-4
"""A worse one is not used. Between the two, the certificate decides."""
LEAST_TERMS = 1e-3
"""Each row is judged against its own terms, or this if they are smaller: 1 kW, for a row in MW."""
DUAL_WEIGHT, GAP_WEIGHT = 1e-2, 1e3
"""How much a share of a price, and one of the whole cost, count beside a share of an amount."""


@dataclass(frozen=True)
class _Answer:
    raw: Any
    error: float
    doubt: float
    """How far below its objective the true minimum may lie."""


def minimum(objective: cp.Expression, constraints: Sequence[cp.Constraint]) -> float | None:
    """Solve a program once."""
    return solved(posed(objective, constraints))


def posed(objective: cp.Expression, constraints: Sequence[cp.Constraint]) -> cp.Problem:
    """A program that can be solved again, cheaply, with other values of its parameters."""
    return cp.Problem(cp.Minimize(objective), [each for each in constraints if each.size])


def solved(problem: cp.Problem) -> float | None:
    """Set the unknowns, and give a lower bound on the minimum. There is none if it is proven infeasible."""
    data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts={})
    answers = []
    for options in ATTEMPTS:
        raw = chain.solve_via_data(problem, data, solver_opts=TOLERANCES | options)
        with np.errstate(all="ignore"):
            answers.append(_judged(data, raw))
            if answers[-1].error <= FINE_ERROR:
                break
            if answers[-1].error > MOST_ERROR and _is_farkas_certificate(data, raw):
                return None
    best = min(answers, key=lambda answer: answer.error)
    if best.error > MOST_ERROR:
        raise SolverError("The central program could not be solved accurately. Use the scheme admm.")
    fields = {key: getattr(best.raw, key) for key in ("x", "z", "obj_val", "solve_time", "iterations")}
    problem.unpack_results(SimpleNamespace(status="Solved", **fields), chain, inverse)
    return float(problem.value) - best.doubt


def _judged(data: dict[str, Any], raw: Any) -> _Answer:
    """The KKT residuals, row by row. An interior-point method keeps s and z inside their cones."""
    a, b, c = data["A"], data["b"], data["c"]
    x, s, z = np.array(raw.x), np.array(raw.s), np.array(raw.z)
    px = data["P"] @ x if "P" in data else np.zeros(len(x))
    primal, dual = np.abs(a @ x + s - b), np.abs(px + c + a.T @ z)
    gap = abs(x @ px + c @ x + b @ z)
    errors = (
        np.max(primal / (abs(a) @ np.abs(x) + np.abs(b) + LEAST_TERMS), initial=0),
        np.max(dual / (np.abs(px) + np.abs(c) + abs(a.T) @ np.abs(z) + LEAST_TERMS), initial=0) * DUAL_WEIGHT,
        gap / (x @ px + np.abs(c) @ np.abs(x) + 1) * GAP_WEIGHT,
    )
    return _Answer(raw, float(np.nan_to_num(np.max(errors), nan=np.inf)), float(gap + dual @ np.abs(x)))


def _is_farkas_certificate(data: dict[str, Any], raw: Any) -> bool:
    """Whether z proves that no x meets the constraints, unless it is far beyond the size of all the data."""
    z, b = np.array(raw.z), data["b"]
    return bool(np.abs(data["A"].T @ z).sum() * (np.abs(b).max(initial=0) + 1) < -(b @ z))
