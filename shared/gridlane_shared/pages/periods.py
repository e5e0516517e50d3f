"""Tables of figures that vary by period: in full for files, and summed up for pages."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Literal, Self

import numpy as np

from gridlane_shared import currency
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import HOUR, Figure, Horizon
from gridlane_shared.pages.table import Cell, Column, Table
from gridlane_shared.pages.units import MWH, Unit

Summary = Literal["Mean", "Highest", "Lowest", "Total", "Energy"]


def means(figures: Mapping[str, Figure]) -> dict[str, float]:
    """Each figure's mean over its periods."""
    return {name: fmean(each) if isinstance(each, list) else each for name, each in figures.items()}


def peaks(figures: Mapping[str, Figure]) -> dict[str, float]:
    """Each figure's highest value."""
    return {name: max(each) if isinstance(each, list) else each for name, each in figures.items()}


def during(horizon: Horizon, period: int) -> str:
    """Words to end a clause with, as in `` at 17:00``. Periods count from 0, and an hour needs no words."""
    return horizon.at(np.arange(horizon.periods) == period)


def summarised(horizon: Horizon, summary: str, quantity: str) -> str:
    """What to call one figure that stands for all periods, as in ``Mean price``. An hour's is ``Price``."""
    return Column(quantity, (), qualifier=summary if horizon.stated else "").title


def whole(horizon: Horizon) -> str:
    """The horizon as people name it, as in ``the day``."""
    named = {1.0: "the hour", 24.0: "the day", 168.0: "the week"}
    if horizon.hours in named:
        return named[horizon.hours]
    return f"the {horizon.hours / 24:g} days" if horizon.hours % 24 == 0 else f"the {horizon.hours:g} hours"


def coverage(horizons: Iterable[Horizon]) -> str:
    """What stretch of time a page's figures are for, in a sentence; nothing if they are for several."""
    horizon, *others = dict.fromkeys(horizons) or [HOUR]
    if others:
        return ""
    if not horizon.stated:
        return "All figures are for one hour."
    symbol = currency.current().symbol
    return f"Costs are in {'dollars' if symbol == '$' else symbol} for {whole(horizon)}: {horizon}."


def spells(horizon: Horizon, periods: Sequence[int], most: int = 3) -> str:
    """Periods, counted from 0, as stretches of time such as ``07:00 to 08:00, 16:00 to 19:00``."""
    if len(periods) == horizon.periods:
        return "throughout"
    labels, chosen = horizon.labels, set(periods)
    firsts = [period for period in sorted(chosen) if period - 1 not in chosen]
    lasts = [period for period in sorted(chosen) if period + 1 not in chosen]
    end = replace(horizon, periods=horizon.periods + 1).labels[-1]
    edges = (*labels, end if " " in labels[0] else end.rpartition(" ")[2])
    texts = [f"{edges[first]} to {edges[last + 1]}" for first, last in zip(firsts, lasts, strict=True)]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")


@dataclass(frozen=True, eq=False)
class Varying:
    """A column with a figure for each row and period."""

    label: str
    figures: Sequence[Figure | None] | Floats
    unit: Unit
    summary: Summary = "Mean"
    """What stands for all the periods on a page. ``Energy`` turns MW into MWh."""


@dataclass(frozen=True)
class PeriodTable:
    """A row for each thing. Without ``[time]``, its three forms are one and the same table."""

    title: str
    horizon: Horizon
    columns: Sequence[Column | Varying]
    note: str = ""
    setting: Literal["wide", "half", "folded"] = "wide"
    hours: Sequence[float] = ()
    """What each period stands for, where periods count unequally."""

    def without(self, *labels: str) -> Self:
        """Without these columns."""
        return replace(self, columns=[column for column in self.columns if column.label not in labels])

    def figures(self, label: str) -> Floats:
        """The figures of a column that varies, with shape (rows, periods)."""
        varying = (column for column in self.columns if isinstance(column, Varying))
        return self.horizon.array(next(column.figures for column in varying if column.label == label))

    def tidy(self) -> Table:
        """A row for each thing and period, with ``period`` and ``start`` ahead of the first figure."""
        horizon = self.horizon
        if not horizon.stated:
            return self.at(0)
        columns = [
            Column(column.label, _cells(horizon.array(column.figures).ravel()), column.unit)
            if isinstance(column, Varying)
            else Column(
                column.label, [cell for cell in column.cells for _ in range(horizon.periods)], column.unit
            )
            for column in self.columns
        ]
        first = next(place for place, column in enumerate(self.columns) if isinstance(column, Varying))
        columns[first:first] = period_columns(horizon, len(columns[0].cells) // horizon.periods)
        return Table(self.title, columns, self.note, self.setting)

    def at(self, period: int) -> Table:
        """The figures of one period, counted from 0."""
        return self._table(lambda column, rows: Column(column.label, _cells(rows[:, period]), column.unit))

    def overall(self) -> Table:
        """Each figure summed up over the horizon."""
        return self._table(self._summed_up) if self.horizon.stated else self.at(0)

    def listed(self) -> dict[str, Sequence[object]]:
        """By header: the summed-up figures and, where there are periods, each row's list of them."""
        found: dict[str, Sequence[object]] = dict(self.overall().by_header)
        for column in self.columns:
            if isinstance(column, Varying) and self.horizon.stated:
                rows = self.horizon.array(column.figures)
                lists = [_cells(row) if np.isfinite(row).any() else None for row in rows]
                found[Column(column.label, (), column.unit).header] = lists
        return found

    def _table(self, reduce: Callable[[Varying, Floats], Column]) -> Table:
        columns = [
            reduce(column, self.horizon.array(column.figures)) if isinstance(column, Varying) else column
            for column in self.columns
        ]
        return Table(self.title, columns, self.note, self.setting)

    def _summed_up(self, column: Varying, rows: Floats) -> Column:
        hours = np.array(self.hours or [self.horizon.period_hours] * self.horizon.periods)
        if column.summary == "Energy":
            return Column(column.label, _cells(rows @ hours), MWH)
        values = {
            "Mean": rows @ hours / hours.sum(),
            "Highest": np.fmax.reduce(rows, axis=1),
            "Lowest": np.fmin.reduce(rows, axis=1),
            "Total": rows.sum(axis=1),
        }[column.summary]
        return Column(column.label, _cells(values), column.unit, column.summary)


def period_columns(horizon: Horizon, repeats: int = 1) -> list[Column]:
    """Each period's number from 1 and when it begins, over and over."""
    numbers = list(range(1, horizon.periods + 1))
    return [Column("Period", numbers * repeats), Column("Start", horizon.labels * repeats)]


def _cells(values: Floats) -> list[Cell]:
    cells: list[Cell] = values.tolist()
    if np.isfinite(values).all():
        return cells
    return [value if math.isfinite(value) else None for value in values.tolist()]
