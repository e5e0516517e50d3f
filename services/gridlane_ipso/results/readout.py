"""From the solver's arrays to the owner's tables."""

import math
from dataclasses import dataclass

import numpy as np

from gridlane_ipso.market.grid import Grid, Pricing
from gridlane_ipso.results.records import BusResult, GeneratorResult, GridResult, LineResult, PointResult
from gridlane_shared.arrays import Floats

_NOISE_PRICE = 1e-6
"""A smaller multiplier, in $/MWh, is the solver's rounding."""


@dataclass(frozen=True, eq=False)
class Operation:
    """A state of the grid that meets all its limits."""

    served_mw: Floats
    """By point."""
    offer_mw: Floats
    """By offer of the generators."""
    flow_mw: Floats


def tabulate(
    summary: GridResult, grid: Grid, demand_mw: Floats, operation: Operation, pricing: Pricing
) -> GridResult:
    """Add the tables and the cost. Any demand that is not served counts at its price."""
    unserved_cost = pricing.prices @ (demand_mw - operation.served_mw)
    tables = {
        "cost": float(grid.generation.costs(operation.offer_mw).sum() + unserved_cost),
        "points": _points(grid, demand_mw, pricing),
        "buses": _buses(grid, operation, pricing),
        "lines": _lines(grid, operation.flow_mw, pricing),
        "generators": _generators(grid, operation.offer_mw),
    }
    return summary.model_copy(update=tables)


def _points(grid: Grid, demand_mw: Floats, pricing: Pricing) -> tuple[PointResult, ...]:
    energy = pricing.multipliers.energy[grid.network.island[grid.point_bus]]
    connection = _denoised(pricing.connection)
    congestion = _denoised(pricing.prices - energy - connection)
    return tuple(
        PointResult(
            name=point.name,
            bus=int(grid.model.buses.ids[point.bus]),
            demand_mw=demand_mw[index],
            max_mw=point.max_mw,
            price=pricing.prices[index],
            energy=pricing.prices[index] - congestion[index] - connection[index],
            congestion=congestion[index],
            connection=connection[index],
        )
        for index, point in enumerate(grid.model.points)
    )


def _buses(grid: Grid, operation: Operation, pricing: Pricing) -> tuple[BusResult, ...]:
    network, buses = grid.network, grid.model.buses
    energy = pricing.multipliers.energy[network.island]
    columns = (
        buses.ids,
        buses.load_mw,
        network.by_bus(grid.point_bus, operation.served_mw),
        network.by_bus(grid.generation.offers.bus, operation.offer_mw),
        energy,
        _denoised(network.lmp(pricing.multipliers) - energy),
    )
    return tuple(
        BusResult(
            bus=bus,
            load_mw=load_mw,
            charging_mw=charging_mw,
            generation_mw=generation_mw,
            lmp=energy + congestion,
            energy=energy,
            congestion=congestion,
        )
        for bus, load_mw, charging_mw, generation_mw, energy, congestion in zip(
            *(column.tolist() for column in columns), strict=True
        )
    )


def _lines(grid: Grid, flow_mw: Floats, pricing: Pricing) -> tuple[LineResult, ...]:
    branches, ids = grid.model.branches, grid.model.buses.ids
    columns = (
        branches.rows,
        ids[branches.tail],
        ids[branches.head],
        flow_mw,
        np.where(flow_mw >= 0, grid.network.max_flow_mw, -grid.network.min_flow_mw),
        np.abs(_denoised(pricing.multipliers.lines)),
    )
    return tuple(
        LineResult(
            row=row, from_bus=tail, to_bus=head, flow_mw=flow, limit_mw=_limit(limit), shadow_price=price
        )
        for row, tail, head, flow, limit, price in zip(*(column.tolist() for column in columns), strict=True)
    )


def _generators(grid: Grid, offer_mw: Floats) -> tuple[GeneratorResult, ...]:
    generators = grid.model.generators
    columns = (
        generators.rows,
        grid.model.buses.ids[generators.bus],
        grid.generation.outputs(offer_mw),
        generators.min_mw,
        generators.max_mw,
        grid.generation.costs(offer_mw),
    )
    return tuple(
        GeneratorResult(row=row, bus=bus, output_mw=mw, min_mw=_limit(least), max_mw=_limit(most), cost=cost)
        for row, bus, mw, least, most, cost in zip(*(column.tolist() for column in columns), strict=True)
    )


def _limit(mw: float) -> float | None:
    return mw if math.isfinite(mw) else None


def _denoised(prices: Floats) -> Floats:
    return np.where(np.abs(prices) < _NOISE_PRICE, 0.0, prices)
