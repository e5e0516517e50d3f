"""What the owner is told of outages: which limits they make bind, and what that costs."""

import numpy as np

from gridlane_ipso.market.grid import Grid, Pricing
from gridlane_ipso.network.rows import INTACT
from gridlane_ipso.results.layout import binding_outage
from gridlane_ipso.results.operation import NOISE_PRICE, Operation
from gridlane_ipso.results.records import SecurityResult


def security_result(grid: Grid, operation: Operation, pricing: Pricing) -> SecurityResult | None:
    """The counts and the pairs that bind, dearest first. The cost is left for the caller to add."""
    outages, multipliers = grid.limits.outages, pricing.multipliers
    if outages is None:
        return None
    flow_mw, labels = operation.flow_mw, grid.model.branches.labels
    binding = (multipliers.rows.outage != INTACT) & (np.abs(multipliers.lines) > NOISE_PRICE)
    rows, prices = multipliers.rows[binding], np.abs(multipliers.lines[binding])
    pairs = []
    for line, outage, same in rows.by_limit():
        price = np.bincount(rows.period[same], prices[same], grid.periods) / grid.weights
        after_mw = flow_mw[line] + rows.share[same][-1] * flow_mw[outage]
        pair = binding_outage(grid.model, line, outage, after_mw, outages.rating_mw[line], price)
        pairs.append((-float(price @ grid.hours), pair))
    return SecurityResult(
        outages=len(outages.lines),
        skipped=len(outages.skipped),
        skipped_lines=tuple(labels[line] for line in outages.skipped),
        binding=tuple(pair for _, pair in sorted(pairs, key=lambda ranked: ranked[0])),
    )
