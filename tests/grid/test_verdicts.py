"""No solver's verdict is believed without a check."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from gridlane_ipso.market import backends, ptdf_solver
from gridlane_ipso.market.grid import Grid
from gridlane_ipso.market.lp import LinearProgram
from gridlane_ipso.market.solver import MarketSolver
from tests.grid.builders import INF, generator, grid, line


def clear(model):
    return MarketSolver().clear(Grid(model).market(np.zeros((0, 1))))


@pytest.mark.parametrize("status", ["PrimalInfeasible", "DualInfeasible", "Solved"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_false_verdict_passes_the_market_to_the_next_solver(monkeypatch, status, sign):
    def liar(hessian, linear, matrix, limits, *_):
        found = SimpleNamespace(status=status, x=sign * np.ones(len(linear)), z=sign * np.ones(len(limits)))
        return SimpleNamespace(solve=lambda: found)

    monkeypatch.setattr(ptdf_solver.PtdfSolver, "clearings", lambda self, watchlist: [None])
    monkeypatch.setattr(backends.clarabel, "DefaultSolver", liar)
    model = grid([0, 70], [line(0, 1, limit=50)], [generator(0, 20), generator(1, 30, most=INF)])
    assert clear(model).cost == approx(50 * 20 + 20 * 30)


@pytest.mark.parametrize("size", [1e-3, 1, 1e3])
def test_true_verdicts_pass_their_checks(size):
    short = grid([0, 70 * size], [line(0, 1, limit=50 * size)], [generator(0, 20, most=INF)])
    cut_off = grid([0, size], [], [generator(0, 20)])
    for model in (short, cut_off):
        with pytest.raises(backends.InfeasibleError):
            clear(model)
    endless = [generator(0, 20, most=INF), generator(1, 30, least=-INF)]
    with pytest.raises(backends.UnboundedError):
        clear(grid([0, size], [line(0, 1)], endless))


@pytest.mark.parametrize("lie", ["cost", "row"])
def test_a_false_optimum_of_a_linear_program_is_refused(lie):
    program = LinearProgram(np.array([1.0, 2.0]), np.zeros(2), np.full(2, 5.0))
    program.add_rows(np.ones((1, 2)), np.array([6.0]), np.array([INF]))
    assert program.solve() == approx([5, 1])
    # HiGHS now solves another program than the one that was asked.
    if lie == "cost":
        program._highs.changeColCost(0, 3.0)
    else:
        program._highs.changeRowBounds(0, 4.0, INF)
    with pytest.raises(backends.NoAnswerError, match="checked"):
        program.solve()
