"""Solving by row generation: the PTDF form first, and a surer solver whenever an answer fails the check."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from gridlane_ipso.market.backends import InaccurateError, InfeasibleError, solve_clarabel, solve_piqp
from gridlane_ipso.market.formulations import Backend, Formulations
from gridlane_ipso.market.market import Clearing, Market
from gridlane_ipso.market.ptdf_solver import PtdfSolver
from gridlane_ipso.market.watchlist import Watchlist, with_likely_rows, without_idle_rows
from gridlane_ipso.network.rows import INTACT
from gridlane_shared.arrays import Bools

_FEW_ROWS = 80
"""Beyond so many, a single period with nothing to start from is solved sooner in the angle form."""

_FAR = 10
"""An offer is first left out if it asked more than it could earn by this many times the last mean price."""

_WORTH_LEAVING_OUT = 200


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
        clearing = None if market.limits.contradictory else self._clear_ptdf_form(market)
        return clearing if clearing and clearing.error <= self.precise else None

    def _attempts(self, market: Market) -> Iterator[Clearing | None]:
        yield self._clear_ptdf_form(market)
        forms = Formulations(market)
        yield self._clear_angle_form(forms, solve_clarabel)
        yield self._generate_rows(PtdfSolver(forms, None, self.precise, any_size=True).clearings)
        yield self._clear_angle_form(forms, solve_piqp)

    def _clear_angle_form(self, forms: Formulations, backend: Backend) -> Clearing | None:
        return self._generate_rows(
            lambda watchlist: [forms.solve_angle_form(watchlist, backend)], has_intact_rows=True
        )

    def _clear_ptdf_form(self, market: Market) -> Clearing | None:
        """The check covers every offer, so it shows when one that was left out is needed after all."""
        last = self.last
        if last and (screened := _screened_offers(market, last)) is not None:
            clearing = self._generate_rows(
                PtdfSolver(Formulations(market, screened), last, self.precise).clearings
            )
            if clearing and clearing.error <= self.precise:
                return clearing
        forms = Formulations(market)
        if not last and market.load_mw.shape[1] == 1 and not market.limits.outages:
            try:
                return self._generate_rows(
                    PtdfSolver(forms, None, self.precise).clearings, most_rows=_FEW_ROWS
                )
            except _TooManyRowsError:
                clearing = self._clear_angle_form(forms, solve_piqp)
                if clearing is None or clearing.error <= self.precise:
                    return clearing
        return self._generate_rows(PtdfSolver(forms, self.last, self.precise).clearings)

    def _generate_rows(
        self,
        solve: Callable[[Watchlist], Iterable[Clearing | None]],
        *,
        has_intact_rows: bool = False,
        most_rows: float = np.inf,
    ) -> Clearing | None:
        """Add broken rows to the watchlist until none is left. The angle form has the intact grid's."""
        watchlist, may_drop = self.watchlist, self.forgets
        while True:
            clearing = None
            for clearing in solve(watchlist):
                if clearing is None:
                    continue
                new = watchlist.most_broken(clearing)
                new = new[new.outage != INTACT] if has_intact_rows else new
                kept = without_idle_rows(clearing) if may_drop else None
                if kept is None and not len(new):
                    continue
                rows, may_drop = (watchlist.rows if kept is None else kept) + new, may_drop and kept is None
                if len(rows) > most_rows:
                    raise _TooManyRowsError
                rows = with_likely_rows(clearing, rows, warm=self.last is not None)
                watchlist = watchlist.of(rows, clearing.market.network)
                break
            else:
                if clearing:
                    self.watchlist = watchlist.nearly_binding(clearing) if self.forgets else watchlist
                    self.last = clearing
                return clearing


def _screened_offers(market: Market, last: Clearing) -> Bools | None:
    """Column screening: offers such as shed load, which are seldom taken. None if they are few."""
    offers = market.offers
    if len(offers) < _WORTH_LEAVING_OUT:
        return None
    asked = offers.linear - np.append(last.lmp, np.inf)[market.cells]
    dear = (asked > _FAR * (1 + np.abs(last.lmp).mean())) & (offers.min_mw == 0) & offers.movable
    dear[market.rules.column] = False
    return dear if dear.sum() >= _WORTH_LEAVING_OUT else None
