"""The economic dispatch (15) and its prices (17)."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gridlane_ipso.market.backends import NoAnswerError, UnboundedError
from gridlane_ipso.market.grid import ByName, Charging, Cut, Grid, Pricing
from gridlane_ipso.market.market import Clearing
from gridlane_ipso.market.solver import MarketSolver
from gridlane_ipso.model import GridModel
from gridlane_ipso.pricing.complementarity import without_idle_cycling, without_slack_multipliers
from gridlane_ipso.pricing.next_mw import at_next_mw
from gridlane_ipso.pricing.shortfall import Shortage, demand_moves, find_shortage, total_shortage
from gridlane_ipso.results import GridResult
from gridlane_ipso.results.operation import Operation
from gridlane_ipso.results.readout import tabulate
from gridlane_shared.errors import InputError, Problem, RequestError
from gridlane_shared.horizon import Horizon, by_period
from gridlane_shared.wire import LARGEST, require_points

_EDGE_MW = 1e-5
"""How far a demand may move in from the edge of what the grid can serve, where prices have no upper end."""

_MOVE_MARKUP = 100
"""Moving a demand that cannot be served costs this many times the dearest generator's price."""


@dataclass(frozen=True, eq=False)
class Dispatch:
    """A demand, its distance from what the grid can serve, and the operation that comes nearest to it."""

    charging: Charging
    shortage: Shortage
    operation: Operation | None = None
    pricing: Pricing | None = None

    @property
    def served(self) -> bool:
        """Whether the grid meets the demand, but for an amount too small to count."""
        return self.shortage.negligible

    def result(self, grid: Grid, without_charging: Callable[[], "Dispatch"]) -> GridResult:
        """The owner's tables. Values are set against the dispatch `without_charging`."""
        shortage = self.shortage
        summary = GridResult(
            status="optimal" if self.served else "infeasible",
            shortfall_mw=shortage.by_period.max(),
            shortfall_mwh=shortage.by_period @ grid.hours,
            surplus_mw=shortage.surplus_mw.max(),
            surplus_mwh=shortage.surplus_mw @ grid.hours,
            causes=() if self.served else shortage.causes,
            note=grid.model.note,
            horizon=grid.model.horizon,
            period_hours=() if grid.model.weights is None else tuple(grid.hours.tolist()),
            price_only=grid.model.price_only,
            currency=grid.model.currency,
        )
        if self.operation is None or self.pricing is None:
            return summary
        pricing = at_next_mw(grid, self.pricing, agreed=self.charging.used)
        pricing = without_slack_multipliers(grid, self.operation, pricing)
        operation = without_idle_cycling(grid, self.operation, pricing)

        def baseline() -> tuple[Operation, Pricing] | None:
            base = without_charging() if self.charging.mw.any() else self
            return (base.operation, base.pricing) if base.served and base.operation and base.pricing else None

        result = tabulate(summary, grid, self.charging.mw, operation, pricing, baseline)
        if result.security is None:
            return result
        security = result.security.model_copy(update={"cost": _security_cost(grid, self.operation)})
        return result.model_copy(update={"security": security})


def dispatch(model: GridModel, demand_mw: ByName | None = None) -> GridResult:
    """The cheapest generation for the grid's own load plus this charging demand, with its prices.

    A point's demand is one number, or a list with one for each period. A point that is not named draws
    nothing. A demand that cannot be served gives the status ``infeasible``, the shortfall and its causes.
    """
    demand_mw = demand_mw or {}
    require_demand(model, demand_mw)
    grid, solver = Grid(model), MarketSolver()
    found = priced_dispatch(grid, solver, grid.charging(demand_mw))
    return found.result(grid, lambda: nearest_dispatch(grid, solver, grid.charging({}), always=False))


def require_demand(model: GridModel, demand_mw: ByName) -> None:
    """Refuse a demand with an unknown point, the wrong number of periods, or MW that cannot be."""
    require_points("demand", demand_mw, model.point_names, every=False)
    least_mw = -LARGEST if model.feeds_back else 0
    for name, figure in demand_mw.items():
        require_periods("demand", name, figure, model.horizon)
        for mw in by_period(figure):
            if not least_mw <= mw <= LARGEST:
                mend = f"Give a number from {least_mw:,.0f} to {LARGEST:,.0f}"
                raise RequestError(Problem(f'"{name}" cannot draw {mw:g} MW', mend, where="demand"))


def require_periods(field: str, name: str, figure: float | Sequence[float], horizon: Horizon) -> None:
    """Refuse a list that does not have one value for each period."""
    if not isinstance(figure, float | int | np.number) and (count := len(figure)) != horizon.periods:
        cause = f'"{name}" has {count} value{"s" * (count != 1)}, and the grid covers {horizon}'
        raise RequestError(Problem(cause, "Give one value for each period", where=field))


def priced_dispatch(
    grid: Grid, solver: MarketSolver, charging: Charging, *, always: bool = False
) -> Dispatch:
    """Dispatch and price a demand. One that is just short, or any with `always`, is priced where met."""
    found = nearest_dispatch(grid, solver, charging, always=always)
    if found.shortage.hopeless:
        return replace(found, shortage=total_shortage(grid, solver, charging))
    if found.operation is None or found.pricing is None:
        return found
    edge_mw, (least_mw, most_mw) = found.operation.served_mw, grid.range_mw(charging)
    pricing = at_next_mw(grid, found.pricing)
    found = replace(found, pricing=pricing)
    if not _on_edge(grid, found):
        return found
    play = Cut(np.maximum(edge_mw - most_mw, -_EDGE_MW), np.minimum(edge_mw - least_mw, _EDGE_MW))
    with suppress(NoAnswerError):
        inside = grid.cleared_pricing(solver.clear(grid.market(edge_mw, play)), solver.watchlist)
        return replace(
            found, pricing=replace(at_next_mw(grid, inside), settled=False, dual_set=pricing.dual_set)
        )
    return found


def check_feasibility(
    grid: Grid, solver: MarketSolver, charging: Charging
) -> tuple[Shortage, Clearing | None]:
    """A demand's shortage, and its dispatch if the quick solver finds one."""
    within_limits = (grid.held_mw(charging) == charging.mw).all()
    clearing = solver.try_clear(grid.market(charging.mw)) if within_limits else None
    return Shortage.none(grid) if clearing else find_shortage(grid, solver, charging), clearing


def nearest_dispatch(grid: Grid, solver: MarketSolver, charging: Charging, *, always: bool) -> Dispatch:
    """Dispatch a demand, or else the nearest servable one if that is as good as the same, or `always`."""
    shortage, clearing = check_feasibility(grid, solver, charging)
    if clearing is None:
        if shortage.hopeless or not (always or shortage.negligible):
            return Dispatch(charging, shortage)
        try:
            clearing = _clear_nearest(grid, solver, charging, shortage)
        except UnboundedError:
            cause = "generators without limits can trade power for an endless profit"
            raise InputError(Problem(cause, "Give them a finite Pmin and Pmax", grid.model.source)) from None
    moved = len(clearing.mw) > len(grid.offers)
    served_mw = grid.held_mw(charging) - grid.cut_mw(clearing, 2 if moved else 0)
    cost_error = max(clearing.lower_bound - clearing.cost, 0.0)
    operation = Operation(served_mw, clearing.mw[: len(grid.offers)], clearing.flow_mw, cost_error)
    pricing = replace(grid.cleared_pricing(clearing, solver.watchlist), settled=not moved)
    return Dispatch(charging, shortage, operation, pricing)


def _clear_nearest(grid: Grid, solver: MarketSolver, charging: Charging, shortage: Shortage) -> Clearing:
    """Of the nearest servable demands, take the cheapest. Moving one has a high but finite price.

    On a meshed grid the very last kW can cost millions per MWh, and no solver is accurate there.
    """
    held_mw = grid.held_mw(charging)
    if shortage.connections_alone:
        with suppress(NoAnswerError):
            return solver.clear(grid.market(held_mw))
    return solver.clear(grid.market(held_mw, *demand_moves(grid, charging, _MOVE_MARKUP * grid.top_price)))


def _security_cost(grid: Grid, operation: Operation) -> float | None:
    """How many dollars less the same demand would cost if no outage had to be survived."""
    market = replace(grid.market(operation.served_mw), limits=grid.limits.without_outages())
    with suppress(NoAnswerError):
        extra = grid.offers.costs(operation.offer_mw).sum() - MarketSolver().clear(market).cost
        return max(float(extra), 0.0) * grid.model.horizon.period_hours
    return None


def _on_edge(grid: Grid, found: Dispatch) -> bool:
    """Whether prices may have no upper end: the demand was moved, or a loose price is beyond every cost."""
    pricing = found.pricing
    if found.shortage.mw > 0 or pricing is None or pricing.dual_set is None:
        return True
    return bool(
        (pricing.dual_set.not_unique[grid.point_bus] & (np.abs(pricing.prices) > grid.top_price)).any()
    )
