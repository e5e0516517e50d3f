"""Clearing markets: the quickest form first, and a surer one whenever its answer fails the check."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from gridlane_ipso.market.backends import InaccurateError, InfeasibleError, solve_clarabel
from gridlane_ipso.market.forms import Forms
from gridlane_ipso.market.market import Clearing, Market
from gridlane_ipso.market.methods import QuickMethod
from gridlane_ipso.market.watchlist import Watchlist
from gridlane_ipso.network.rows import INTACT, LineRows

_ROWS_PER_PASS = 40
"""In each period."""

_OVERLOAD_MW = 1e-8

_NEAR = 0.05
"""A row stays on the watchlist while it has less room than this share of its flow."""


@dataclass
class MarketSolver:
    """Clears one market after another on a network, and remembers which limits to watch."""

    watchlist: Watchlist = field(default_factory=Watchlist)
    last: Clearing | None = None
    """The latest clearing, from which the next one starts."""
    precise: float = 1e-10
    """An answer with no more `Clearing.error` than this is taken at once."""
    tolerable: float = 1e-7
    """If none is precise, the best is taken, unless it is worse than this."""

    def clear(self, market: Market) -> Clearing:
        """The optimum. Raises a kind of `NoAnswerError` without one."""
        if market.limits.contradictory:
            raise InfeasibleError("A line's rating and angle limits leave it no flow.")
        found: list[Clearing] = []
        for clearing in filter(None, self._attempts(market)):
            found.append(clearing)
            if clearing.error <= self.precise:
                break
        best = min(found, key=lambda clearing: clearing.error, default=None)
        if best is None or best.error > self.tolerable:
            raise InaccurateError("No solver reached a dispatch that passes the optimality check.")
        return best

    def try_clear(self, market: Market) -> Clearing | None:
        """The optimum if the quick solver finds it. This spends no time on proving that there is none."""
        clearing = None if market.limits.contradictory else self._clear_quickly(Forms(market))
        return clearing if clearing and clearing.error <= self.precise else None

    def _attempts(self, market: Market) -> Iterator[Clearing | None]:
        forms = Forms(market)
        yield self._clear_quickly(forms)
        yield self._generate_rows(
            lambda watchlist: [forms.solve_whole(watchlist, solve_clarabel)], whole=True
        )

    def _clear_quickly(self, forms: Forms) -> Clearing | None:
        return self._generate_rows(QuickMethod(forms, self.last, self.precise).clearings)

    def _generate_rows(
        self, solve: Callable[[Watchlist], Iterable[Clearing | None]], *, whole: bool = False
    ) -> Clearing | None:
        """Add broken rows to the watchlist until none is left. The whole form has the intact grid's."""
        watchlist = self.watchlist
        while True:
            clearing = None
            for clearing in solve(watchlist):
                new = _worst_unwatched(clearing, watchlist.rows) if clearing else LineRows.none()
                if clearing and len(new := new[new.outage != INTACT] if whole else new):
                    watchlist = watchlist.plus(new, clearing.market.network)
                    break
            else:
                if clearing:
                    rows, flow_mw = watchlist.rows, clearing.flow_mw
                    self.watchlist = watchlist[rows.overload(flow_mw) > -_NEAR * np.abs(rows.flows(flow_mw))]
                    self.last = clearing
                return clearing


def _worst_unwatched(clearing: Clearing, watched: LineRows) -> LineRows:
    """The list may double in a pass, so that a grid with many full lines takes few passes."""
    broken, (line_count, periods) = clearing.broken, clearing.flow_mw.shape
    if not len(broken):
        return broken
    overload_mw = broken.overload(clearing.flow_mw)
    new = (overload_mw > _OVERLOAD_MW) & ~np.isin(broken.keys(line_count), watched.keys(line_count))
    broken = broken[new][np.lexsort((-overload_mw[new], broken.period[new]))]
    rank = np.arange(len(broken)) - np.searchsorted(broken.period, broken.period)
    return broken[rank < max(_ROWS_PER_PASS, len(watched) // periods)]
