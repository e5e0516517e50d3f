"""From the solver's arrays to the owner's tables."""

from functools import partial

import numpy as np

from gridlane_ipso.fuels import curtailable
from gridlane_ipso.market.grid import Grid, Pricing
from gridlane_ipso.network.rows import INTACT
from gridlane_ipso.results import layout
from gridlane_ipso.results.operation import NOISE_PRICE, Operation, cleaned
from gridlane_ipso.results.records import BusResult, GridResult, LineResult, PointResult, StoreResult, Totals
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
    offer_mw, generation, direct = operation.offer_mw, grid.generation, grid.dc_lines
    added_mw = (cleaned(part.built(offer_mw)) for part in (grid.connections, grid.storage))
    built = layout.built_table(grid.model, *added_mw)
    hourly = np.sum([part.costs(offer_mw).sum(axis=0) for part in (generation, grid.storage, direct)], axis=0)
    hourly += grid.shedding.price * grid.shedding.unserved(offer_mw).sum(axis=0)
    hourly += (pricing.prices * (demand_mw - operation.served_mw)).sum(axis=0)
    tables = {
        "cost": float(hourly @ grid.hours),
        "building_cost": sum((part.cost for part in built), 0.0),
        "built": built,
        "totals": _totals(grid, demand_mw, offer_mw),
        "points": _points(grid, demand_mw, pricing),
        "buses": _buses(grid, operation, pricing),
        "lines": _lines(grid, operation.flow_mw, pricing),
        "generators": layout.generator_table(
            grid.model,
            output_mw=generation.outputs(offer_mw),
            min_mw=generation.least_mw,
            max_mw=generation.most_mw,
            cost=generation.costs(offer_mw) * grid.hours,
        ),
        "storage": _stores(grid, offer_mw),
        "dc_lines": layout.dc_line_table(
            grid.model, flow_mw=direct.flows(offer_mw), loss_mw=cleaned(direct.losses(offer_mw))
        ),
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
    if pricing.dual_set is None:
        return np.ones(grid.network.bus_count, bool)
    return np.asarray(~pricing.dual_set.not_unique.any(axis=1))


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


def _stores(grid: Grid, offer_mw: Floats) -> tuple[StoreResult, ...]:
    """Each store's size with what is added to it, its power and its level."""
    storage, horizon = grid.storage, grid.model.horizon
    charge_mw, discharge_mw = map(cleaned, storage.flows(offer_mw))
    level_mwh, built_mw = cleaned(offer_mw[storage.level]), cleaned(storage.built(offer_mw))
    return tuple(
        StoreResult(
            name=store.name,
            bus=int(grid.model.buses.ids[store.bus]),
            mw=store.mw + built_mw[index],
            mwh=store.mwh + built_mw[index] * storage.hours[index, 0],
            charge_mw=horizon.figure(charge_mw[index]),
            discharge_mw=horizon.figure(discharge_mw[index]),
            level_mwh=horizon.figure(level_mwh[index]),
            start_mwh=store.start_mwh,
        )
        for index, store in enumerate(grid.model.storage)
    )


def _totals(grid: Grid, demand_mw: Floats, offer_mw: Floats) -> Totals:
    """The whole grid over the whole horizon."""
    generation, hours = grid.generation, grid.hours
    output_mw = generation.outputs(offer_mw)
    unserved_mw = cleaned(grid.shedding.unserved(offer_mw)).sum(axis=0)
    unused_mw = cleaned(generation.most_mw - output_mw)[curtailable(grid.model)]
    return Totals(
        charging_mwh=demand_mw.sum(axis=0) @ hours,
        peak_mw=(grid.own_load_mw.sum(axis=0) + demand_mw.sum(axis=0) - unserved_mw).max(),
        co2_t=(grid.model.co2_t_per_mwh * output_mw).sum(axis=0) @ hours,
        curtailed_mwh=np.where(np.isfinite(unused_mw), unused_mw, 0.0).sum(axis=0) @ hours,
        unserved_mwh=unserved_mw @ hours,
    )
