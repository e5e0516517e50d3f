"""Clearing markets: the quickest form first, and a surer one whenever its answer fails the check."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gridlane_ipso.market.backends import InaccurateError, InfeasibleError, solve_clarabel, solve_piqp
from gridlane_ipso.market.forms import Forms, Watchlist
from gridlane_ipso.market.market import Clearing, Market
from gridlane_ipso.network.flows import Network
from gridlane_shared.arrays import Bools, Floats

_PRECISE = 1e-10
"""An answer with no more `Clearing.error` than this is taken at once."""

_TOLERABLE = 1e-7
"""If none is precise, the best is taken, unless it is worse than this."""

_LINES_PER_PASS = 25
_OVERLOAD_MW = 1e-8
_BINDING_PRICE = 1e-6

_NEAR = 0.05
"""A line stays on the watchlist while it has less room than this share of its flow."""


@dataclass
class MarketSolver:
    """Clears one market after another on a network, and remembers which lines to watch."""

    watchlist: Watchlist

    def clear(self, market: Market) -> Clearing:
        """The optimum. Raises a kind of `NoAnswerError` without one."""
        if (market.network.min_flow_mw > market.network.max_flow_mw).any():
            raise InfeasibleError("A line's rating and angle limits leave it no flow.")
        found: list[Clearing] = []
        for clearing in filter(None, self._attempts(market)):
            found.append(clearing)
            if clearing.error <= _PRECISE:
                break
        best = min(found, key=lambda clearing: clearing.error, default=None)
        if best is None or best.error > _TOLERABLE:
            raise InaccurateError("No solver reached a dispatch that passes the optimality check.")
        return best

    def try_clear(self, market: Market) -> Clearing | None:
        """The optimum if the quick solver finds it. This spends no time on proving that there is none."""
        clearing = self._clear_quickly(Forms(market), market)
        return clearing if clearing and clearing.error <= _PRECISE else None

    def _attempts(self, market: Market) -> Iterator[Clearing | None]:
        forms = Forms(market)
        yield self._clear_quickly(forms, market)
        yield forms.solve_whole(solve_clarabel)

    def _clear_quickly(self, forms: Forms, market: Market) -> Clearing | None:
        """Add overloaded lines to the watchlist until none is left, or until the sparse form is cheaper."""
        network, watchlist = market.network, self.watchlist
        affordable = _affordable_lines(market, len(forms.offers))
        while len(watchlist.lines) <= affordable:
            clearing = forms.solve_watched(watchlist, solve_piqp)
            if clearing is None:
                return None
            overload_mw = network.overload(clearing.flow_mw)
            overload_mw[watchlist.lines] = 0
            overloaded = np.flatnonzero(overload_mw > _OVERLOAD_MW)
            if not len(overloaded):
                self.watchlist = watchlist[_near_limits(network, clearing.flow_mw)[watchlist.lines]]
                return clearing
            worst = overloaded[np.argsort(-overload_mw[overloaded], kind="stable")[:_LINES_PER_PASS]]
            watchlist += Watchlist.of(network, worst)
        clearing = forms.solve_whole(solve_piqp)
        if clearing and clearing.error <= _TOLERABLE:
            binding = np.flatnonzero(np.abs(clearing.multipliers.lines) > _BINDING_PRICE)
            self.watchlist = Watchlist.of(network, binding[: affordable + 1])
        return clearing


def _near_limits(network: Network, flow_mw: Floats) -> Bools:
    return network.overload(flow_mw) > -_NEAR * np.abs(flow_mw)


def _affordable_lines(market: Market, unknowns: int) -> int:
    """How many dense rows take about as long to factorise as the whole sparse network."""
    return int(np.sqrt(500 * (market.network.line_count + 200) / max(unknowns, 1)))
