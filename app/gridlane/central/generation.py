"""What generators cost, as expressions of their output."""

import cvxpy as cp
import numpy as np

from gridlane_ipso.model import CostCurve, GridModel
from gridlane_shared.arrays import Floats


def hourly_costs(grid: GridModel, output_mw: cp.Expression) -> cp.Expression:
    """Each generator's $/h in each period, with the price of its CO2."""
    generators = grid.generators
    relaxed = (generators.min_mw >= 0) & (generators.max_mw > 0) & (grid.commitment == "relaxed")
    rows = []
    for index in range(len(generators.bus)):
        output, limits = output_mw[index], (generators.min_mw[index], generators.max_mw[index])
        terms = generators.quadratic[index], generators.linear[index], generators.constant[index]
        curve = generators.curves.get(index)
        if grid.commitment == "relaxed" and limits == (0, 0):
            rows.append(0 * output)
        elif grid.series.quadratic is not None:
            squared = cp.multiply(grid.series.quadratic[index], cp.square(output))
            rows.append(_polynomial(output, 0.0, *terms[1:]) + squared)
        elif curve:
            rows.append(_piecewise(curve, output, limits if relaxed[index] else None))
        else:
            rows.append(_relaxed(output, *terms, *limits) if relaxed[index] else _polynomial(output, *terms))
    markup = grid.co2_price * grid.co2_t_per_mwh
    if grid.series.linear is not None:
        markup = markup + grid.series.linear - generators.linear[:, None]
    costs: cp.Expression = cp.vstack(rows) + cp.multiply(markup, output_mw)
    return costs


def _polynomial(output: cp.Expression, quadratic: float, linear: float, constant: float) -> cp.Expression:
    cost: cp.Expression = linear * output + constant
    return cost + quadratic * cp.square(output) if quadratic else cost


def _relaxed(
    output: cp.Expression, quadratic: float, linear: float, constant: float, least: float, most: float
) -> cp.Expression:
    """A straight line from nothing to the output with the least average cost, and the curve from there."""
    if constant <= 0:
        best = least
    else:
        best = float(np.clip(np.sqrt(constant / quadratic), least, most)) if quadratic else most
    if best == 0:
        return _polynomial(output, quadratic, linear, constant)
    if np.isinf(best):
        return _polynomial(output, 0.0, linear, 0.0)
    average = quadratic * best + linear + constant / best
    if best == most:
        return _polynomial(output, 0.0, average, 0.0)
    steeper = max(2 * quadratic * best + linear - average, 0.0)
    cost: cp.Expression = average * output + _polynomial(cp.pos(output - best), quadratic, steeper, 0.0)
    return cost


def _piecewise(curve: CostCurve, output: cp.Expression, relaxed: tuple[float, float] | None) -> cp.Expression:
    """The highest of the segments' lines. Relaxed, a ray from nothing replaces the flatter ones."""
    mw, dollars = np.array(curve.mw), np.array(curve.dollars)
    slopes = np.diff(dollars) / np.diff(mw)
    offsets: Floats = dollars[:-1] - slopes * mw[:-1]
    if relaxed and not (relaxed[0] == 0 and offsets.max() <= 0):
        corners = np.clip(np.append(mw, relaxed), *relaxed)
        averages = [(slopes + offsets / corner).max() for corner in corners[corners > 0]]
        ray, best = min(zip(averages, corners[corners > 0], strict=True))
        kept = (slopes > ray) & (np.append(mw[1:-1], np.inf) > best) & (best < relaxed[1])
        slopes, offsets = np.append(ray, slopes[kept]), np.append(0.0, offsets[kept])
    lines = cp.vstack([slope * output + offset for slope, offset in zip(slopes, offsets, strict=True)])
    highest: cp.Expression = cp.max(lines, axis=0)
    return highest
