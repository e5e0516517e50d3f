"""What one more MW of each connection and each line would save, and how much of that is due to charging."""

from collections.abc import Callable

import numpy as np

from gridlane_ipso.market.dual_set import LEAST_MOVE
from gridlane_ipso.market.grid import Grid, Pricing
from gridlane_ipso.network.flows import summed
from gridlane_ipso.network.limits import Multipliers
from gridlane_ipso.network.rows import INTACT, LineRows
from gridlane_ipso.results.operation import Operation, cleaned, is_slack
from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.building import Value, ranked

Baseline = Callable[[], tuple[Operation, Pricing] | None]
"""Gives the dispatch with no charging, if there is one. It is asked only where a line has a value."""

_LEAST_SAVING = 1e-3
"""Dollars per MW and hour. Less is the solver's rounding."""


def ranked_values(
    grid: Grid, operation: Operation, pricing: Pricing, baseline: Baseline
) -> tuple[Value, ...]:
    """The connections and lines that bind, with the largest saving that is due to charging first."""
    return ranked(_connections(grid, operation, pricing) + _lines(grid, operation, pricing, baseline))


def _connections(grid: Grid, operation: Operation, pricing: Pricing) -> list[Value]:
    """Only vehicles use a connection, so all of its value is due to charging."""
    model, savings = grid.model, np.abs(pricing.connection) @ grid.hours
    kinks, sites = _connection_kinks(grid, operation, pricing), model.buses.site
    return [
        Value(
            kind="connection",
            name=model.points[index].name,
            saving=savings[index],
            kink=bool(kinks[index]),
            due_to_charging=savings[index],
            ends=() if model.price_only else (sites(model.points[index].bus),),
        )
        for index in np.flatnonzero(savings > _LEAST_SAVING * model.horizon.period_hours).tolist()
    ]


def _connection_kinks(grid: Grid, operation: Operation, pricing: Pricing) -> Bools:
    """Where other multipliers would do for the grid, or may do for the vehicles.

    At a closed point, any price that keeps vehicles away fits. At one that is full in some periods and idle
    in all others, no vehicle is seen to be indifferent between two periods, which is what would fix a price.
    """
    limit_mw, drawn_mw = grid.connections.most_mw, np.abs(operation.served_mw)
    idle, full = ~is_slack(drawn_mw, limit_mw), ~is_slack(limit_mw - drawn_mw, limit_mw)
    kinks = (grid.connections.max_mw[:, 0] == 0) | (idle.any(axis=1) & (idle | full).all(axis=1))
    if pricing.dual_set:
        change = grid.pricing(pricing.dual_set.null_direction)
        fixed = (limit_mw == grid.connections.max_mw) * change.prices
        binding = np.sign(pricing.connection) * (np.abs(pricing.connection) > _LEAST_SAVING)
        kinks |= np.abs((binding * (change.connection - fixed)) @ grid.weights) > LEAST_MOVE
    return np.asarray(kinks)


def _lines(grid: Grid, operation: Operation, pricing: Pricing, baseline: Baseline) -> list[Value]:
    savings, kinks = _line_savings(grid, operation, pricing)
    listed = np.flatnonzero((savings > 0) | kinks).tolist()
    base, hours = baseline() if listed else None, grid.model.horizon.period_hours
    due = cleaned(savings - _line_savings(grid, *base)[0], _LEAST_SAVING * hours) if base else None
    branches, labels, sites = grid.model.branches, grid.model.branches.labels, grid.model.buses.site
    return [
        Value(
            kind="line",
            name=labels[line],
            saving=savings[line],
            kink=bool(kinks[line]),
            due_to_charging=None if due is None else due[line],
            ends=(sites(branches.tail[line]), sites(branches.head[line])),
        )
        for line in listed
    ]


def _line_savings(grid: Grid, operation: Operation, pricing: Pricing) -> tuple[Floats, Bools]:
    """At a kink, such as one of two lines in a row that are both full, the least value is the true one."""
    dual_set, count, hours = pricing.dual_set, grid.network.line_count, grid.model.horizon.period_hours

    def by_line(multipliers: Multipliers) -> Floats:
        rows = multipliers.rows
        return summed(rows.line, _widening(grid, rows, operation) * multipliers.lines * hours, count)

    savings, kinks = by_line(pricing.multipliers), np.zeros(count, dtype=bool)
    if dual_set:
        rows = dual_set.null_direction.rows
        kinks = np.abs(by_line(dual_set.null_direction)) > LEAST_MOVE * hours
        for line in np.flatnonzero(kinks & (savings >= _LEAST_SAVING * hours)):
            if least := dual_set.highest_line_prices(-_widening(grid, rows, operation) * (rows.line == line)):
                savings[line] = by_line(least)[line]
    return cleaned(savings, _LEAST_SAVING * hours).clip(0), kinks


def _widening(grid: Grid, rows: LineRows, operation: Operation) -> Floats:
    """How far each row's nearer limit moves up for one more MW of rating, unless the row is slack.

    An emergency rating grows in proportion, and an angle limit not at all.
    """
    upper, limit_mw = rows.nearer_limit(operation.flow_mw)
    rating_mw = grid.model.limit_mw[rows.line, rows.period]
    rated = np.isfinite(rating_mw) & (rating_mw > 0)
    emergency = np.divide(limit_mw, rating_mw, out=np.ones(len(rows)), where=rated)
    widening = np.where(rows.outage == INTACT, limit_mw == rating_mw, emergency)
    return np.where(operation.slack_rows(rows), 0.0, np.where(upper, widening, -widening))
