"""From the solver's arrays to the owner's tables."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from gridlane_ipso.market.grid import Grid, Pricing
from gridlane_ipso.model import Point, Store
from gridlane_ipso.network.rows import INTACT
from gridlane_ipso.results import devices
from gridlane_ipso.results.devices import cleaned, figures, limits, table
from gridlane_ipso.results.operation import NOISE_PRICE, Operation
from gridlane_ipso.results.records import BusResult, GridResult, LineResult, PointResult
from gridlane_ipso.results.security import security_result
from gridlane_ipso.results.values import Baseline, ranked_values
from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.building import Asset, Built
from gridlane_shared.horizon import Figure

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
    offer_mw, built = operation.offer_mw, _built(grid, operation.offer_mw)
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


def _built(grid: Grid, offer_mw: Floats) -> tuple[Built, ...]:
    kinds: tuple[tuple[Asset, Sequence[Point | Store], Floats], ...] = (
        ("connection", grid.model.points, grid.connections.built(offer_mw)),
        ("storage", grid.model.storage, grid.storage.built(offer_mw)),
    )
    return tuple(
        Built(kind=kind, name=thing.name, amount=mw, limit=thing.expand_mw, cost=mw * thing.expand_price)
        for kind, things, built_mw in kinds
        for thing, mw in zip(things, cleaned(built_mw).tolist(), strict=True)
        if thing.expand_mw
    )


def _points(grid: Grid, demand_mw: Floats, pricing: Pricing) -> tuple[PointResult, ...]:
    energy = pricing.multipliers.energy[grid.network.island[grid.point_bus]] / grid.weights
    connection = _denoised(pricing.connection)
    congestion = _denoised(pricing.prices - energy - connection)
    columns = {
        "name": grid.model.point_names,
        "bus": grid.model.buses.ids[grid.point_bus].tolist(),
        "demand_mw": figures(grid, demand_mw),
        "max_mw": [point.max_mw for point in grid.model.points],
        "price": figures(grid, pricing.prices),
        "energy": figures(grid, pricing.prices - congestion - connection),
        "congestion": figures(grid, congestion),
        "connection": figures(grid, connection),
        "outage_congestion": _outage_congestion(grid, pricing, grid.point_bus),
        "price_unique": _unique(grid, pricing)[grid.point_bus].tolist(),
    }
    return table(PointResult, columns)


def _buses(grid: Grid, operation: Operation, pricing: Pricing) -> tuple[BusResult, ...]:
    network, model = grid.network, grid.model
    energy = pricing.multipliers.energy[network.island] / grid.weights
    congestion = _denoised(pricing.multipliers.congestion(network) / grid.weights)
    output_mw = grid.generation.outputs(operation.offer_mw)
    unserved_mw = cleaned(grid.shedding.unserved(operation.offer_mw))
    columns = {
        "bus": model.buses.ids.tolist(),
        "load_mw": figures(grid, grid.own_load_mw),
        "charging_mw": figures(grid, network.by_bus(grid.point_bus, operation.served_mw)),
        "generation_mw": figures(grid, network.by_bus(model.generators.bus, output_mw)),
        "lmp": figures(grid, energy + congestion),
        "energy": figures(grid, energy),
        "congestion": figures(grid, congestion),
        "unserved_mw": limits(grid, np.where(unserved_mw.any(axis=1, keepdims=True), unserved_mw, np.inf)),
        "outage_congestion": _outage_congestion(grid, pricing, np.arange(network.bus_count)),
        "price_unique": _unique(grid, pricing).tolist(),
    }
    if model.buses.names:
        columns["name"] = model.buses.names
    if model.buses.lon_lat is not None:
        columns["lon"], columns["lat"] = np.where(
            np.isnan(model.buses.lon_lat), None, model.buses.lon_lat
        ).T.tolist()  # type: ignore[call-overload]
    return table(BusResult, columns)


def _unique(grid: Grid, pricing: Pricing) -> Bools:
    return np.asarray(
        ~pricing.dual_set.not_unique.any(axis=1)
        if pricing.dual_set
        else np.ones(grid.network.bus_count, bool)
    )


def _outage_congestion(grid: Grid, pricing: Pricing, buses: Ints) -> Sequence[Figure | None]:
    if grid.limits.outages is None:
        return [None] * len(buses)
    congestion = pricing.multipliers.congestion(grid.network, pricing.multipliers.rows.outage != INTACT)
    return figures(grid, _denoised(congestion[buses] / grid.weights))


def _lines(grid: Grid, flow_mw: Floats, pricing: Pricing) -> tuple[LineResult, ...]:
    branches, ids, multipliers = grid.model.branches, grid.model.buses.ids, pricing.multipliers
    intact = multipliers.lines * (multipliers.rows.outage == INTACT)
    prices = multipliers.rows.on_flows(intact, (len(flow_mw), grid.periods)) / grid.weights
    columns = {
        "row": branches.rows.tolist(),
        "from_bus": ids[branches.tail].tolist(),
        "to_bus": ids[branches.head].tolist(),
        "flow_mw": figures(grid, flow_mw),
        "limit_mw": limits(grid, np.where(flow_mw >= 0, grid.limits.most_mw, -grid.limits.least_mw)),
        "shadow_price": figures(grid, np.abs(_denoised(prices))),
        "name": branches.names or ("",) * len(flow_mw),
    }
    return table(LineResult, columns)
