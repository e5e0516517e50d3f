"""The feeders in a search for the largest fleet, as Kelley's cutting planes from their exact flows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy.sparse import csr_array

from gridlane.results import Limit
from gridlane.results.capacity import Threshold
from gridlane.studies.demands import FleetRules
from gridlane_dso.model import LimitKind
from gridlane_dso.pricing.capacity import LinearLimit
from gridlane_dso.service.operator import FeederOperator
from gridlane_ipso.market.draft import Draft, Rules, column
from gridlane_ipso.pricing.headroom import BINDING_SHARE, LEAST_WEIGHT, BindingLimit, HostingProblem, reach
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.horizon import Horizon
from gridlane_shared.sparse import assembled
from gridlane_shared.tolerances import NOISE_MW

KINDS: dict[LimitKind, Literal["point", "line", "transformer", "bus"]] = {
    "low voltage": "bus",
    "high voltage": "bus",
    "line": "line",
    "switch": "line",
    "transformer": "transformer",
    "connection": "point",
}

MOST_PASSES = 40
_ACCURACY = 2e-3
"""A demand fits if it passes no limit by more than this share of what the limit leaves to charging."""
_LEAST_SLOPE = 1e-3
"""Points that bear less on a limit stay out of its row, as long as together they hardly count."""
_NEGLIGIBLE = 1e-4
_OUTWARD = 0.4
SLACK_MW = 10 * NOISE_MW
_STEPS = 24


@dataclass(frozen=True, eq=False)
class Hosted:
    """The largest demand that the grid and the feeders can serve."""

    size_mw: float
    demand_mw: Floats
    weights: Floats
    """Both by point and period. A weight is the size that one more MW there would cost."""
    limits: tuple[Limit, ...] = ()
    at_least: bool = False
    settled: bool = True
    """False if the feeders' limits were still being passed when the search stopped."""


@dataclass(frozen=True, eq=False)
class Cut:
    """``slopes . MW[points, period] <= most_mw``. For a purchase, what its feeder buys comes off the left."""

    points: Ints
    period: int
    slopes: Floats
    most_mw: float
    limit: LinearLimit | None = None
    feeder: int = 0

    def holds(self, demand_mw: Floats, share: float) -> bool:
        """Whether a demand passes this limit by no more than a share."""
        excess_mw = self.slopes @ demand_mw[self.points, self.period] - self.most_mw
        return bool(excess_mw <= share * abs(self.most_mw) + SLACK_MW)


class Hosting:
    """The grid, and the cuts that its feeders have given so far. Without `building`, no feeder gives way."""

    def __init__(
        self,
        grid: HostingProblem,
        points: Sequence[str],
        dsos: Sequence[FeederOperator],
        horizon: Horizon,
        building: bool,
    ) -> None:
        """`points` are the grid's, and then the feeders' that vehicles use."""
        self.grid, self.points, self._dsos, self._horizon, self._building = (
            grid,
            points,
            dsos,
            horizon,
            building,
        )
        self._place, self._first = {name: place for place, name in enumerate(points)}, len(grid.most_mw)
        self._supply = [self._place[feeder.supply] for own in dsos for feeder in own.model.feeders]
        self.cuts: list[Cut] = []
        self._guess_mw: float | None = None
        self._add_purchases(np.zeros((len(points), horizon.periods)), None)

    def maximise(self, written: Callable[[], FleetRules], *, roughly: bool = False) -> Hosted:
        """Solve and add the broken limits, until a demand of that size breaks none; `roughly`, once."""
        shape = None
        for _ in range(1 if roughly else MOST_PASSES):
            rules, cuts = written(), list(self.cuts)
            draft, draws, slopes, bought = self._written(rules)
            found = self.grid.maximise(draft, self._guess_mw)
            demand_mw = (draws @ found.x[: draws.shape[1]]).reshape(rules.drawn.shape)
            if not self._dsos or found.size_mw <= NOISE_MW:
                settled = True
            elif np.isinf(found.size_mw):
                settled = not self.cut_along(demand_mw)
            else:
                short = bool(found.binding) and self._add_purchases(demand_mw, found.x[bought])
                demand_mw, fits = self._separate(
                    demand_mw if shape is None else shape * found.size_mw, demand_mw
                )
                self._guess_mw, shape, settled = found.size_mw, demand_mw / found.size_mw, fits and not short
            if settled:
                break
        at_grid, pulls = rules.drawn[: self._first], found.multipliers[len(found.multipliers) - len(cuts) :]
        weights = (pulls @ slopes).reshape(rules.drawn.shape)
        weights[: self._first] = found.multipliers[at_grid]
        least = BINDING_SHARE * np.abs(weights).max(initial=LEAST_WEIGHT)
        limits = (*self.binding(cuts, pulls, least), *map(_limit, found.binding))
        share = self._within(demand_mw) if settled and NOISE_MW < found.size_mw < np.inf else 1.0
        return Hosted(share * found.size_mw, share * demand_mw, weights, limits, found.at_least, settled)

    def _within(self, demand_mw: Floats) -> float:
        """The share of a demand that keeps the feeders' limits, if the whole only just passes them."""
        shares = (
            (cut.most_mw + SLACK_MW) / (cut.slopes @ demand_mw[cut.points, cut.period])
            for cut in self.broken(demand_mw)
            if not cut.holds(demand_mw, 0.0)
        )
        return float(min(shares, default=1.0))

    def _written(self, fleet: FleetRules) -> tuple[Draft, csr_array, csr_array, Ints]:
        """The demands with the cuts as their last rows; the demand and the cuts as matrices; what is bought.

        The cuts bear on the fleet's own unknowns. A row for each point would fill the solver's factors.
        """
        (offers, rules), drawn, cuts = fleet.draft.finished(), fleet.drawn, self.cuts
        matrix = assembled((len(rules), len(offers)), (rules.row, rules.column, rules.factor)).tocsr()
        draws, kept = matrix[: drawn.size], np.delete(np.arange(len(rules)), drawn[self._first :].ravel())
        rest = matrix[kept].tocoo()
        draft = fleet.draft.continued(
            offers, Rules(rest.row, rest.col, rest.data, rules.least[kept], rules.most[kept])
        )
        most = 2 * reach(offers, rules)[drawn[self._first :]].sum(axis=0).max()
        bought = draft.state(len(self._supply), -most, most)
        draft.add(drawn[self._supply], bought)
        terms = ((row, drawn[cut.points, cut.period], cut.slopes) for row, cut in enumerate(cuts))
        slopes = assembled((len(cuts), drawn.size), (drawn[:0], 0, 0.0), *terms).tocsr()
        rows = draft.rule([""] * len(cuts), -np.inf, column([cut.most_mw for cut in cuts]), periods=1)[:, 0]
        entries = (slopes @ draws).tocoo()
        draft.add(rows[entries.row], entries.col, entries.data)
        for row, cut in zip(rows, cuts, strict=True):
            if cut.limit is None:
                draft.add(row, bought[cut.feeder, cut.period], -1.0)
        return draft, draws, slopes, bought

    def _named(self, demand_mw: Floats) -> dict[str, list[float]]:
        return dict(zip(self.points[self._first :], demand_mw[self._first :].tolist(), strict=True))

    def _places(self, names: Sequence[str]) -> Ints:
        return np.array([self._place[name] for name in names], dtype=np.int64)

    def broken(self, demand_mw: Floats) -> list[Cut]:
        """Tangents to the worst of the limits that a demand breaks."""
        named, cuts = self._named(demand_mw), []
        for own in (one for dso in self._dsos for one in dso.broken_limits(named, building=self._building)):
            points = self._places(own.points)
            kept = np.abs(own.slopes) > _LEAST_SLOPE
            kept |= np.abs(own.slopes * demand_mw[points, own.period]) > _NEGLIGIBLE * own.most_mw / len(
                points
            )
            cuts.append(Cut(points[kept], own.period, own.slopes[kept], own.most_mw, own))
        return cuts

    def _separate(self, inner_mw: Floats, outer_mw: Floats) -> tuple[Floats, bool]:
        """In-out separation (Ben-Ameur and Neto): a demand between these two, and whether it fits.

        A program's answers swing from corner to corner, and their running mean gives far better cuts.
        """
        for _ in range(_STEPS):
            inner_mw = inner_mw + _OUTWARD * (outer_mw - inner_mw)
            cuts = self.broken(inner_mw)
            if all(cut.holds(inner_mw, _ACCURACY) for cut in cuts):
                return inner_mw, True
            if cutting := [cut for cut in cuts if not cut.holds(outer_mw, _NEGLIGIBLE)]:
                self.cuts += cutting
                break
        return inner_mw, False

    def _add_purchases(self, demand_mw: Floats, bought_mw: Floats | None) -> bool:
        """Losses are convex, so each tangent lies below them. One is added where too little was bought."""
        named, before = self._named(demand_mw), len(self.cuts)
        for feeder, own in enumerate(one for dso in self._dsos for one in dso.purchases(named)):
            points = self._places(own.points)
            needed_mw = own.offset_mw + (own.slopes * demand_mw[points]).sum(axis=0)
            for period, mw in enumerate(needed_mw.tolist()):
                if bought_mw is None or mw - bought_mw[feeder, period] > _ACCURACY * abs(mw) + SLACK_MW:
                    self.cuts.append(
                        Cut(points, period, own.slopes[:, period], -own.offset_mw[period], None, feeder)
                    )
        return len(self.cuts) > before

    def cut_along(self, demand_mw: Floats) -> bool:
        """No feeder carries a ray. Double this demand from 10 kW, until each part has met a limit."""
        demand_mw, before = demand_mw * (np.arange(len(demand_mw)) >= self._first)[:, None], len(self.cuts)
        demand_mw *= 0.01 / max(np.abs(demand_mw).sum(axis=0).max(), NOISE_MW)
        for _ in range(_STEPS):
            if not demand_mw.any():
                break
            for cut in self.broken(demand_mw := 2 * demand_mw):
                self.cuts.append(cut)
                demand_mw[cut.points, cut.period] = 0
        return len(self.cuts) > before

    def binding(self, cuts: Sequence[Cut], multipliers: Floats, least: float) -> Iterator[Limit]:
        """The tightest first, by the sum of their multipliers."""
        pulls: dict[tuple[str, LimitKind, str], Floats] = {}
        for cut, pull in zip(cuts, multipliers, strict=True):
            if own := cut.limit:
                pulls.setdefault((own.feeder, own.kind, own.name), np.zeros(self._horizon.periods))[
                    own.period
                ] += pull
        for (feeder, kind, name), pull in sorted(pulls.items(), key=lambda pair: -pair[1].sum()):
            if (binding := pull > least).any():
                what = f'{kind.capitalize()} "{name}" of feeder "{feeder}" is full'
                if KINDS[kind] == "bus":
                    what = f'Bus "{name}" of feeder "{feeder}" is at its limit for {kind}'
                when = self._horizon.at(binding)
                periods = (np.flatnonzero(binding) + 1).tolist()
                yield Limit(kind=KINDS[kind], name=name, periods=periods, text=f"{what}{when}.")


def _limit(own: BindingLimit) -> Limit:
    return Limit(kind=own.kind, name=own.name, periods=own.periods, text=own.text)


def thresholds(
    dsos: Sequence[FeederOperator], shape_mw: dict[str, Floats], first: float, managed: float, vehicles: float
) -> tuple[Threshold, ...]:
    """The scales of a demand at which transformers, and each feeder's first limit, are reached.

    They are interpolated between exact flows, from `first` to twice the largest of that, `managed` and 1.
    """
    top = 2 * max(1.0, first, managed if managed < np.inf else 5 * first)
    scales, found = [0.0, *np.geomspace(0.99 * first or 1e-3 * top, top, _STEPS)], []
    for dso in dsos:
        reached = [np.full(len(own.limit), np.inf) for own in dso.limits]
        last = [(own.readings(own.base) - own.limit).max(axis=1) for own in dso.limits]
        for lower, scale in pairwise(scales):
            services = dso.services({point: (scale * mw).tolist() for point, mw in shape_mw.items()})
            for number, service in enumerate(services):
                before, now = last[number], service.excess.max(axis=1)
                new = np.flatnonzero((now > NOISE_MW) & np.isinf(reached[number]))
                reached[number][new] = lower + (scale - lower) * before[new].clip(max=0) / (
                    before[new] - now[new]
                )
                last[number] = now
        for limits, own in zip(dso.limits, reached, strict=True):
            soonest: dict[tuple[LimitKind, str], int] = {}
            for gauge in np.argsort(own, kind="stable")[: np.isfinite(own).sum()].tolist():
                soonest.setdefault(limits.describe(gauge)[:2], gauge)
            for rank, ((kind, name), gauge) in enumerate(soonest.items()):
                if kind == "transformer" or not rank:
                    scale = abs(float(own[gauge]))
                    found.append(
                        Threshold(
                            feeder=limits.feeder.name,
                            kind=KINDS[kind],
                            name=name,
                            scale=scale,
                            parked_vehicles=scale * vehicles,
                            deferred=managed > 1.01 * scale,
                        )
                    )
    return tuple(sorted(found, key=lambda own: own.scale))
