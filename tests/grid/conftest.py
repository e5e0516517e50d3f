import pytest

from gridlane_ipso.market import ptdf_solver
from gridlane_ipso.market.solver import MarketSolver


@pytest.fixture
def method(request, monkeypatch):
    """Lets only one way of solving answer, so that no other can cover for it."""
    if request.param == "interior":
        monkeypatch.setattr(ptdf_solver, "_WORK_PER_UNKNOWN", 10**9)
    if request.param == "whole":
        monkeypatch.setattr(ptdf_solver.PtdfSolver, "clearings", lambda self, watchlist: [None])
    else:
        monkeypatch.setattr(MarketSolver, "_attempts", lambda self, market: [self.try_clear(market)])
