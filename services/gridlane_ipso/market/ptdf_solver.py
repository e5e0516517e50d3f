"""Choosing a solver for the PTDF form. Each gives clearings that get better."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridlane_ipso.market.backends import Answer, solve_piqp
from gridlane_ipso.market.barrier import Barrier
from gridlane_ipso.market.formulations import Formulations
from gridlane_ipso.market.interior import InteriorPoint
from gridlane_ipso.market.market import Clearing
from gridlane_ipso.market.watchlist import Watchlist

_WORK_PER_UNKNOWN = 400
_WORK_PER_PERIOD = 100_000
_WORK_PER_STEP = 300_000
"""What a step costs besides the dense rows, in multiplications: the first in PIQP, and the others in ours."""

_DENSE_SPEEDUP = 20
"""So many multiplications in dense blocks take as long as one in PIQP."""


class PtdfSolver:
    """PIQP for a small program, and the interior-point method that knows its shape for a large one."""

    def __init__(
        self, forms: Formulations, like: Clearing | None, precise: float, *, any_size: bool = False
    ) -> None:
        self._forms, self._like, self._precise = forms, like, precise
        self._any_size = any_size
        self._method: InteriorPoint | None = None
        self._barrier: Barrier | None = None
        self._watchlist = Watchlist()

    def clearings(self, watchlist: Watchlist) -> Iterator[Clearing | None]:
        """Each call goes on from the last. None, at the end, says that it gave up."""
        forms, program = self._forms, self._forms.ptdf_form(watchlist)
        if not len(forms.offers):
            yield forms.from_ptdf_form(watchlist, Answer(np.zeros(0), np.zeros(len(program.ranges()[0]))))
            return
        sparse_work = _WORK_PER_UNKNOWN * len(forms.offers)
        sparse_work += sum(len(period.columns) * len(period.least) ** 2 for period in program.periods)
        large = self._any_size or sparse_work > _WORK_PER_STEP + _WORK_PER_PERIOD * len(program.periods)
        # An unknown that is in very many rules would fill the interior-point method's band.
        if large and np.sum(np.bincount(program.rules.column) ** 2) < max(sparse_work, _WORK_PER_STEP):
            self._barrier = barrier = Barrier(program, self._barrier)
            if barrier.equations.work < _DENSE_SPEEDUP * sparse_work:
                yield from self._by_interior_point(watchlist, barrier)
                return
        self._like = self._method = None
        yield forms.from_ptdf_form(watchlist, solve_piqp(program.written_out()))

    def _by_interior_point(self, watchlist: Watchlist, barrier: Barrier) -> Iterator[Clearing | None]:
        forms, used = self._forms, self._method is not None
        if self._method:
            self._method.change_rows(barrier, forms.places(self._watchlist, watchlist))
        else:
            guess = forms.guess(watchlist, self._like) if self._like else None
            self._method = InteriorPoint(barrier, guess)
        self._watchlist = watchlist
        while True:
            clearing = forms.from_ptdf_form(watchlist, self._method.answer())
            if clearing:
                yield clearing if self._method.finished else replace(clearing, rough=True)
            if not self._method.finished:
                continue
            if clearing and clearing.error <= self._precise:
                return
            if self._method.infeasible or not (used or self._method.warm):
                yield clearing
                return
            self._method, used = InteriorPoint(barrier, None), False
