"""The optimal face of the dual: all the multipliers of one clearing. Under degeneracy there are many.

They differ by vectors in the null space of the active rows, taken over the offers that are between their
limits. One such vector, drawn at random, shows which prices can move, and a linear program finds how far.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from gridlane_ipso.market.backends import Answer, NoAnswerError
from gridlane_ipso.market.formulations import Formulations
from gridlane_ipso.market.market import Clearing
from gridlane_ipso.market.normal import NormalEquations
from gridlane_ipso.market.watchlist import Watchlist
from gridlane_ipso.network.limits import Multipliers
from gridlane_shared.arrays import Bools, Floats

LEAST_MOVE = 1e-5
"""What `OptimalDualSet.null_direction` moves by less than this stays as it is."""

_ACTIVE_MW = 1e-7
_PRICED_ACTIVE_MW = 1e-4
"""A limit is met within the first distance, and within the second if its multiplier is larger still."""

_SINGULAR = 1e-12


class OptimalDualSet:
    """The optimal multipliers of a clearing. Nothing is worked out until it is asked for."""

    def __init__(self, clearing: Clearing, watchlist: Watchlist, reach: float) -> None:
        self.clearing = clearing
        self._watchlist = watchlist
        self.reach = reach
        """No multiplier is followed further than this."""

    @cached_property
    def _forms(self) -> Formulations:
        return Formulations(self.clearing.market)

    @cached_property
    def _active(self) -> Watchlist:
        """The limits on flows that are met, whether or not the solver was shown them."""
        market, known, flow_mw = self.clearing.market, self.clearing.multipliers, self.clearing.flow_mw
        rows = known.rows[_is_active(-known.rows.overload(flow_mw), known.lines)]
        rows += market.limits.broken(flow_mw, _ACTIVE_MW)
        return self._watchlist.of(rows, market.network)

    @cached_property
    def _start(self) -> Answer:
        return self._forms.guess(self._active, self.clearing)

    @cached_property
    def _active_set(self) -> tuple[Floats, Bools, Bools, Floats, Floats]:
        """The reduced costs, the limits that offers and rows meet, and a random change with its charges."""
        program, x, y = self._forms.ptdf_form(self._active), self._start.x, self._start.row_prices
        offers, (least, most) = program.offers, program.ranges()
        equations = NormalEquations(program)
        reduced, values = offers.marginal_costs(x) + equations.transposed_times(y), equations.times(x)
        at_bound = _is_active(np.array([x - offers.min_mw, offers.max_mw - x]), reduced)
        met = _is_active(np.array([values - least, most - values]), y) | (least == most)
        tight = met.any(axis=0)
        change = np.random.default_rng(0).uniform(1, 2, len(y)) * tight
        # Inverse iteration: solving with a nearly singular matrix leaves only what lies in its null space.
        found = equations.factorise(np.where(at_bound.any(axis=0), 0.0, 1.0), np.where(tight, _SINGULAR, 1.0))
        for _ in range(3):
            change = _SINGULAR * equations.solve(change) * tight if found else 0 * change
        return reduced, at_bound, met, change, equations.transposed_times(change)

    @cached_property
    def null_direction(self) -> Multipliers:
        """A change of the multipliers that moves all that can move."""
        return self._forms.multipliers(self._active, self._active_set[3])

    @cached_property
    def not_unique(self) -> Bools:
        """The buses and periods whose prices are not unique."""
        network = self.clearing.market.network
        return (np.abs(self.null_direction.lmp(network)) > LEAST_MOVE) | ~self._forms.live[network.island]

    def highest_prices(self, weights: Floats) -> Multipliers | None:
        """The multipliers with the highest weighted sum of prices by bus and period."""
        network, rows = self.clearing.market.network, self._active.rows
        on_lines = -rows.flows(network.flow_changes(weights))
        return self._maximise(Multipliers(network.by_island(weights), rows, on_lines, np.zeros(0)))

    def highest_line_prices(self, weights: Floats) -> Multipliers | None:
        """The multipliers with the highest weighted sum over the rows of `null_direction`."""
        return self._maximise(
            Multipliers(0 * self.null_direction.energy, self._active.rows, weights, np.zeros(0))
        )

    def _maximise(self, weights: Multipliers) -> Multipliers | None:
        """Each search starts afresh, so that its answer does not depend on earlier ones."""
        from gridlane_ipso.market.lp import LinearProgram

        moving, bounds, rows = self._feasible_changes
        program = LinearProgram(-self._forms.row_prices(self._active, weights)[moving], *bounds, _ACTIVE_MW)
        program.add_rows(*rows)
        y = self._start.row_prices.copy()
        try:
            y[moving] += program.solve()
        except NoAnswerError:
            return None
        return self._forms.multipliers(self._active, y)

    @cached_property
    def _feasible_changes(
        self,
    ) -> tuple[Bools, tuple[Floats, Floats], tuple[sparse.csr_array, Floats, Floats]]:
        """The rows whose multipliers can move, and the limits on their changes."""
        forms, (reduced, at_bound, met, change, charges) = self._forms, self._active_set
        moving = np.abs(change) > LEAST_MOVE**2
        few = self._active.of(
            self._active.rows[np.abs(self.null_direction.lines) > LEAST_MOVE**2], forms.market.network
        )
        matrix = forms.ptdf_form(few).written_out().matrix(moving[forms.places(few, self._active)])
        guarded = (np.diff(matrix.indptr) > 0) & (~at_bound.any(axis=0) | (np.abs(charges) > LEAST_MOVE**2))
        least = np.where(at_bound[1], -np.inf, np.minimum(-reduced, 0) * at_bound[0])
        most = np.where(at_bound[0], np.inf, np.maximum(-reduced, 0) * at_bound[1])
        y = self._start.row_prices
        lower, upper = np.where(met[0], -self.reach, -np.abs(y)), np.where(met[1], self.reach, np.abs(y))
        rows = sparse.csr_array(matrix[:, guarded].T)
        return moving, (lower[moving], upper[moving]), (rows, least[guarded], most[guarded])


def _is_active(room_mw: Floats, prices: Floats) -> Bools:
    return np.asarray(room_mw <= np.clip(np.abs(prices), _ACTIVE_MW, _PRICED_ACTIVE_MW))
