"""What one more MW of each connection and each line would save."""

import numpy as np

from gridlane_ipso.market.face import MOVES
from gridlane_ipso.market.grid import Grid, Pricing
from gridlane_ipso.network.flows import summed
from gridlane_ipso.network.limits import Multipliers
from gridlane_ipso.network.rows import INTACT, LineRows
from gridlane_shared.arrays import Floats
from gridlane_shared.building import Value

_LEAST_SAVING = 1e-3
"""Dollars per MW and hour. Less is the solver's rounding."""


def ranked_values(grid: Grid, flow_mw: Floats, pricing: Pricing) -> tuple[Value, ...]:
    """The connections and lines that bind, with the largest saving first."""
    values = _connections(grid, pricing) + _lines(grid, flow_mw, pricing)
    return tuple(sorted(values, key=lambda value: -value.saving))


def _connections(grid: Grid, pricing: Pricing) -> list[Value]:
    """At a closed point any price that keeps vehicles away will do, so its value is only an upper end."""
    savings, moves = np.abs(pricing.connection) @ grid.hours, np.zeros(len(grid.point_bus))
    if pricing.face:
        change = grid.pricing(pricing.face.change)
        fixed = (grid.connections.most_mw == grid.connections.max_mw) * change.prices
        binding = np.sign(pricing.connection) * (np.abs(pricing.connection) > _LEAST_SAVING)
        moves = (binding * (change.connection - fixed)) @ grid.weights
    return [
        Value(kind="connection", name=point.name, saving=saving, kink=abs(move) > MOVES or point.max_mw == 0)
        for point, saving, move in zip(grid.model.points, savings.tolist(), moves.tolist(), strict=True)
        if saving > _LEAST_SAVING * grid.model.horizon.period_hours
    ]


def _lines(grid: Grid, flow_mw: Floats, pricing: Pricing) -> list[Value]:
    """At a kink, such as one of two lines in a row that are both full, the least value is the true one."""
    face, labels, hours = pricing.face, grid.model.branches.labels, grid.model.horizon.period_hours
    flow_mw = face.clearing.flow_mw if face else flow_mw

    def by_line(multipliers: Multipliers) -> Floats:
        rows = multipliers.rows
        return summed(rows.line, _widening(grid, rows, flow_mw) * multipliers.lines * hours, len(labels))

    savings = by_line(pricing.multipliers)
    listed = savings > _LEAST_SAVING * hours
    kinks = np.abs(by_line(face.change)) > MOVES * hours if face else np.zeros(len(labels), dtype=bool)
    for line in np.flatnonzero(kinks & listed):
        assert face is not None
        rows = face.change.rows
        if least := face.highest_line_prices(-_widening(grid, rows, flow_mw) * (rows.line == line)):
            savings[line] = by_line(least)[line]
    savings[savings < _LEAST_SAVING * hours] = 0
    return [
        Value(kind="line", name=labels[line], saving=savings[line], kink=bool(kinks[line]))
        for line in np.flatnonzero(listed | kinks).tolist()
    ]


def _widening(grid: Grid, rows: LineRows, flow_mw: Floats) -> Floats:
    """How far each row's nearer limit moves up for one more MW of rating.

    An emergency rating grows in proportion, and an angle limit not at all.
    """
    limited_mw = rows.flows(flow_mw)
    upper = rows.most_mw - limited_mw <= limited_mw - rows.least_mw
    limit_mw = np.where(upper, rows.most_mw, -rows.least_mw)
    rating_mw = grid.model.limit_mw[rows.line, rows.period]
    rated = np.isfinite(rating_mw) & (rating_mw > 0)
    emergency = np.divide(limit_mw, rating_mw, out=np.ones(len(rows)), where=rated)
    widening = np.where(rows.outage == INTACT, (limit_mw == rating_mw) & np.isfinite(limit_mw), emergency)
    return np.asarray(np.where(upper, widening, -widening))
