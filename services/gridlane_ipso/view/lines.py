"""The lines that are at their limits, and what those limits cost."""

from dataclasses import replace

import numpy as np

from gridlane_ipso.results.records import GridResult, LineResult
from gridlane_ipso.view.names import line_title
from gridlane_ipso.view.tables import SHOWN_IN_FULL, SHOWN_ROWS, dc_line_table, line_table
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Horizon, by_period
from gridlane_shared.pages.bars import Bars, Part, bar_chart
from gridlane_shared.pages.canvas import VERMILION
from gridlane_shared.pages.page import Block, Heading, Text
from gridlane_shared.pages.periods import spells, summarised
from gridlane_shared.pages.table import Column, Table
from gridlane_shared.pages.units import PRICE

LEAST_SHADOW_PRICE = 1e-4


def binding(result: GridResult) -> list[LineResult]:
    """The lines whose limit binds in any period, from the one with the highest shadow price."""
    highest = result.horizon.array(line.shadow_price for line in result.lines).max(axis=1)
    order = np.argsort(-highest, kind="stable")
    return [result.lines[row] for row in order if highest[row] >= LEAST_SHADOW_PRICE]


def blocks(result: GridResult) -> list[Block]:
    """The binding lines or, without any, the fullest ones; and the DC lines."""
    horizon, lines = result.horizon, binding(result)
    direct = dc_line_table(result).overall().largest("Flow", SHOWN_IN_FULL)
    if not lines:
        free = (
            "No line's limit binds while the grid is intact." if result.security else "No line's limit binds."
        )
        loaded = line_table(result, result.lines).overall().largest("Loading", SHOWN_ROWS)
        return [Heading("Lines"), Text(free), replace(loaded, setting="wide"), direct]
    prices = horizon.array(line.shadow_price for line in lines)
    names = [_direction(line, int(period)) for line, period in zip(lines, prices.argmax(axis=1), strict=True)]
    quantity = summarised(horizon, "Highest", "Shadow price")
    bars = Bars(
        names, "binding lines", quantity, PRICE, [Part(prices.max(axis=1).tolist(), colour=VERMILION)]
    )
    remark = "What one more MW of a line's limit would save each hour."
    remark += "" if all(line.name for line in lines) else " Arrows follow the power."
    table = replace(line_table(result, lines).overall(), title="Binding lines").without("Loading")
    if any(line.name for line in lines):
        table = replace(table, setting="wide")
    return [
        Heading("Lines"),
        bar_chart("Shadow prices", bars, remark),
        with_when_binding(table, prices, horizon),
        direct,
    ]


def with_when_binding(table: Table, shadow_prices: Floats, horizon: Horizon) -> Table:
    """The dearest limits. Over several periods, when each binds stands in place of its flow."""
    if horizon.stated:
        when = [spells(horizon, np.flatnonzero(row >= LEAST_SHADOW_PRICE).tolist()) for row in shadow_prices]
        table = replace(table, columns=[*table.without("Flow").columns, Column("Binds", when)])
    return table.largest("Shadow price", SHOWN_IN_FULL)


def _direction(line: LineResult, period: int) -> str:
    if line.name:
        return line_title(line)
    tail, head = (line.from_bus, line.to_bus)[:: 1 if by_period(line.flow_mw)[period] >= 0 else -1]
    return f"bus {tail} → {head}"
