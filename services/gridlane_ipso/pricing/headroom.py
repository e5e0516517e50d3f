"""Hosting capacity: how far a demand can be scaled up within the grid's limits. Costs play no part."""

from dataclasses import dataclass, replace
from typing import Literal, TypeVar

import numpy as np

from gridlane_ipso.market.backends import NoAnswerError
from gridlane_ipso.market.draft import Draft, Rules
from gridlane_ipso.market.grid import Cut, Grid
from gridlane_ipso.market.market import Clearing, Market
from gridlane_ipso.market.offers import Offers
from gridlane_ipso.market.solver import MarketSolver
from gridlane_ipso.market.watchlist import Watchlist
from gridlane_ipso.model import Branches, GridModel, Security, Series
from gridlane_ipso.network.flows import Network
from gridlane_ipso.network.limits import LineLimits
from gridlane_ipso.network.rows import INTACT
from gridlane_ipso.pricing.dispatch import dispatch
from gridlane_ipso.results.names import line_name
from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.tolerances import NOISE_MW

BINDING_SHARE = 1e-3
"""A limit is named if it holds the scale back by this share of what the tightest one does."""
LEAST_WEIGHT = 0.1
"""The size is in MW, so some MW weighs about 1. Far smaller weights mean that the limit lies elsewhere."""

_WELL_SCALED_MW = 1e5
"""A program that may draw more than this in a period is solved in larger units, or its solver goes astray."""
_GROWTH = 1e3
_LARGEST_MW = 1e15
_RAY_NOISE = 1e-9
"""A line that carries less than this share of a ray carries none of it."""

RecordT = TypeVar("RecordT", Offers, Rules, Branches, Series, Security)


@dataclass(frozen=True)
class BindingLimit:
    """A limit that keeps the size from growing."""

    kind: Literal["point", "line", "generation"]
    name: str
    periods: tuple[int, ...]
    """Counted from 1."""
    text: str


@dataclass(frozen=True, eq=False)
class HostingCapacity:
    """The demand of the largest size that the grid can serve."""

    size_mw: float
    """Infinite only where a ray proves it."""
    x: Floats
    """The demands' unknowns. With an infinite size, those of the ray."""
    multipliers: Floats
    """By rule of the demands: the size that one more MW there would cost."""
    binding: tuple[BindingLimit, ...] = ()
    at_least: bool = False
    """True if neither a limit nor a ray was found."""


class HostingProblem:
    """A grid that may build all that its file allows, and sheds no more load than without charging.

    Of the `demands`, the first unknown is the size, and the others' bounds are for a size of 1. The first
    rules sum what is drawn, by point and period. The others are 0, or have only an upper limit.
    """

    def __init__(self, model: GridModel) -> None:
        totals = dispatch(model).totals if model.unserved_price is not None else None
        if totals and totals.unserved_mwh > NOISE_MW:
            self._grid = Grid(model, totals.unserved_mwh + NOISE_MW)
        else:
            self._grid = Grid(replace(model, unserved_price=None))
        self._solver = MarketSolver(precise=1e-7, tolerable=1e-5, forgets=False)
        line_mw = model.limit_mw.max(axis=1, initial=0)
        reach_mw = min(self._grid.reach_mw + float(line_mw[np.isfinite(line_mw)].sum()), _WELL_SCALED_MW)
        self.most_mw = np.minimum(self._grid.connections.most_mw[:, 0], reach_mw)
        """By point: a first guess at what it lets through, which bounds nothing."""

    def maximise(self, demands: Draft, guess_mw: float | None = None) -> HostingCapacity:
        """A box bounds the size. It grows until it no longer binds, or a ray shows that it always will.

        Raises `InfeasibleError` if the grid can serve none of these demands.
        """
        periods = self._grid.periods
        first_mw = (
            2 * guess_mw if guess_mw else periods * min(2 * (float(self.most_mw.sum()) + 1), _WELL_SCALED_MW)
        )
        box_mw = first_mw
        while True:
            factor = min(periods * _WELL_SCALED_MW / box_mw, 1.0)
            solver = self._solver if factor == 1 else replace(self._solver, watchlist=Watchlist(), last=None)
            market, unknowns, rows = self._program(demands, factor * box_mw, factor)
            clearing = solver.clear(market)
            x, multipliers = clearing.mw[unknowns] / factor, clearing.multipliers.devices[rows]
            found = HostingCapacity(float(x[0]), x, multipliers)
            if found.size_mw < 0.99 * box_mw:
                weights = multipliers[: len(self.most_mw) * periods].reshape(-1, periods)
                return replace(found, binding=self._binding_limits(clearing, weights))
            if box_mw == first_mw and (ray := self.ray(demands)) is not None:
                return replace(found, size_mw=np.inf, x=ray)
            if box_mw > _LARGEST_MW:
                return replace(found, at_least=True)
            box_mw *= _GROWTH

    def ray(self, demands: Draft) -> Floats | None:
        """Demands that can be added without end, if there are any: a checked ray of the recession cone."""
        if np.isfinite([self._grid.offers.min_mw, self._grid.offers.max_mw]).all():
            return None
        market, unknowns, _ = self._program(demands, _WELL_SCALED_MW, 0.0)
        try:
            ray = MarketSolver(forgets=False).clear(market)
        except NoAnswerError:
            return None
        noise_mw, rules = _RAY_NOISE * _WELL_SCALED_MW, market.rules
        flow_mw, values = np.where(np.abs(ray.flow_mw) > noise_mw, ray.flow_mw, 0.0), rules.values(ray.mw)
        holds = (
            ray.mw[unknowns[0]] > 0.99 * _WELL_SCALED_MW
            and np.abs(market.network.by_island(ray.injection_mw)).max() <= noise_mw
            and np.maximum(values - rules.most, rules.least - values).max(initial=0) <= noise_mw
            and not len(self._grid.limits.broken(flow_mw * _LARGEST_MW))
        )
        return np.where(np.abs(ray.mw) > noise_mw, ray.mw, 0.0)[unknowns] if holds else None

    def _program(self, demands: Draft, box_mw: float, factor: float) -> tuple[Market, Ints, Ints]:
        """The market, rescaled, with the columns and the rows of the demands in it."""
        grid, model = self._grid, self._grid.model
        charging = grid.charging(dict.fromkeys(model.point_names, 0.0))
        least_mw, most_mw = grid.range_mw(charging)
        market = _rescaled(grid.market(charging.mw, Cut(-most_mw, -least_mw)), model, factor)
        cuts = len(grid.offers) + np.arange(charging.mw.size)
        per_size, own = demands.finished()
        far_mw = box_mw * float(reach(per_size, own)[: len(cuts)].max(initial=0)) + 1
        for end_mw in (market.offers.min_mw, market.offers.max_mw):
            end_mw[cuts] = end_mw[cuts].clip(-far_mw, far_mw)
        unknowns, used = len(market.offers) + np.arange(len(per_size)), own.factor != 0
        gain = np.where(unknowns == unknowns[0], -1.0, 0.0)
        boxed = replace(
            per_size, min_mw=box_mw * per_size.min_mw, max_mw=box_mw * per_size.max_mw, linear=gain
        )
        draft = grid.draft.continued(Offers.joined(market.offers.free_of_charge(), boxed), market.rules)
        rows = draft.rule([""] * len(own), own.least[:, None], factor * own.most[:, None], periods=1)[:, 0]
        draft.add(rows[: len(cuts)], cuts)
        draft.add(rows[own.row[used]], unknowns[own.column[used]], own.factor[used])
        offers, rules = draft.finished()
        return replace(market, offers=offers, rules=rules), unknowns, rows

    def _binding_limits(self, clearing: Clearing, weights: Floats) -> tuple[BindingLimit, ...]:
        """The tightest first, by the sum of their multipliers."""
        grid, model = self._grid, self._grid.model
        blamed = BINDING_SHARE * np.abs(weights).max(initial=LEAST_WEIGHT)
        found: list[tuple[float, BindingLimit]] = []

        def blame(kind: Literal["point", "line", "generation"], name: str, text: str, pull: Floats) -> None:
            binding: Bools = pull > blamed
            if binding.any():
                when = model.horizon.at(binding)
                periods = tuple((np.flatnonzero(binding) + 1).tolist())
                found.append((float(pull.sum()), BindingLimit(kind, name, periods, f"{text}{when}.")))

        connection = np.abs(weights - clearing.lmp[grid.point_bus])
        for point, most_mw, pull in zip(
            model.points, grid.connections.most_mw[:, 0], connection, strict=True
        ):
            if np.isfinite(most_mw):
                blame("point", point.name, f'Point "{point.name}" is at its limit of {most_mw:,g} MW', pull)
        rows, pulls = clearing.multipliers.rows, np.abs(clearing.multipliers.lines)
        for line, outage, same in rows.by_limit():
            name = line_name(model, line)
            after = "" if outage == INTACT else f" after the loss of {line_name(model, outage)}"
            pull = np.bincount(rows.period[same], pulls[same], grid.periods).astype(float)
            blame("line", model.branches.labels[line], f"{name[0].upper()}{name[1:]} is full{after}", pull)
        for island in range(grid.network.island_count):
            whose = "the grid" if grid.network.island_count == 1 else f"island {island + 1}"
            lowest = clearing.lmp[grid.network.island == island].min(axis=0)
            blame("generation", whose, f"The generators of {whose} can make no more", lowest)
        return tuple(limit for _, limit in sorted(found, key=lambda pair: -round(pair[0], 6)))


def reach(unknowns: Offers, rules: Rules) -> Floats:
    """The most that each rule's sum can be in size."""
    return replace(rules, factor=np.abs(rules.factor)).values(unknowns.max_mw)


def _rescaled(market: Market, model: GridModel, factor: float) -> Market:
    """Every finite MW times a factor. At 0 this is the recession cone, without the limits after outages."""

    def scaled(record: RecordT, *names: str) -> RecordT:
        arrays = {name: own for name in names if (own := getattr(record, name)) is not None}
        changes = {
            name: np.multiply(own, factor, out=own.astype(float), where=np.isfinite(own))
            for name, own in arrays.items()
        }
        return replace(record, **changes)

    offers, rules = scaled(market.offers, "min_mw", "max_mw"), scaled(market.rules, "least", "most")
    market = replace(market, offers=offers, rules=rules, load_mw=factor * market.load_mw)
    if factor == 1:
        return market
    model = replace(
        model,
        branches=scaled(model.branches, "shift_rad", "limit_mw", "angle_min_rad", "angle_max_rad"),
        series=scaled(model.series, "limit_mw"),
        security=scaled(model.security, "rating_mw", "series_mw") if model.security and factor else None,
    )
    network = Network(model)
    return replace(market, network=network, limits=LineLimits(model, network))
