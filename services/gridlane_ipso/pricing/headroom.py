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
from gridlane_ipso.model import Branches, GridModel, Security, Series
from gridlane_ipso.network.flows import Network
from gridlane_ipso.network.limits import LineLimits
from gridlane_ipso.network.rows import INTACT
from gridlane_ipso.pricing.dispatch import dispatch
from gridlane_ipso.results.names import line_name, period_list
from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.tolerances import NOISE_MW

_BINDING_SHARE = 1e-3
"""A limit is named if it holds the scale back by this share of what the tightest one does."""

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
    demand_mw: Floats
    weights: Floats
    """By point and period: the size that one more MW there would cost."""
    binding: tuple[BindingLimit, ...] = ()
    at_least: bool = False
    """True if neither a limit nor a ray was found."""


class HostingProblem:
    """A grid that may build all that its file allows, and sheds no more load than without charging.

    `demands` are a cone. The first unknown is the size, and the others' bounds are for a size of 1. The first
    rules sum what is drawn, by point and period. The others are 0, or at most 0.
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

    def maximise(self, demands: Draft) -> HostingCapacity:
        """A box bounds the size. It grows until it no longer binds, or a ray shows that it always will.

        Raises `InfeasibleError` if the grid can serve none of these demands.
        """
        periods = self._grid.periods
        box_mw = first_mw = periods * min(2 * (float(self.most_mw.sum()) + 1), _WELL_SCALED_MW)
        while True:
            factor = min(periods * _WELL_SCALED_MW / box_mw, 1.0)
            solver = (
                self._solver if factor == 1 else MarketSolver(precise=1e-7, tolerable=1e-5, forgets=False)
            )
            market, size, cuts, drawn = self._program(demands, factor * box_mw, factor)
            clearing = solver.clear(market)
            size_mw, weights = float(clearing.mw[size]) / factor, clearing.multipliers.devices[drawn]
            found = HostingCapacity(size_mw, -clearing.mw[cuts] / factor, weights)
            if size_mw < 0.99 * box_mw:
                return replace(found, binding=self._binding_limits(clearing, weights))
            if box_mw == first_mw and self.has_ray(demands):
                return replace(found, size_mw=np.inf)
            if box_mw > _LARGEST_MW:
                return replace(found, at_least=True)
            box_mw *= _GROWTH

    def has_ray(self, demands: Draft) -> bool:
        """Whether some of these demands can be added without end: a checked ray of the recession cone."""
        if np.isfinite([self._grid.offers.min_mw, self._grid.offers.max_mw]).all():
            return False
        market, size, *_ = self._program(demands, _WELL_SCALED_MW, 0.0)
        try:
            ray = MarketSolver(forgets=False).clear(market)
        except NoAnswerError:
            return False
        noise_mw, rules = _RAY_NOISE * _WELL_SCALED_MW, market.rules
        flow_mw, values = np.where(np.abs(ray.flow_mw) > noise_mw, ray.flow_mw, 0.0), rules.values(ray.mw)
        return bool(
            ray.mw[size] > 0.99 * _WELL_SCALED_MW
            and np.abs(market.network.by_island(ray.injection_mw)).max() <= noise_mw
            and np.maximum(values - rules.most, rules.least - values).max(initial=0) <= noise_mw
            and not len(self._grid.limits.broken(flow_mw * _LARGEST_MW))
        )

    def _program(self, demands: Draft, box_mw: float, factor: float) -> tuple[Market, int, Ints, Ints]:
        """The market, rescaled, with the columns of the size and the demand, and the demand's rows."""
        grid, model = self._grid, self._grid.model
        charging = grid.charging(dict.fromkeys(model.point_names, 0.0))
        least_mw, most_mw = grid.range_mw(charging)
        market = _rescaled(grid.market(charging.mw, Cut(-most_mw, -least_mw)), model, factor)
        cuts = len(grid.offers) + np.arange(charging.mw.size).reshape(charging.mw.shape)
        per_size, own = demands.finished()
        largest = box_mw * per_size.max_mw
        far_mw = (
            float(replace(own, factor=np.abs(own.factor)).values(largest)[: cuts.size].max(initial=0)) + 1
        )
        for end_mw in (market.offers.min_mw, market.offers.max_mw):
            end_mw[cuts] = end_mw[cuts].clip(-far_mw, far_mw)
        draft = grid.draft.continued(market.offers.free_of_charge(), market.rules)
        gain = np.where(np.arange(len(largest)) == 0, -model.horizon.period_hours, 0.0)
        unknowns = draft.choice(largest, gain)[:, 0]
        rows = draft.rule([""] * len(own), own.least[:, None], 0, periods=1)[:, 0]
        drawn, used = rows[: cuts.size].reshape(cuts.shape), own.factor != 0
        draft.add(drawn, cuts)
        draft.add(rows[own.row[used]], unknowns[own.column[used]], own.factor[used])
        offers, rules = draft.finished()
        return replace(market, offers=offers, rules=rules), int(unknowns[0]), cuts, drawn

    def _binding_limits(self, clearing: Clearing, weights: Floats) -> tuple[BindingLimit, ...]:
        """The tightest first, by the sum of their multipliers."""
        grid, model = self._grid, self._grid.model
        blamed = _BINDING_SHARE * np.abs(weights).max(initial=0)
        found: list[tuple[float, BindingLimit]] = []

        def blame(kind: Literal["point", "line", "generation"], name: str, text: str, pull: Floats) -> None:
            binding: Bools = pull > blamed
            if binding.any():
                when = f" at {period_list(model.horizon, binding)}" if model.horizon.stated else ""
                periods = tuple((np.flatnonzero(binding) + 1).tolist())
                found.append((float(pull.sum()), BindingLimit(kind, name, periods, f"{text}{when}.")))

        connection = np.abs(weights - clearing.lmp[grid.point_bus])
        for point, most_mw, pull in zip(
            model.points, grid.connections.most_mw[:, 0], connection, strict=True
        ):
            if np.isfinite(most_mw):
                blame("point", point.name, f'Point "{point.name}" is at its limit of {most_mw:,g} MW', pull)
        rows, pulls = clearing.multipliers.rows, np.abs(clearing.multipliers.lines)
        for line, outage in dict.fromkeys(zip(rows.line.tolist(), rows.outage.tolist(), strict=True)):
            same, name = (rows.line == line) & (rows.outage == outage), line_name(model, line)
            after = "" if outage == INTACT else f" after the loss of {line_name(model, outage)}"
            pull = np.bincount(rows.period[same], pulls[same], grid.periods).astype(float)
            blame("line", model.branches.labels[line], f"{name[0].upper()}{name[1:]} is full{after}", pull)
        for island in range(grid.network.island_count):
            whose = "the grid" if grid.network.island_count == 1 else f"island {island + 1}"
            lowest = clearing.lmp[grid.network.island == island].min(axis=0)
            blame("generation", whose, f"The generators of {whose} can make no more", lowest)
        return tuple(limit for _, limit in sorted(found, key=lambda pair: -round(pair[0], 6)))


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
