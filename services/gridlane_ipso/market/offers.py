"""Offers to inject power. Generators, flexible demand and shed load all take this one form."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from gridlane_ipso.model import CostCurve, Generators
from gridlane_shared.arrays import Bools, Floats, Ints

TIE = 1e-7
"""A price this near to a linear offer's cost, in $/MWh, leaves it indifferent."""


@dataclass(frozen=True, eq=False)
class Offers:
    """Each injects x MW at its bus, between its limits, for ``quadratic * x^2 + linear * x`` $/h."""

    bus: Ints
    min_mw: Floats
    max_mw: Floats
    linear: Floats
    quadratic: Floats

    @classmethod
    def of(
        cls,
        bus: Ints,
        min_mw: Floats | float,
        max_mw: Floats | float,
        linear: Floats | float = 0.0,
        quadratic: Floats | float = 0.0,
    ) -> Self:
        """Offers in which one number may stand for all."""
        return cls(bus, *(np.zeros(len(bus)) + part for part in (min_mw, max_mw, linear, quadratic)))

    def __len__(self) -> int:
        return len(self.bus)

    def __add__(self, other: Self) -> Self:
        names = (field.name for field in fields(self))
        return type(self)(*(np.concatenate([getattr(self, name), getattr(other, name)]) for name in names))

    def __getitem__(self, chosen: Bools) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @property
    def movable(self) -> Bools:
        """Which offers have a choice."""
        return self.max_mw > self.min_mw

    def costs(self, mw: Floats) -> Floats:
        """Each offer's $/h."""
        return (self.quadratic * mw + self.linear) * mw

    def marginal_costs(self, mw: Floats) -> Floats:
        """Each offer's $/MWh."""
        return 2 * self.quadratic * mw + self.linear

    def free_of_charge(self) -> Self:
        """The same limits at no cost."""
        return self.of(self.bus, self.min_mw, self.max_mw)

    def within(self, reach_mw: float) -> Self:
        """The same offers, with this in place of each infinite limit."""
        return replace(
            self,
            min_mw=np.nan_to_num(self.min_mw, neginf=-reach_mw),
            max_mw=np.nan_to_num(self.max_mw, posinf=reach_mw),
        )

    def response(self, lmp: Floats, indifferent_mw: Floats | None = None) -> Floats:
        """The most profitable MW at these bus prices, as in (25). It is infinite where profit has no end.

        An offer that is indifferent gives `indifferent_mw`, if there is one.
        """
        margin = lmp[self.bus] - self.linear
        end = np.where(margin > 0, self.max_mw, self.min_mw)
        if indifferent_mw is not None:
            end = np.where(np.abs(margin) <= TIE, indifferent_mw, end)
        best = np.divide(margin, 2 * self.quadratic, out=end, where=self.quadratic > 0)
        return np.clip(best, self.min_mw, self.max_mw)

    def most_profit(self, lmp: Floats, mw: Floats) -> float:
        """The most $/h that all can earn at these prices. An indifferent one with no limit keeps `mw`."""
        best = self.response(lmp)
        best = np.where(np.isfinite(best), best, self.response(lmp, mw))
        if not np.isfinite(best).all():
            return np.inf
        return float(np.sum((lmp[self.bus] - self.linear - self.quadratic * best) * best))


class Generation:
    """The generators as offers. A piecewise-linear cost makes one offer for each segment."""

    def __init__(self, generators: Generators) -> None:
        plain = np.ones(len(generators.rows), dtype=bool)
        plain[list(generators.curves)] = False
        self.offers = Offers.of(
            generators.bus, generators.min_mw, generators.max_mw, generators.linear, generators.quadratic
        )[plain]
        owners = [np.flatnonzero(plain)]
        self._constant = generators.constant.astype(np.float64)
        for index, curve in generators.curves.items():
            segments, self._constant[index] = _segments(
                curve, generators.bus[index], generators.min_mw[index], generators.max_mw[index]
            )
            self.offers += segments
            owners.append(np.full(len(segments), index))
        self._owner = np.concatenate(owners)

    def outputs(self, offer_mw: Floats) -> Floats:
        """Each generator's MW."""
        return np.bincount(self._owner, offer_mw, len(self._constant)).astype(np.float64)

    def costs(self, offer_mw: Floats) -> Floats:
        """Each generator's $/h."""
        return self._constant + np.bincount(self._owner, self.offers.costs(offer_mw), len(self._constant))


def _segments(curve: CostCurve, bus: int, min_mw: float, max_mw: float) -> tuple[Offers, float]:
    """Offers that sum to a generator's output, and the constant part of its cost.

    The first runs from the least output to the first corner above it. Each later one starts at zero.
    """
    mw, dollars = np.array(curve.mw), np.array(curve.dollars)
    slopes = np.diff(dollars) / np.diff(mw)
    first = int(np.searchsorted(mw[1:-1], min_mw, side="right"))
    last = max(first, int(np.searchsorted(mw[1:-1], max_mw, side="left")))
    ends = np.append(mw[first + 1 : last + 1], max_mw)
    offers = Offers.of(
        np.full(len(ends), bus),
        np.append(min_mw, np.zeros(len(ends) - 1)),
        np.diff(ends, prepend=0.0),
        slopes[first : last + 1],
    )
    return offers, float(dollars[first] - slopes[first] * mw[first])
