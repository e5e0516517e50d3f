import pytest

from gridlane_ipso.market import methods
from gridlane_ipso.market.solver import MarketSolver


@pytest.fixture
def method(request, monkeypatch):
    """Lets only one way of solving answer, so that no other can cover for it."""
    if request.param == "interior":
        monkeypatch.setattr(methods, "_WORK_PER_UNKNOWN", 10**9)
    if request.param == "whole":
        monkeypatch.setattr(methods.QuickMethod, "clearings", lambda self, watchlist: [None])
    else:
        monkeypatch.setattr(MarketSolver, "_attempts", lambda self, market: [self.try_clear(market)])
