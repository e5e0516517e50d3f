"""The few limits on flows that have been found broken, which are the only ones that a solver is shown."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from gridlane_ipso.network.flows import Network
from gridlane_ipso.network.rows import INTACT, LineRows
from gridlane_shared.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Watchlist:
    """Line rows in the order of their periods, and a row of H for each line that they involve."""

    rows: LineRows = field(default_factory=LineRows.none)
    known: dict[int, Floats] = field(default_factory=dict)

    def plus(self, rows: LineRows, network: Network) -> Self:
        """The list with these rows too."""
        rows = self.rows + rows
        new = [line for line in _involved(rows) if line not in self.known]
        factors = network.shift_factors(np.array(new, dtype=np.int64))
        known = self.known | {line: row.copy() for line, row in zip(new, factors, strict=True)}
        return type(self)(rows[np.argsort(rows.period, kind="stable")], known)

    def __getitem__(self, chosen: Bools) -> Self:
        rows = self.rows[chosen]
        return type(self)(rows, {line: self.known[line] for line in _involved(rows)})

    def factors(self, chosen: slice, bus: Ints) -> Floats:
        """What a MW at each of these buses adds to each chosen row, with shape (rows, buses)."""
        rows, factors = self.rows, np.empty((chosen.stop - chosen.start, len(bus)))
        keys = zip(rows.line[chosen].tolist(), rows.outage[chosen].tolist(), rows.share[chosen], strict=True)
        for factor, (line, outage, share) in zip(factors, keys, strict=True):
            self.known[line].take(bus, out=factor)
            if outage != INTACT:
                factor += share * self.known[outage][bus]
        return factors


def _involved(rows: LineRows) -> list[int]:
    return sorted({*rows.line.tolist(), *rows.outage.tolist()} - {INTACT})
