"""The primal-dual predictor-corrector method (Mehrotra, 1992), for programs with dense rows.

Rows may change on the way: the method then goes back to the last checkpoint that can take the new ones in.
"""

import numpy as np

from gridlane_ipso.market.backends import Answer
from gridlane_ipso.market.barrier import Barrier, Iterate
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.deadline import check_deadline

_TARGET_ERROR = 1e-12
_STALL_ERROR = 1e-11
_USABLE_ERROR = 1e-7
"""Errors, as shares of the turnover: the aim, one that is worth no patience, and the worst that is given."""

_FIRST_ROUGH_ERROR = {False: 10.0, True: 1e-2}
"""The error of the first rough answer, from a cold start and from a warm one."""

_MOST_STEPS = 100
_PATIENCE = 15
"""So many steps may pass without progress."""

_LEAST_CURVATURE = 1e-10
_LEAST_SLACK_WEIGHT = 1e-12


class InteriorPoint:
    """One solve."""

    _at: Iterate
    _next_rough_error: float

    def __init__(self, barrier: Barrier, guess: Answer | None) -> None:
        self.warm = guess is not None
        self.infeasible = False
        self.finished = False
        """Whether the latest answer is the best that the method reaches."""
        self._checkpoints: list[tuple[Iterate, Ints]] = []
        """Iterates to go back to, each with the places of the rows that it knows."""
        self._begin(barrier, barrier.cold_start() if guess is None else barrier.warm_start(guess))

    def change_rows(self, barrier: Barrier, places: Ints) -> None:
        """Go on with a program in which the earlier rows have these places, or -1 if they are gone."""
        if self._checkpoints[-1][0] is not self._at:
            self._save_checkpoint()
        self._checkpoints = [(was, np.append(places, -1)[known]) for was, known in self._checkpoints]
        while True:
            start, usable = barrier.remapped(*self._checkpoints.pop())
            if usable or not self._checkpoints:
                return self._begin(barrier, start)

    def answer(self) -> Answer | None:
        """A better answer than the last. The rough ones are good enough to see which rows are missing."""
        barrier, count = self._barrier, self._barrier.count
        best, best_error, stalled = self._at, np.inf, 0
        for step in range(_MOST_STEPS):
            check_deadline()
            at = self._at
            residual = barrier.equations.times(at.v[:count]) - at.v[count:]
            gradient = barrier.linear + barrier.curvature * at.v + barrier.charges(at.y)
            error = self._error(at, residual, gradient)
            stalled = 0 if error < 0.9 * best_error else stalled + 1
            if error < best_error:
                best, best_error = at, error
            if error <= _TARGET_ERROR or stalled > (_PATIENCE if best_error > _STALL_ERROR else 0):
                break
            marked_mu = self._checkpoints[-1][0].mu
            if (stalled or at.mu > marked_mu) and barrier.is_farkas_certificate(at.y):
                self.infeasible = True
                break
            if error > _USABLE_ERROR and at.mu < marked_mu / 5:
                self._save_checkpoint()
            if _USABLE_ERROR < error <= self._next_rough_error and step > 1:
                self._next_rough_error = 0 if self.warm else error / 10
                return Answer(at.v[:count], at.y)
            with np.errstate(all="ignore"):
                following = self._step(at, residual, gradient)
            if following is None:
                break
            self._at = following
        self.finished = True
        return Answer(best.v[:count], best.y) if best_error <= _USABLE_ERROR and not self.infeasible else None

    def _begin(self, barrier: Barrier, start: Iterate) -> None:
        self._barrier, self._at, self.finished = barrier, start, False
        self._next_rough_error = _FIRST_ROUGH_ERROR[self.warm]
        self._save_checkpoint()

    def _save_checkpoint(self) -> None:
        self._checkpoints.append((self._at, np.arange(len(self._at.y))))

    def _error(self, at: Iterate, residual: Floats, gradient: Floats) -> float:
        barrier, count, size = self._barrier, self._barrier.count, np.abs(at.v)
        turnover = 100 + size[:count] @ (1 + np.abs(barrier.linear[:count]))
        dual = np.abs(gradient - at.z[0] + at.z[1]) @ (barrier.free * (1 + size))
        gap = at.mu * barrier.bounds + dual + np.abs(residual) @ np.abs(at.y)
        return float(np.maximum(gap / turnover, np.abs(residual).sum() / (100 + size[:count].sum())))

    def _step(self, at: Iterate, residual: Floats, gradient: Floats) -> Iterate | None:
        """The affine-scaling predictor, and then the corrector with the centring ``mu_ratio ** 3``."""
        barrier, room, z = self._barrier, at.room, at.z
        count, equations = barrier.count, barrier.equations
        inverse_room = barrier.finite / room
        hessian = z * inverse_room
        inverse_diagonal = barrier.free / (barrier.curvature + hessian[0] + hessian[1] + _LEAST_CURVATURE)
        if not equations.factorise(inverse_diagonal[:count], inverse_diagonal[count:] + _LEAST_SLACK_WEIGHT):
            return None

        def direction(rhs: Floats) -> tuple[Floats, Floats, Floats]:
            """The Newton step in y and v, and the share by which it changes each room."""
            scaled_rhs = inverse_diagonal * rhs
            dy = equations.solve(equations.times(scaled_rhs[:count]) - scaled_rhs[count:] + residual)
            dv = scaled_rhs - inverse_diagonal * barrier.charges(dy)
            share = inverse_room * dv
            share[1] *= -1
            return dy, dv, share

        share = direction(-gradient)[2]
        primal_step, dual_step = 1 / max(-share.min(), 1.0), 1 / max(1 + share.max(), 1.0)
        centring_rhs = z * share
        second_order = centring_rhs * share
        now, first, second = (np.vdot(room, part) for part in (z, centring_rhs, second_order))
        affine_gap = (1 - dual_step) * (now + primal_step * first) - dual_step * (
            first + primal_step * second
        )
        mu_ratio = float(np.clip(affine_gap / barrier.bounds / at.mu, 0.0, 1.0))
        # A short predictor says little about the second-order term.
        centring_rhs += second_order
        centring_rhs *= min(1.0, 0.2 + 2 * min(primal_step, dual_step))
        centring_rhs += at.mu * mu_ratio**3 * inverse_room

        dy, dv, share = direction(centring_rhs[0] - centring_rhs[1] - gradient)
        dz = centring_rhs - z * (1 + share)
        to_bound = 0.9995 if mu_ratio < 0.01 else 0.99
        primal_step = to_bound / max(-share.min(), to_bound)
        dual_step = to_bound / max(-np.fmin.reduce(dz / z, axis=None, initial=0.0), to_bound)
        room, z = room * (1 + primal_step * share), z + dual_step * dz
        mu = float(np.vdot(room, z)) / barrier.bounds
        return Iterate(at.v + primal_step * dv, at.y + dual_step * dy, room, z, mu)
