"""Reserves by adaptive partitioning (Postek and den Hertog, 2016; Bertsimas and Dunning, 2016).

The lower bound comes from worst cases. Each is found by mountain climbing (Konno, 1976), which alternates
between the recourse problem's duals and the pattern that is worst under them. The cover comes from cutting
the set into cells. One correction serves a whole cell if it removes the highest excess that each limit has
anywhere in the cell. A cell is cut in two while that asks much more than any one of its patterns needs.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np

from gridlane_ipso.reserves.master import ROUNDING_MW, MasterProblem
from gridlane_ipso.reserves.recourse import Correction, RecourseProblem
from gridlane_ipso.reserves.separation import LP_ERROR_MW, SeparationOracle, Slice, most_violated, weighted
from gridlane_ipso.reserves.uncertainty import Uncertainty
from gridlane_shared.arrays import Bools, Floats

MOST_WORK = 1.6e10
"""In the programs' own count: under a minute. Unlike a limit on time, it gives the same result always."""

_GOOD_RATIO = 1.24
_POLISHING_WORK = 3e8
_FINE_RATIO = 1.01
"""A cover is brought within the good ratio of the bound, and within the fine one while that is quick."""
_KEPT = (0.7, 0.88)
"""The share of the way from bound to cover that one narrowing leaves: at first, and once work runs short."""

_HELD = (0.5, 0.7, 0.8, 0.9)
"""The shares of a first cover from which its cells are corrected anew, in turn."""

_MOST_TWO_WAY_LINES = 16
"""Each line that can be overloaded both ways may double the cells, so with more they are not tried."""

_CLIMBS = 8
_PATIENCE = 80
"""The search for worst cases ends after this many starts in a row that raise the lower bound too little."""
_LITTLE = 1e-3
_SLACK_MW = 1e-6
_SAME_MW = 1e-3
"""A cover this near to its bound is as good as the solver's rounding allows."""
_NEAR = 3.0
"""A cut parts the patterns that come within this many times the violations' bound of a cell's highest."""


@dataclass(eq=False)
class _Cell:
    part: Slice
    ceiling_mw: Floats
    """By limit, an excess that no pattern in the cell passes."""
    reached: Bools
    """Where some pattern is known to reach the ceiling."""
    used_mw: Floats | None = None
    """By bus, the reserves that its correction takes."""


class _OutOfWork(Exception):
    pass


class AdaptivePartition:
    """Raises the lower bound in `master`, and finds covers that come ever nearer to it."""

    def __init__(self, uncertainty: Uncertainty, master: MasterProblem) -> None:
        self._master, self._oracle = master, SeparationOracle(uncertainty)
        self._recourse = RecourseProblem(self._oracle, master.price)
        ceiling_mw = self._oracle.ceiling_mw
        self._whole = _Cell(Slice(), ceiling_mw.copy(), np.zeros(len(ceiling_mw), dtype=bool))
        self._near_mw = _NEAR * float(ceiling_mw.max())
        self._most_work = MOST_WORK
        self._cells: list[_Cell] = []
        self.cover_mw: Floats | None = None

    @property
    def is_good(self) -> bool:
        """Whether the cover is near enough to the lower bound to need no more work."""
        return self._within(_GOOD_RATIO)

    @property
    def is_fine(self) -> bool:
        """Whether it is so near that even quick work would be wasted."""
        return self._within(_FINE_RATIO)

    def offer(self, reserve_mw: Floats | None) -> None:
        """Take a cover, if there is one and it is the cheapest so far."""
        price = self._master.price
        if reserve_mw is not None and (self.cover_mw is None or price @ reserve_mw < price @ self.cover_mw):
            self.cover_mw = reserve_mw

    def start(self) -> None:
        """Find a lower bound and a first cover."""
        with self._working_until(MOST_WORK / 2):
            self._keep_all_that_can_break()
            self._find_worst_cases()
        lines = self._whole.ceiling_mw[self._oracle.balances :].reshape(2, -1)
        if (lines.sum(axis=0) > 0).sum() > _MOST_TWO_WAY_LINES:
            return
        with self._working_until(MOST_WORK):
            self._cells = self._first_partition()
            self._offer_cells()
            for held in _HELD:
                if self.is_fine or not self._reuse_reserves(held):
                    break
                self._offer_cells()

    def narrow(self) -> None:
        """Bring the two nearer to each other, for as long as the work allows."""
        with self._working_until(MOST_WORK):
            while self._cells and not self.is_fine:
                if self.is_good:
                    self._most_work = _POLISHING_WORK
                kept = _KEPT[self._work > MOST_WORK / 3]
                before_mw = _used_mw(self._cells)
                self._cells = self._narrowed(self._cells, before_mw, kept)
                self._offer_cells()
                if np.array_equal(before_mw, _used_mw(self._cells)):
                    break

    def _offer_cells(self) -> None:
        used_mw = _used_mw(self._cells)
        self.offer(used_mw + ROUNDING_MW * (used_mw > LP_ERROR_MW))

    def _within(self, ratio: float) -> bool:
        price, least_mw = self._master.price, self._master.cheapest_mw
        return self.cover_mw is not None and bool(
            price @ self.cover_mw <= ratio * price @ least_mw + _SAME_MW
        )

    @contextmanager
    def _working_until(self, work: float) -> Iterator[None]:
        self._most_work = work
        with suppress(_OutOfWork):
            yield

    @property
    def _work(self) -> int:
        return sum(part.program.work for part in (self._master, self._oracle, self._recourse))

    def _spend(self) -> None:
        if self._work > self._most_work:
            raise _OutOfWork

    def _keep_all_that_can_break(self) -> None:
        """Lines that no pattern overloads stay out, unless a correction would."""
        whole = self._whole
        for limit in np.flatnonzero(whole.ceiling_mw > 0).tolist():
            self._lower_ceiling(whole, limit)
        broken = np.setdiff1d(np.flatnonzero(whole.ceiling_mw > 0), self._recourse.listed)
        if len(broken):
            self._recourse.add_limits(broken)

    def _lower_ceiling(self, cell: _Cell, limit: int) -> bool:
        """Bring a ceiling down to what some pattern reaches. Says whether it moved."""
        if cell.reached[limit]:
            return False
        self._spend()
        excess_mw = self._oracle.worst(self._oracle.only(limit), cell.part)
        cell.reached |= excess_mw >= cell.ceiling_mw - LP_ERROR_MW
        if cell.reached[limit]:
            return False
        cell.ceiling_mw[limit], cell.reached[limit] = excess_mw[limit] + LP_ERROR_MW, True
        return True

    def _lower_ceilings(self, cell: _Cell, weights: Floats) -> bool:
        return sum(self._lower_ceiling(cell, limit) for limit in np.flatnonzero(weights > 0).tolist()) > 0

    # The lower bound

    def _find_worst_cases(self) -> None:
        """Climb from each limit alone, and then from mixes of the weights that have led somewhere."""
        random, master = np.random.default_rng(0), self._master
        starts = (self._oracle.only(limit) for limit in self._recourse.listed.tolist())
        fruitful = [weights for start in starts if (weights := self._mountain_climb(start)) is not None]
        idle = 0
        while fruitful and idle < min(_PATIENCE, len(fruitful)):
            one, other = (fruitful[place] for place in random.integers(len(fruitful), size=2))
            before, start = master.price @ master.cheapest_mw, one + random.random() * other
            if (weights := self._mountain_climb(start * random.exponential(size=len(start)))) is not None:
                fruitful.append(weights)
            idle = 0 if master.price @ master.cheapest_mw > (1 + _LITTLE) * before else idle + 1

    def _mountain_climb(self, weights: Floats) -> Floats | None:
        """Note what the worst pattern near a direction needs, if the cheapest reserves do not correct it."""
        best = None
        for _ in range(_CLIMBS):
            excess_mw = self._oracle.worst(weights, Slice())
            self._spend()
            found = self._recourse.correct(excess_mw, self._master.cheapest_mw)
            if found.extra_cost <= LP_ERROR_MW + (1 + _LITTLE) * (best.extra_cost if best else 0.0):
                break
            best, weights, needed_mw = found, found.weights, weighted(found.weights, excess_mw)
        if best:
            self._master.add(np.abs(self._oracle.by_bus(weights)), needed_mw)
        return weights if best else None

    # The cover

    def _first_partition(self) -> list[_Cell]:
        """Cut only the cells that no correction serves, and buy whatever each of the others needs."""
        reserve_mw, waiting, done = self._master.cheapest_mw, [self._whole], []
        while waiting:
            cell, cell_mw = waiting.pop(), np.zeros(len(reserve_mw))
            for sign in (0, 1):
                found = self._correct_cell(cell, sign, np.maximum(reserve_mw, cell_mw))
                if not found.complete:
                    waiting += self._refine_cell(cell, found.weights)
                    break
                if self._lower_ceilings(cell, found.weights):
                    waiting.append(cell)
                    break
                cell_mw = np.maximum(cell_mw, np.abs(found.mw))
            else:
                cell.used_mw, reserve_mw = cell_mw, np.maximum(reserve_mw, cell_mw)
                done.append(cell)
        return done

    def _reuse_reserves(self, held: float) -> bool:
        """Hold a share of the cover, and buy what each cell then lacks. Says whether that came cheaper.

        Cells use whatever is held at no cost, so only holding less shows what none of them needs.
        """
        price, before_mw = self._master.price, _used_mw(self._cells)
        reserve_mw, used = held * before_mw, []
        for cell in self._cells:
            first = self._correct_cell(cell, 0, reserve_mw)
            second = self._correct_cell(cell, 1, np.maximum(reserve_mw, np.abs(first.mw)))
            if not (first.complete and second.complete):
                return False
            used.append(np.maximum(np.abs(first.mw), np.abs(second.mw)))
            reserve_mw = np.maximum(reserve_mw, used[-1])
        if price @ np.max(used, axis=0) >= (1 - _LITTLE) * price @ before_mw:
            return False
        for cell, used_mw in zip(self._cells, used, strict=True):
            cell.used_mw = used_mw
        return True

    def _narrowed(self, cells: list[_Cell], cover_mw: Floats, kept: float) -> list[_Cell]:
        """Cells that are served by reserves nearer to the lower bound, which may rise on the way."""
        waiting, done = list(cells), list[_Cell]()
        while waiting:
            cell, reserve_mw = waiting.pop(), self._between(kept, cover_mw)
            if (found := self._unmet_correction(cell, reserve_mw)) is None:
                done.append(cell)
            else:
                worth = np.abs(self._oracle.by_bus(found.weights))
                needed_mw = weighted(found.weights, self._oracle.worst(found.weights, cell.part))
                if needed_mw > worth @ self._between(kept / 4, cover_mw) and self._master.add(
                    worth, needed_mw
                ):
                    waiting.append(cell)
                else:
                    waiting += self._refine_cell(cell, found.weights)
            if not waiting:
                reserve_mw = self._between((1 + kept) / 2, cover_mw)
                if self._master.price @ _used_mw(done) > self._master.price @ reserve_mw + _SLACK_MW:
                    reserve_mw = self._between(kept, cover_mw)
                    waiting = [cell for cell in done if not _served(cell, reserve_mw)]
                    done = [cell for cell in done if _served(cell, reserve_mw)]
        return done

    def _unmet_correction(self, cell: _Cell, reserve_mw: Floats) -> Correction | None:
        """A correction of the cell that these reserves fall short of, or nothing if they serve it."""
        if _served(cell, reserve_mw):
            return None
        changes = []
        for sign in (0, 1):
            found = self._correct_cell(cell, sign, reserve_mw)
            if not found.complete or (np.abs(found.mw) > reserve_mw + _SLACK_MW).any():
                return found
            changes.append(found.mw)
        cell.used_mw = np.abs(changes).max(axis=0)
        return None

    def _refine_cell(self, cell: _Cell, weights: Floats) -> list[_Cell]:
        """The cell with truer ceilings where the weights are, or else its two parts."""
        if self._lower_ceilings(cell, weights):
            return [cell]
        self._spend()
        weighed, excess_mw = np.flatnonzero(weights > 0), self._oracle.worst(weights, cell.part)
        limit = int(weighed[np.argmax(weights[weighed] * (cell.ceiling_mw - excess_mw)[weighed])])
        top_mw = cell.ceiling_mw[limit]
        if top_mw - excess_mw[limit] <= 4 * LP_ERROR_MW:
            raise _OutOfWork  # rounding hides what is left
        at_mw = max((top_mw + excess_mw[limit]) / 2, top_mw - self._near_mw)
        reached = np.arange(len(weights)) == limit
        low = _Cell(cell.part.cut(limit, -np.inf, at_mw), np.where(reached, at_mw, cell.ceiling_mw), reached)
        return [low, _Cell(cell.part.cut(limit, at_mw, np.inf), cell.ceiling_mw.copy(), reached.copy())]

    def _correct_cell(self, cell: _Cell, sign: int, reserve_mw: Floats) -> Correction:
        """At every island's highest surplus, or with `sign` 1 its highest deficit. A mix serves between."""
        while True:
            excess_mw = cell.ceiling_mw.copy()
            sides = excess_mw[: self._oracle.balances].reshape(2, -1)
            sides[1 - sign] = -sides[sign]
            found = self._recourse.correct(excess_mw, reserve_mw)
            broken = most_violated(excess_mw + self._oracle.effect(found.mw), self._recourse.listed)
            self._spend()
            if not len(broken):
                return found
            kept = [limit for limit in broken.tolist() if not self._lower_ceiling(self._whole, limit)]
            np.minimum(cell.ceiling_mw, self._whole.ceiling_mw, out=cell.ceiling_mw)
            if kept:
                self._recourse.add_limits(np.array(kept))

    def _between(self, share: float, cover_mw: Floats) -> Floats:
        return (1 - share) * self._master.cheapest_mw + share * cover_mw


def _served(cell: _Cell, reserve_mw: Floats) -> bool:
    return cell.used_mw is not None and bool((cell.used_mw <= reserve_mw + _SLACK_MW).all())


def _used_mw(cells: list[_Cell]) -> Floats:
    return np.asarray(np.max([cell.used_mw for cell in cells if cell.used_mw is not None], axis=0))
