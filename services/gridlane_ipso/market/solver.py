"""Clearing markets: the quickest form first, and a surer one whenever its answer fails the check."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from gridlane_ipso.market.backends import InaccurateError, InfeasibleError, solve_clarabel, solve_piqp
from gridlane_ipso.market.forms import Backend, Forms
from gridlane_ipso.market.market import Clearing, Market
from gridlane_ipso.market.methods import QuickMethod
from gridlane_ipso.market.threads import one_blas_thread
from gridlane_ipso.market.watchlist import Watchlist
from gridlane_ipso.network.rows import INTACT, LineRows
from gridlane_shared.arrays import Bools

_ROWS_PER_PASS = 40
"""In each period."""

_FEW_ROWS = 80
"""Beyond so many, a single period with nothing to start from is solved sooner in the whole form."""

_OVERLOAD_MW = 1e-8

_FAR = 10
"""An offer is first left out if it asked more than it could earn by this many times the last mean price."""

_WORTH_LEAVING_OUT = 200

_NEAR = 0.05
"""A row stays on the watchlist while it has less room than this share of its flow."""

_LIKELY = 0.3
"""A limit that is watched in one period is also watched in those in which it has less room than this."""

_UNDER_WAY = (1e-6, 0.1)
_WORTH_DROPPING = 300
"""Rough answers bring in rows that are not needed. At such an error they leave, once, if they are so many."""


class _TooManyRowsError(Exception):
    pass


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
    costless_watchlist: Watchlist | None = None
    """The list for markets in which generation is free. That loads other lines than a dispatch does."""
    forgets: bool = True
    """Whether rows with room to spare leave the list."""

    @contextmanager
    def costless(self) -> Iterator["MarketSolver"]:
        """A solver for such markets. Their answers lie well inside the rows that shaped them, so all stay."""
        solver = MarketSolver(self.costless_watchlist or self.watchlist, forgets=False)
        yield solver
        self.costless_watchlist = solver.watchlist

    @one_blas_thread()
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

    @one_blas_thread()
    def try_clear(self, market: Market) -> Clearing | None:
        """The optimum if the quick solver finds it. This spends no time on proving that there is none."""
        clearing = None if market.limits.contradictory else self._clear_quickly(market)
        return clearing if clearing and clearing.error <= self.precise else None

    def _attempts(self, market: Market) -> Iterator[Clearing | None]:
        yield self._clear_quickly(market)
        forms = Forms(market)
        yield self._clear_whole(forms, solve_clarabel)
        yield self._generate_rows(QuickMethod(forms, None, self.precise, any_size=True).clearings)
        yield self._clear_whole(forms, solve_piqp)

    def _clear_whole(self, forms: Forms, backend: Backend) -> Clearing | None:
        return self._generate_rows(lambda watchlist: [forms.solve_whole(watchlist, backend)], whole=True)

    def _clear_quickly(self, market: Market) -> Clearing | None:
        """The check covers every offer, so it shows when one that was left out is needed after all."""
        last = self.last
        if last and (asleep := _far_too_dear(market, last)) is not None:
            clearing = self._generate_rows(QuickMethod(Forms(market, asleep), last, self.precise).clearings)
            if clearing and clearing.error <= self.precise:
                return clearing
        forms = Forms(market)
        if not last and market.load_mw.shape[1] == 1 and not market.limits.outages:
            try:
                return self._generate_rows(
                    QuickMethod(forms, None, self.precise).clearings, most_rows=_FEW_ROWS
                )
            except _TooManyRowsError:
                clearing = self._clear_whole(forms, solve_piqp)
                if clearing is None or clearing.error <= self.precise:
                    return clearing
        return self._generate_rows(QuickMethod(forms, self.last, self.precise).clearings)

    def _generate_rows(
        self,
        solve: Callable[[Watchlist], Iterable[Clearing | None]],
        *,
        whole: bool = False,
        most_rows: float = np.inf,
    ) -> Clearing | None:
        """Add broken rows to the watchlist until none is left. The whole form has the intact grid's."""
        watchlist, may_drop = self.watchlist, self.forgets
        while True:
            clearing = None
            for clearing in solve(watchlist):
                if clearing is None:
                    continue
                new = _worst_unwatched(clearing, watchlist.rows)
                new = new[new.outage != INTACT] if whole else new
                fewer = _without_roomy(clearing) if may_drop and clearing.rough else None
                if fewer is None and not len(new):
                    continue
                rows, may_drop = watchlist.rows if fewer is None else fewer, may_drop and fewer is None
                if len(rows) + len(new) > most_rows:
                    raise _TooManyRowsError
                rows += new
                if clearing.rough:
                    rows = _with_likely(clearing, rows, warm=self.last is not None)
                watchlist = watchlist.of(rows, clearing.market.network)
                break
            else:
                if clearing:
                    near = _nearly_met(clearing, clearing.multipliers.rows, _NEAR)
                    self.watchlist = (
                        watchlist.of(near, clearing.market.network) if self.forgets else watchlist
                    )
                    self.last = clearing
                return clearing


def _far_too_dear(market: Market, last: Clearing) -> Bools | None:
    """Offers such as shed load, which are many and seldom taken. None if there are few."""
    offers = market.offers
    if len(offers) < _WORTH_LEAVING_OUT:
        return None
    asked = offers.linear - np.append(last.lmp, np.inf)[market.cells]
    dear = (asked > _FAR * (1 + np.abs(last.lmp).mean())) & (offers.min_mw == 0) & offers.movable
    dear[market.rules.column] = False
    return dear if dear.sum() >= _WORTH_LEAVING_OUT else None


def _nearly_met(clearing: Clearing, rows: LineRows, share: float) -> LineRows:
    """The rows that have less room than this share of their flow."""
    return rows[rows.overload(clearing.flow_mw) > -share * np.abs(rows.flows(clearing.flow_mw))]


def _without_roomy(clearing: Clearing) -> LineRows | None:
    """The rows that a solve still needs, if it is well under way and can spare many."""
    rows = clearing.multipliers.rows
    if len(rows) < _WORTH_DROPPING:
        return None
    near = _nearly_met(clearing, rows, _LIKELY)
    worth_it = len(rows) - len(near) >= max(_WORTH_DROPPING, len(near) / 2)
    return near if worth_it and _UNDER_WAY[0] < clearing.error < _UNDER_WAY[1] else None


def _with_likely(clearing: Clearing, rows: LineRows, *, warm: bool) -> LineRows:
    """Add what tends to break as a rough clearing gets better: the same limits in other periods.

    After a `warm` start the flows are nearly final, so the lines that are nearly full count too.
    """
    limits, flow_mw = clearing.market.limits, clearing.flow_mw
    rows += _nearly_met(clearing, limits.in_every_period(rows), _LIKELY)
    if warm:
        room_mw = np.minimum(limits.most_mw - flow_mw, flow_mw - limits.least_mw)
        rows += limits.intact((room_mw >= 0) & (room_mw < _NEAR * np.abs(flow_mw)))
    return rows[np.unique(rows.keys(len(flow_mw)), return_index=True)[1]]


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
