"""Separable quadratic programs, and the two libraries that solve them."""

from dataclasses import dataclass

import clarabel
import numpy as np
import piqp
from scipy import sparse

from gridlane_shared.arrays import Floats
from gridlane_shared.deadline import check_deadline, seconds_left
from gridlane_shared.errors import SolverError


class NoAnswerError(SolverError):
    """A program was not solved, for any reason but the time limit."""


class InaccurateError(NoAnswerError):
    """No answer passed the check."""


class InfeasibleError(NoAnswerError):
    """Nothing meets all the limits."""


class UnboundedError(NoAnswerError):
    """The cost falls without end."""


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise ``quadratic . x^2 + linear . x`` with ``equal @ x = equal_to`` and the bounds below."""

    quadratic: Floats
    linear: Floats
    lower: Floats
    upper: Floats
    equal: sparse.csc_array
    equal_to: Floats
    ranged: sparse.csc_array
    ranged_lower: Floats
    ranged_upper: Floats


@dataclass(frozen=True, eq=False)
class Answer:
    """A solver's last iterate, which is yet to be checked. Duals of limits are positive at the upper one."""

    x: Floats
    equal_prices: Floats
    """The change in cost per unit of `equal_to`."""
    bound_duals: Floats
    ranged_duals: Floats


def solve_piqp(program: Program) -> Answer | None:
    """The quick solver. When it gives no answer, that proves nothing."""
    check_deadline()
    solver = piqp.SparseSolver()
    settings = solver.settings
    settings.eps_abs, settings.eps_rel = 1e-9, 1e-13
    settings.eps_duality_gap_abs, settings.eps_duality_gap_rel = 1e-9, 1e-13
    settings.max_iter = 80
    solver.setup(
        sparse.csc_matrix(sparse.diags_array(2 * program.quadratic)),
        program.linear,
        sparse.csc_matrix(program.equal),
        program.equal_to,
        sparse.csc_matrix(program.ranged),
        program.ranged_lower,
        program.ranged_upper,
        program.lower,
        program.upper,
    )
    if solver.solve() not in (piqp.PIQP_SOLVED, piqp.PIQP_MAX_ITER_REACHED):
        return None
    found = solver.result
    return Answer(np.array(found.x), -found.y, found.z_bu - found.z_bl, found.z_u - found.z_l)


def solve_clarabel(program: Program) -> Answer:
    """The sure solver. It raises an error where it can prove that there is no answer."""
    check_deadline()
    size, equalities = len(program.linear), len(program.equal_to)
    limited = sparse.vstack([sparse.eye_array(size), program.ranged])
    limits = np.concatenate([program.upper, program.ranged_upper, -program.lower, -program.ranged_lower])
    finite = np.isfinite(limits)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.direct_solve_method = "qdldl"
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-12
    settings.time_limit = seconds_left()
    found = clarabel.DefaultSolver(
        sparse.diags_array(2 * program.quadratic, format="csc"),
        program.linear,
        sparse.vstack(
            [program.equal, sparse.vstack([limited, -limited], format="csr")[finite]], format="csc"
        ),
        np.concatenate([program.equal_to, limits[finite]]),
        [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(int(finite.sum()))],
        settings,
    ).solve()
    check_deadline()
    if str(found.status).endswith("PrimalInfeasible"):
        raise InfeasibleError("No dispatch meets the grid's limits.")
    if str(found.status).endswith("DualInfeasible"):
        raise UnboundedError("The cost of the dispatch falls without end.")
    duals, sides = np.array(found.z), np.zeros(len(limits))
    sides[finite] = duals[equalities:]
    signed = np.subtract(*sides.reshape(2, -1))
    return Answer(np.array(found.x), -duals[:equalities], signed[:size], signed[size:])
