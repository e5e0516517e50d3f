"""Separable quadratic programs, and the two libraries that solve them."""

from dataclasses import dataclass

import clarabel
import numpy as np
import piqp
from scipy import sparse

from gridlane_ipso.market.draft import Rules
from gridlane_ipso.network.flows import summed
from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.deadline import check_deadline, seconds_left
from gridlane_shared.errors import SolverError
from gridlane_shared.sparse import assembled

_MOST_DENSE = 64
"""Up to so many unknowns and rows, making sparse matrices takes longer than the solve."""

_RAY_ERROR = 1e-7
"""As a share of a ray's size: keeps the solver's rounding from passing for a profit, or for a broken row."""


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
    """Minimise ``quadratic . x^2 + linear . x`` within the bounds on x and the rows."""

    quadratic: Floats
    linear: Floats
    lower: Floats
    upper: Floats
    rows: Rules

    def matrix(self, chosen: Bools) -> sparse.csc_matrix:
        """The chosen rows."""
        rows, kept = self.rows, chosen[self.rows.row]
        entries = (np.cumsum(chosen) - 1)[rows.row[kept]], rows.column[kept], rows.factor[kept]
        return sparse.csc_matrix(assembled((int(chosen.sum()), len(self.linear)), entries))

    def dense_matrix(self, chosen: Bools) -> Floats:
        """The same as a plain array."""
        rows, size = self.rows, len(self.linear)
        cells = summed(rows.row * size + rows.column, rows.factor, len(rows) * size)
        return np.asfortranarray(cells.reshape(len(rows), size)[chosen])

    def is_unbounded_ray(self, ray: Floats) -> bool:
        """Whether the cost falls along the part of a direction that no bound stops, and no row stops it."""
        ray = ray * (np.isinf(np.where(ray > 0, self.upper, self.lower)) & (self.quadratic == 0))
        moved, rounding = self.rows.values(ray), _RAY_ERROR * np.abs(ray).max(initial=0.0)
        stopped = np.isfinite(np.where(moved > 0, self.rows.most, self.rows.least)) & (
            np.abs(moved) > rounding
        )
        return bool(self.linear @ ray < -_RAY_ERROR * np.abs(self.linear) @ np.abs(ray) and not stopped.any())

    def hessian(self) -> sparse.csc_matrix:
        """The cost's second derivatives."""
        size = len(self.linear)
        each = np.arange(size + 1, dtype=np.int32)
        return sparse.csc_matrix((2 * self.quadratic, each[:-1], each), (size, size))


@dataclass(frozen=True, eq=False)
class Answer:
    """A solver's last iterate, which is yet to be checked."""

    x: Floats
    row_prices: Floats
    """Above zero at a row's upper limit: the cost falls by this much for each unit that the row is raised."""
    infeasible: bool = False
    """The solver claims that there is no x, and that `row_prices` are the proof."""


def solve_piqp(program: Program) -> Answer | None:
    """The quick solver. When it gives no answer, that proves nothing."""
    check_deadline()
    small = len(program.linear) + len(program.rows) <= _MOST_DENSE
    solver = piqp.DenseSolver() if small else piqp.SparseSolver()
    settings = solver.settings
    settings.eps_abs, settings.eps_rel = 1e-9, 1e-13
    settings.eps_duality_gap_abs, settings.eps_duality_gap_rel = 1e-9, 1e-13
    settings.max_iter = 80
    rows = program.rows
    equal = rows.least == rows.most
    matrix = program.dense_matrix if small else program.matrix
    hessian = np.diag(2 * program.quadratic).T if small else program.hessian()
    equalities = (matrix(equal), rows.most[equal])
    ranges = (matrix(~equal), rows.least[~equal], rows.most[~equal])
    solver.setup(hessian, program.linear, *equalities, *ranges, program.lower, program.upper)
    if solver.solve() not in (piqp.PIQP_SOLVED, piqp.PIQP_MAX_ITER_REACHED):
        return None
    found, prices = solver.result, np.zeros(len(rows))
    prices[equal], prices[~equal] = found.y, found.z_u - found.z_l
    return Answer(np.array(found.x), prices)


def solve_clarabel(program: Program) -> Answer | None:
    """The sure solver. It raises `UnboundedError` if its ray of falling cost passes the check."""
    check_deadline()
    rows, size = program.rows, len(program.linear)
    equal = rows.least == rows.most
    equalities = int(equal.sum())
    limited = sparse.vstack([sparse.eye_array(size), program.matrix(~equal)])
    limits = np.concatenate([program.upper, rows.most[~equal], -program.lower, -rows.least[~equal]])
    finite = np.isfinite(limits)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.direct_solve_method = "qdldl"
    settings.iterative_refinement_max_iter, settings.iterative_refinement_stop_ratio = 30, 1.5
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-12
    settings.time_limit = seconds_left()
    found = clarabel.DefaultSolver(
        program.hessian(),
        program.linear,
        sparse.vstack(
            [program.matrix(equal), sparse.vstack([limited, -limited], format="csr")[finite]], format="csc"
        ),
        np.concatenate([rows.most[equal], limits[finite]]),
        [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(int(finite.sum()))],
        settings,
    ).solve()
    check_deadline()
    if str(found.status).endswith("DualInfeasible"):
        if program.is_unbounded_ray(np.array(found.x)):
            raise UnboundedError("The cost of the dispatch falls without end.")
        return None
    duals, sides = np.array(found.z), np.zeros(len(limits))
    sides[finite] = duals[equalities:]
    prices = np.zeros(len(rows))
    prices[equal], prices[~equal] = duals[:equalities], np.subtract(*sides.reshape(2, -1))[size:]
    return Answer(np.array(found.x), prices, infeasible=str(found.status).endswith("PrimalInfeasible"))
