"""What the owner is told of outages: which limits they make bind, and what that costs."""

import numpy as np

from gridlane_ipso.market.grid import Grid, Pricing
from gridlane_ipso.network.rows import INTACT
from gridlane_ipso.results.operation import NOISE_PRICE, Operation
from gridlane_ipso.results.records import BindingOutage, SecurityResult


def security_result(grid: Grid, operation: Operation, pricing: Pricing) -> SecurityResult | None:
    """The counts and the pairs that bind, dearest first. The cost is left for the caller to add."""
    outages, multipliers = grid.limits.outages, pricing.multipliers
    if outages is None:
        return None
    branches, horizon, flow_mw = grid.model.branches, grid.model.horizon, operation.flow_mw
    names = branches.names or ("",) * len(branches.rows)
    binding = (multipliers.rows.outage != INTACT) & (np.abs(multipliers.lines) > NOISE_PRICE)
    rows, prices = multipliers.rows[binding], np.abs(multipliers.lines[binding])
    pairs = []
    for line, outage, same in rows.by_limit():
        price = np.bincount(rows.period[same], prices[same], grid.periods) / grid.weights
        rating_mw = outages.rating_mw[line]
        pair = BindingOutage(
            line=int(branches.rows[line]),
            outage=int(branches.rows[outage]),
            line_name=names[line],
            outage_name=names[outage],
            flow_mw=horizon.figure(flow_mw[line] + rows.share[same][-1] * flow_mw[outage]),
            limit_mw=horizon.figure(rating_mw) if np.isfinite(rating_mw).all() else None,
            shadow_price=horizon.figure(price),
        )
        pairs.append((-float(price @ grid.hours), pair))
    labels = branches.labels
    return SecurityResult(
        outages=len(outages.lines),
        skipped=len(outages.skipped),
        skipped_lines=tuple(labels[line] for line in outages.skipped),
        binding=tuple(pair for _, pair in sorted(pairs, key=lambda ranked: ranked[0])),
    )
