"""Generators' costs: polynomials up to the second degree, and convex piecewise-linear curves."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridlane_ipso.model import CostCurve
from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.matpower.library import COST, COST_MODELS
from gridlane_shared.matpower.tables import CaseTable
from gridlane_shared.reading.numbers import LARGEST_NUMBER

ROUNDING_DOLLARS = 0.01
ROUNDING_SHARE = 1e-5
"""A corner that lies above a convex curve by no more than a cent and this share of its cost is rounding."""


class Costs(NamedTuple):
    """By row of the generator table."""

    coefficients: Floats
    """Shape (generators, 3): constant, linear and quadratic."""
    curves: dict[int, CostCurve]


def read_costs(table: CaseTable, running: Bools) -> Costs:
    """The costs of the generators that run. A second half of the table is for reactive power."""
    total = len(running)
    if len(table) not in (total, 2 * total):
        cause = f"the table has {len(table)} rows for {total} generators"
        raise table.findings.fatal(cause, "Give each generator one row, in the same order", table.name)
    used = np.concatenate([running, np.zeros(len(table) - total, dtype=np.bool_)])
    model, terms = table.column("MODEL", used), table.column("NCOST", used)
    data = table.values[:, COST["COST"] - 1 :]
    is_curve = model == COST_MODELS["PW_LINEAR"]
    widths = np.where(is_curve, 2 * terms, terms)
    within = np.arange(data.shape[1]) < widths[:, None]
    for faulty, cause, mend in (
        (~np.isin(model, list(COST_MODELS.values())), "the cost model is unknown", "Give 1 or 2"),
        (
            (terms != np.floor(terms)) | (terms < 2 * is_curve) | (widths > data.shape[1]),
            "NCOST does not fit the values that follow it",
            "Give the count of coefficients, or of at least two corners",
        ),
        ((within & ~(np.abs(data) <= LARGEST_NUMBER)).any(axis=1), "a cost is not finite", "Give numbers"),
    ):
        _refuse(table, used & faulty, cause, mend)
        used = used & ~faulty
    coefficients = _polynomials(table, np.where(within, data, 0), terms, used & ~is_curve)
    corners = {row: data[row, : int(widths[row])] for row in np.flatnonzero(used & is_curve).tolist()}
    curves = {row: _curve(table, row, values) for row, values in corners.items() if not table.findings.full}
    return Costs(coefficients[:total], curves)


def _refuse(table: CaseTable, faulty: Bools, cause: str, mend: str) -> None:
    table.refuse(faulty, lambda _: cause, mend)


def _polynomials(table: CaseTable, data: Floats, terms: Floats, used: Bools) -> Floats:
    """A row lists its coefficients from the highest degree down."""
    degree = terms[:, None] - 1 - np.arange(data.shape[1])
    data = np.where(used[:, None], data, 0)
    coefficients = np.column_stack([np.where(degree == d, data, 0).sum(axis=1) for d in range(3)])
    mend = "Use a convex quadratic or piecewise-linear cost"
    _refuse(table, ((degree > 2) & (data != 0)).any(axis=1), "the cost is cubic or of a higher degree", mend)
    _refuse(table, coefficients[:, 2] < 0, "the cost is not convex: its quadratic term is negative", mend)
    return coefficients


def _curve(table: CaseTable, row: int, values: Floats) -> CostCurve:
    mw, dollars = values[0::2], values[1::2]
    corners = list(dict.fromkeys(zip(mw.tolist(), dollars.tolist(), strict=True)))
    if len(corners) == 1:
        corners.append((corners[0][0] + 1, corners[0][1]))
    if any(left[0] >= right[0] for left, right in pairwise(corners)):
        table.findings.refuse("the cost's corners do not rise in MW", "List them in order", table.where(row))
        return CostCurve((), ())
    curve = CostCurve(*zip(*_lower_hull(corners), strict=True))
    excess = dollars - np.interp(mw, curve.mw, curve.dollars) - ROUNDING_SHARE * np.abs(dollars)
    if excess.max() > ROUNDING_DOLLARS:
        cause = f"the piecewise-linear cost is not convex: its slope falls at {mw[excess.argmax()]:g} MW"
        table.findings.refuse(cause, "Prices need slopes that never fall", table.where(row))
    return curve


def _lower_hull(corners: list[tuple[float, float]]) -> list[tuple[float, float]]:
    hull: list[tuple[float, float]] = []
    for x, y in corners:
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x1) <= (y - y1) * (x1 - x0):
                break
            hull.pop()
        hull.append((x, y))
    return hull
