"""Hosting capacity: how far a demand can be scaled up within the grid's limits. Costs play no part."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse

from gridlane_ipso.market.grid import Cut, Grid
from gridlane_ipso.market.market import Clearing
from gridlane_ipso.market.solver import MarketSolver
from gridlane_ipso.model import GridModel
from gridlane_ipso.network.rows import INTACT
from gridlane_ipso.pricing.dispatch import dispatch
from gridlane_ipso.results.names import line_name, period_list
from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.tolerances import NOISE_MW

_BINDING_SHARE = 1e-3
"""A limit is named if it holds the scale back by this share of what the tightest one does."""


@dataclass(frozen=True, eq=False)
class DemandCone:
    """Unknowns x from 0 to `largest` that keep ``least <= rules @ x <= most``. The first is the size."""

    to_mw: sparse.coo_array
    """What they draw. Its rows run through the periods of the grid's first point, then of the next."""
    largest: Floats
    rules: sparse.coo_array
    least: Floats
    most: Floats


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

    x: Floats
    demand_mw: Floats
    weights: Floats
    """By point and period: the size that one more MW there would cost."""
    binding: tuple[BindingLimit, ...]


class HostingProblem:
    """A grid that may build all that its file allows, and sheds no more load than without charging."""

    def __init__(self, model: GridModel) -> None:
        totals = dispatch(model).totals if model.unserved_price is not None else None
        if totals and totals.unserved_mwh > NOISE_MW:
            self._grid = Grid(model, totals.unserved_mwh + NOISE_MW)
        else:
            self._grid = Grid(replace(model, unserved_price=None))
        self._solver = MarketSolver(precise=1e-7, tolerable=1e-5, forgets=False)
        line_mw = model.limit_mw.max(axis=1, initial=0)
        self.reach_mw = self._grid.reach_mw + float(line_mw[np.isfinite(line_mw)].sum())
        """More than any limit lets through in one period."""
        self.most_mw = np.minimum(self._grid.connections.most_mw[:, 0], self.reach_mw)
        """By point: what its connection lets through."""

    def maximise(self, demands: DemandCone) -> HostingCapacity:
        """Raises `InfeasibleError` if the grid can serve none of these demands."""
        grid, model = self._grid, self._grid.model
        charging = grid.charging(dict.fromkeys(model.point_names, 0.0))
        far_mw = float(np.max(abs(demands.to_mw) @ demands.largest, initial=0)) + 1
        least_mw, most_mw = (end.clip(-far_mw, far_mw) for end in grid.range_mw(charging))
        market = grid.market(charging.mw, Cut(-most_mw, -least_mw))
        cuts = len(grid.offers) + np.arange(charging.mw.size).reshape(charging.mw.shape)
        draft = grid.draft.continued(market.offers.free_of_charge(), market.rules)
        gain = np.where(np.arange(len(demands.largest)) == 0, -model.horizon.period_hours, 0.0)
        unknowns = draft.choice(demands.largest, gain)[:, 0]
        drawn = draft.rule(model.point_names, 0, 0)
        draft.add(drawn, cuts)
        own = draft.rule([""] * len(demands.least), demands.least[:, None], demands.most[:, None], periods=1)
        for rows, matrix in ((drawn, demands.to_mw), (own, demands.rules)):
            draft.add(rows.ravel()[matrix.row], unknowns[matrix.col], matrix.data)
        offers, rules = draft.finished()
        clearing = self._solver.clear(replace(market, offers=offers, rules=rules))
        weights = clearing.multipliers.devices[drawn]
        return HostingCapacity(
            clearing.mw[unknowns], -clearing.mw[cuts], weights, self._binding_limits(clearing, weights)
        )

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
