"""Mehrotra's interior-point method, for programs whose dense rows would slow a sparse solver down.

Rows may change on the way: the method then goes back to the last iterate that can take the new ones in.
"""

import numpy as np

from gridlane_ipso.market.backends import Answer
from gridlane_ipso.market.barrier import Barrier, Iterate
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.deadline import check_deadline

_FINE = 1e-12
_NEARLY_FINE = 1e-11
_USABLE = 1e-7
"""Errors, as shares of the turnover: the aim, one that is worth no patience, and the worst that is given."""

_FIRST_LOOK = {False: 10.0, True: 1e-2}
"""The error of the first rough answer, from a cold start and from a warm one."""

_MOST_STEPS = 100
_PATIENCE = 15
"""So many steps may pass without progress."""

_LEAST_CURVATURE = 1e-10
_LEAST_SLACK_WEIGHT = 1e-12


class InteriorPoint:
    """One solve."""

    _at: Iterate
    _next_look: float

    def __init__(self, barrier: Barrier, guess: Answer | None) -> None:
        self.warm = guess is not None
        self.infeasible = False
        self.finished = False
        """Whether the latest answer is the best that the method reaches."""
        self._trail: list[tuple[Iterate, Ints]] = []
        """Iterates to go back to, each with the places of the rows that it knows."""
        self._begin(barrier, barrier.cold_start() if guess is None else barrier.warm_start(guess))

    def change_rows(self, barrier: Barrier, places: Ints) -> None:
        """Go on with a program in which the earlier rows have these places, or -1 if they are gone."""
        if self._trail[-1][0] is not self._at:
            self._mark()
        self._trail = [(was, np.append(places, -1)[known]) for was, known in self._trail]
        while True:
            start, bears = barrier.adopted(*self._trail.pop())
            if bears or not self._trail:
                return self._begin(barrier, start)

    def answer(self) -> Answer | None:
        """A better answer than the last. The rough ones are good enough to see which rows are missing."""
        barrier, count = self._barrier, self._barrier.count
        best, best_error, waited = self._at, np.inf, 0
        for step in range(_MOST_STEPS):
            check_deadline()
            at = self._at
            primal = barrier.equations.times(at.v[:count]) - at.v[count:]
            slope = barrier.linear + barrier.curvature * at.v + barrier.charges(at.y)
            error = self._error(at, primal, slope)
            waited = 0 if error < 0.9 * best_error else waited + 1
            if error < best_error:
                best, best_error = at, error
            if error <= _FINE or waited > (_PATIENCE if best_error > _NEARLY_FINE else 0):
                break
            marked_mu = self._trail[-1][0].mu
            if (waited or at.mu > marked_mu) and barrier.refutes(at.y):
                self.infeasible = True
                break
            if error > _USABLE and at.mu < marked_mu / 5:
                self._mark()
            if _USABLE < error <= self._next_look and step > 1:
                self._next_look = 0 if self.warm else error / 10
                return Answer(at.v[:count], at.y)
            with np.errstate(all="ignore"):
                following = self._step(at, primal, slope)
            if following is None:
                break
            self._at = following
        self.finished = True
        return Answer(best.v[:count], best.y) if best_error <= _USABLE and not self.infeasible else None

    def _begin(self, barrier: Barrier, start: Iterate) -> None:
        self._barrier, self._at, self.finished = barrier, start, False
        self._next_look = _FIRST_LOOK[self.warm]
        self._mark()

    def _mark(self) -> None:
        self._trail.append((self._at, np.arange(len(self._at.y))))

    def _error(self, at: Iterate, primal: Floats, slope: Floats) -> float:
        barrier, count, size = self._barrier, self._barrier.count, np.abs(at.v)
        turnover = 100 + size[:count] @ (1 + np.abs(barrier.linear[:count]))
        dual = np.abs(slope - at.z[0] + at.z[1]) @ (barrier.free * (1 + size))
        gap = at.mu * barrier.bounds + dual + np.abs(primal) @ np.abs(at.y)
        return float(np.maximum(gap / turnover, np.abs(primal).sum() / (100 + size[:count].sum())))

    def _step(self, at: Iterate, primal: Floats, slope: Floats) -> Iterate | None:
        """A predictor straight at the optimum, and a corrector that keeps away from the bounds."""
        barrier, room, z = self._barrier, at.room, at.z
        count, equations = barrier.count, barrier.equations
        near = barrier.finite / room
        stiffness = z * near
        give = barrier.free / (barrier.curvature + stiffness[0] + stiffness[1] + _LEAST_CURVATURE)
        if not equations.factorise(give[:count], give[count:] + _LEAST_SLACK_WEIGHT):
            return None

        def direction(push: Floats) -> tuple[Floats, Floats, Floats]:
            """The Newton step in y and v, and the share by which it changes each room."""
            unhindered = give * push
            dy = equations.solve(equations.times(unhindered[:count]) - unhindered[count:] + primal)
            dv = unhindered - give * barrier.charges(dy)
            share = near * dv
            share[1] *= -1
            return dy, dv, share

        share = direction(-slope)[2]
        primal_step, dual_step = 1 / max(-share.min(), 1.0), 1 / max(1 + share.max(), 1.0)
        aim = z * share
        bend = aim * share
        now, first, second = (np.vdot(room, part) for part in (z, aim, bend))
        reached = (1 - dual_step) * (now + primal_step * first) - dual_step * (first + primal_step * second)
        left = float(np.clip(reached / barrier.bounds / at.mu, 0.0, 1.0))
        # A short predictor says little about the second-order term.
        aim += bend
        aim *= min(1.0, 0.2 + 2 * min(primal_step, dual_step))
        aim += at.mu * left**3 * near

        dy, dv, share = direction(aim[0] - aim[1] - slope)
        dz = aim - z * (1 + share)
        to_bound = 0.9995 if left < 0.01 else 0.99
        primal_step = to_bound / max(-share.min(), to_bound)
        dual_step = to_bound / max(-np.fmin.reduce(dz / z, axis=None, initial=0.0), to_bound)
        room, z = room * (1 + primal_step * share), z + dual_step * dz
        mu = float(np.vdot(room, z)) / barrier.bounds
        return Iterate(at.v + primal_step * dv, at.y + dual_step * dy, room, z, mu)
