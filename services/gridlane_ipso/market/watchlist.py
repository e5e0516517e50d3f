"""The few limits on flows that have been found broken, which are the only ones that a solver is shown."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from gridlane_ipso.network.flows import Network
from gridlane_ipso.network.rows import INTACT, LineRows
from gridlane_shared.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Watchlist:
    """Line rows by period and then by key, and a row of H for each line that they involve."""

    rows: LineRows = field(default_factory=LineRows.none)
    known: dict[int, Floats] = field(default_factory=dict)

    def of(self, rows: LineRows, network: Network) -> Self:
        """A list of these rows, which takes over the rows of H that it can."""
        lines = _involved(rows)
        known = {line: self.known[line] for line in lines if line in self.known}
        if new := [line for line in lines if line not in known]:
            factors = network.shift_factors(np.array(new, dtype=np.int64))
            known |= {line: row.copy() for line, row in zip(new, factors, strict=True)}
        return type(self)(rows[np.argsort(rows.keys(network.line_count))], known)

    def factors(self, bus: Ints) -> tuple[Floats, Ints]:
        """What a MW at each of these buses adds to each distinct row, and which of those each row is."""
        if not len(self.rows):
            return np.zeros((0, len(bus))), np.zeros(0, dtype=np.int64)
        rows, place = self.rows.distinct()
        factors = np.array([self.known[line].take(bus) for line in rows.line.tolist()])
        for after in np.flatnonzero(rows.outage != INTACT).tolist():
            factors[after] += rows.share[after] * self.known[rows.outage[after]][bus]
        return factors, place


def _involved(rows: LineRows) -> list[int]:
    return sorted({*rows.line.tolist(), *rows.outage.tolist()} - {INTACT})
