"""The few limits on flows that have been found broken, which are the only ones that a solver is shown."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from gridlane_ipso.network.flows import Network
from gridlane_ipso.network.rows import INTACT, LineRows
from gridlane_shared.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Watchlist:
    """Line rows in the order of their periods, and a row of H for each line that they involve."""

    rows: LineRows = field(default_factory=LineRows.none)
    known: dict[int, Floats] = field(default_factory=dict)

    def of(self, rows: LineRows, network: Network) -> Self:
        """A list of these rows, which takes over the rows of H that it can."""
        lines = _involved(rows)
        known = {line: self.known[line] for line in lines if line in self.known}
        if new := [line for line in lines if line not in known]:
            factors = network.shift_factors(np.array(new, dtype=np.int64))
            known |= {line: row.copy() for line, row in zip(new, factors, strict=True)}
        return type(self)(rows[np.argsort(rows.period, kind="stable")], known)

    def factors(self, chosen: slice, bus: Ints) -> Floats:
        """What a MW at each of these buses adds to each chosen row, with shape (rows, buses)."""
        if chosen.start == chosen.stop:
            return np.zeros((0, len(bus)))
        rows, known = self.rows, self.known
        factors = np.array([known[line][bus] for line in rows.line[chosen].tolist()])
        after = np.flatnonzero(rows.outage[chosen] != INTACT)
        if len(after):
            lost = np.array([known[line][bus] for line in rows.outage[chosen][after].tolist()])
            factors[after] += rows.share[chosen][after, None] * lost
        return factors


def _involved(rows: LineRows) -> list[int]:
    return sorted({*rows.line.tolist(), *rows.outage.tolist()} - {INTACT})
