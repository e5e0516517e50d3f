"""Writing a dispatch down: each kind of device adds its unknowns, and the named rules that tie them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from gridlane_ipso.market.offers import NOWHERE, Offers
from gridlane_ipso.network.flows import summed
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.sparse import Term, triplets

Amount = Floats | float
"""One number for all, or an array that broadcasts to (things, periods). By thing alone it is (things, 1)."""


@dataclass(frozen=True, eq=False)
class Rules:
    """The devices' constraints, ``least <= A x <= most``, with A as a list of its entries."""

    row: Ints
    column: Ints
    factor: Floats
    least: Floats
    most: Floats

    def __len__(self) -> int:
        return len(self.least)

    def values(self, mw: Floats) -> Floats:
        """``A x``."""
        return summed(self.row, self.factor * mw[self.column], len(self))

    def charges(self, prices: Floats, count: int) -> Floats:
        """What a price for each row charges each of the `count` unknowns: the transpose of `values`."""
        return summed(self.column, self.factor * prices[self.row], count)


@dataclass(frozen=True, eq=False)
class NamedRows:
    """Rows of the rules, with what the owner is told when they are to blame for a shortfall."""

    names: Sequence[str]
    rows: Ints
    """By name and period. Their last axis ends with the last period; a row for the horizon has length 1."""


class Draft:
    """A dispatch that is being written down. Its cost is in $/h, summed over the periods."""

    def __init__(self, period_hours: float, weights: Floats) -> None:
        self.period_hours = period_hours
        self.weights = weights
        """How many times each period's cost counts."""
        self.periods = len(weights)
        self.named: list[NamedRows] = []
        index, value = np.zeros(0, dtype=np.int64), np.zeros(0)
        self._offers = [Offers(index, index, value, value, value, value)]
        self._terms: list[Term] = [(index, index, value)]
        self._ranges = [(value, value)]

    def continued(self, offers: Offers, rules: Rules) -> Self:
        """A new draft for the same periods that begins with these."""
        draft = type(self)(self.period_hours, self.weights)
        draft._offers, draft._ranges = [offers], [(rules.least, rules.most)]
        draft._terms = [(rules.row, rules.column, rules.factor)]
        return draft

    def offer(self, bus: Ints, least: Amount, most: Amount, price: Amount = 0, quadratic: Amount = 0) -> Ints:
        """MW injected at each of these buses in each period, at $/MWh. Gives their columns in that shape."""
        shape = (len(bus), self.periods)
        costs = (price * self.weights, quadratic * self.weights)
        return self._add(shape, bus[:, None], np.arange(self.periods), least, most, *costs)

    def state(self, count: int, least: Amount, most: Amount, price: Amount = 0) -> Ints:
        """An unknown for each thing and period that injects nothing, such as a level."""
        return self.offer(np.full(count, NOWHERE), least, most, price)

    def choice(self, most: Floats, dollars: Floats) -> Ints:
        """An amount from 0 for each thing, chosen once at so many dollars a unit; shape (things, 1)."""
        return self._add(
            (len(most), 1), NOWHERE, 0, 0, most[:, None], dollars[:, None] / self.period_hours, 0
        )

    def rule(self, names: Sequence[str], least: Amount, most: Amount, periods: int | None = None) -> Ints:
        """A row for each name and each of the last `periods` periods, or of all. `add` fills them."""
        shape = (len(names), self.periods if periods is None else periods)
        first = sum(len(part) for part, _ in self._ranges)
        self._ranges.append((_flat(least, shape), _flat(most, shape)))
        rows = np.arange(first, first + shape[0] * shape[1]).reshape(shape)
        self.named.append(NamedRows(names, rows))
        return rows

    def add(self, rows: Ints, columns: Ints, factor: Amount = 1.0) -> None:
        """Add ``factor * x[columns]`` to rows. All three broadcast, so one row may sum many columns."""
        self._terms.append((rows, columns, factor))

    def finished(self) -> tuple[Offers, Rules]:
        """All the unknowns and all the rules."""
        least, most = map(np.concatenate, zip(*self._ranges, strict=True))
        return Offers.joined(*self._offers), Rules(*triplets(*self._terms), least, most)

    def _add(self, shape: tuple[int, int], bus: Ints | int, period: Ints | int, *amounts: Amount) -> Ints:
        first = sum(map(len, self._offers))
        place = (_flat(index, shape).astype(np.int64) for index in (bus, period))
        self._offers.append(Offers(*place, *(_flat(amount, shape) for amount in amounts)))  # type: ignore[arg-type]
        return np.arange(first, first + shape[0] * shape[1]).reshape(shape)


def _flat(amount: Amount | Ints, shape: tuple[int, int]) -> Floats:
    filled = np.empty(shape)
    filled[:] = amount
    return filled.ravel()


def column(values: Sequence[float]) -> Floats:
    """A value for each thing, in the shape that holds for every period."""
    return np.array(values, dtype=np.float64).reshape(-1, 1)
