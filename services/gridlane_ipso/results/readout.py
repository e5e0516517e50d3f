"""From the solver's arrays to the owner's tables."""

from functools import partial

import numpy as np

from gridlane_ipso.market.grid import Grid, Pricing
from gridlane_ipso.network.rows import INTACT
from gridlane_ipso.results import devices, layout
from gridlane_ipso.results.devices import cleaned
from gridlane_ipso.results.operation import NOISE_PRICE, Operation
from gridlane_ipso.results.records import BusResult, GridResult, LineResult, PointResult
from gridlane_ipso.results.security import security_result
from gridlane_ipso.results.values import Baseline, ranked_values
from gridlane_shared.arrays import Bools, Floats

_denoised = partial(cleaned, noise=NOISE_PRICE)


def tabulate(
    summary: GridResult,
    grid: Grid,
    demand_mw: Floats,
    operation: Operation,
    pricing: Pricing,
    baseline: Baseline,
) -> GridResult:
    """Add the tables and the cost. Any demand that is not served counts at its price."""
    offer_mw = operation.offer_mw
    added_mw = (cleaned(part.built(offer_mw)) for part in (grid.connections, grid.storage))
    built = layout.built_table(grid.model, *added_mw)
    hourly = np.sum(
        [part.costs(offer_mw).sum(axis=0) for part in (grid.generation, grid.storage, grid.dc_lines)], axis=0
    )
    hourly += grid.shedding.price * grid.shedding.unserved(offer_mw).sum(axis=0)
    hourly += (pricing.prices * (demand_mw - operation.served_mw)).sum(axis=0)
    tables = {
        "cost": float(hourly @ grid.hours),
        "building_cost": sum((part.cost for part in built), 0.0),
        "built": built,
        "totals": devices.totals(grid, demand_mw, offer_mw),
        "points": _points(grid, demand_mw, pricing),
        "buses": _buses(grid, operation, pricing),
        "lines": _lines(grid, operation.flow_mw, pricing),
        "generators": devices.generator_table(grid, offer_mw),
        "storage": devices.store_table(grid, offer_mw),
        "dc_lines": devices.dc_line_table(grid, offer_mw),
        "values": ranked_values(grid, operation, pricing, baseline),
        "security": security_result(grid, operation, pricing),
    }
    return summary.model_copy(update=tables)


def _points(grid: Grid, demand_mw: Floats, pricing: Pricing) -> tuple[PointResult, ...]:
    energy = pricing.multipliers.energy[grid.network.island[grid.point_bus]] / grid.weights
    connection = _denoised(pricing.connection)
    congestion = _denoised(pricing.prices - energy - connection)
    return layout.point_table(
        grid.model,
        demand_mw=demand_mw,
        price=pricing.prices,
        energy=pricing.prices - congestion - connection,
        congestion=congestion,
        connection=connection,
        outage_congestion=_outage_congestion(grid, pricing)[grid.point_bus],
        price_unique=_unique(grid, pricing)[grid.point_bus],
    )


def _buses(grid: Grid, operation: Operation, pricing: Pricing) -> tuple[BusResult, ...]:
    network, model = grid.network, grid.model
    energy = pricing.multipliers.energy[network.island] / grid.weights
    congestion = _denoised(pricing.multipliers.congestion(network) / grid.weights)
    output_mw = grid.generation.outputs(operation.offer_mw)
    unserved_mw = cleaned(grid.shedding.unserved(operation.offer_mw))
    return layout.bus_table(
        model,
        load_mw=grid.own_load_mw,
        charging_mw=network.by_bus(grid.point_bus, operation.served_mw),
        generation_mw=network.by_bus(model.generators.bus, output_mw),
        lmp=energy + congestion,
        energy=energy,
        congestion=congestion,
        unserved_mw=np.where(unserved_mw.any(axis=1, keepdims=True), unserved_mw, np.nan),
        outage_congestion=_outage_congestion(grid, pricing),
        price_unique=_unique(grid, pricing),
    )


def _unique(grid: Grid, pricing: Pricing) -> Bools:
    return np.asarray(
        ~pricing.dual_set.not_unique.any(axis=1)
        if pricing.dual_set
        else np.ones(grid.network.bus_count, bool)
    )


def _outage_congestion(grid: Grid, pricing: Pricing) -> Floats:
    if grid.limits.outages is None:
        return np.full(grid.own_load_mw.shape, np.nan)
    congestion = pricing.multipliers.congestion(grid.network, pricing.multipliers.rows.outage != INTACT)
    return _denoised(congestion / grid.weights)


def _lines(grid: Grid, flow_mw: Floats, pricing: Pricing) -> tuple[LineResult, ...]:
    multipliers = pricing.multipliers
    intact = multipliers.lines * (multipliers.rows.outage == INTACT)
    prices = multipliers.rows.on_flows(intact, (len(flow_mw), grid.periods)) / grid.weights
    limit_mw = np.where(flow_mw >= 0, grid.limits.most_mw, -grid.limits.least_mw)
    return layout.line_table(
        grid.model, flow_mw=flow_mw, limit_mw=limit_mw, shadow_price=np.abs(_denoised(prices))
    )
