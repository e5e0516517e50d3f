"""The central solution as the grid operator's own results."""

import numpy as np

from gridlane.central.algebra import value
from gridlane.central.power import Power
from gridlane.central.program import Optimum
from gridlane_ipso.fuels import curtailable
from gridlane_ipso.results import layout
from gridlane_ipso.results.records import (
    BusResult,
    DcLineResult,
    GeneratorResult,
    GridResult,
    LineResult,
    PointResult,
    SecurityResult,
    StoreResult,
    Totals,
)
from gridlane_shared.arrays import Floats
from gridlane_shared.building import Built

LEAST_SHADOW_PRICE = 1e-5
"""An interior-point solver leaves a trace of price on every limit."""


def grid_result(power: Power, optimum: Optimum) -> GridResult:
    """The dispatch of the last solve, with prices split as in (17)."""
    grid, built = power.grid, _built(power)
    return GridResult(
        status="optimal",
        cost=float(power.operating_cost.value),
        points=_points(power, optimum),
        buses=_buses(power, optimum),
        lines=_lines(power, optimum.shadow_prices),
        generators=_generators(power),
        note=grid.note,
        horizon=grid.horizon,
        totals=_totals(power, optimum),
        storage=_stores(power),
        dc_lines=_dc_lines(power),
        built=built,
        building_cost=sum(one.cost for one in built),
        security=_security(power),
        price_only=grid.price_only,
        currency=grid.currency,
    )


def _points(power: Power, optimum: Optimum) -> tuple[PointResult, ...]:
    points = power.grid.points
    buses, priced = [point.bus for point in points], [points.index(point) for point in power.points]
    lmp, energy = optimum.lmp[buses], optimum.lmp[power.slack_of_bus][buses]
    price, demand_mw = lmp.copy(), np.zeros_like(lmp)
    price[priced], demand_mw[priced] = optimum.prices, optimum.demand_mw
    return layout.point_table(
        power.grid,
        demand_mw=demand_mw,
        price=price,
        energy=energy,
        congestion=lmp - energy,
        connection=price - lmp,
    )


def _buses(power: Power, optimum: Optimum) -> tuple[BusResult, ...]:
    grid, lmp, energy = power.grid, optimum.lmp, optimum.lmp[power.slack_of_bus]
    return layout.bus_table(
        grid,
        load_mw=grid.load_mw,
        charging_mw=power.at_points @ optimum.demand_mw,
        generation_mw=power.at_generators @ value(power.output_mw),
        lmp=lmp,
        energy=energy,
        congestion=lmp - energy,
        unserved_mw=np.full(lmp.shape, np.nan) if grid.unserved_price is None else value(power.unserved_mw),
    )


def _lines(power: Power, prices: Floats) -> tuple[LineResult, ...]:
    flow_mw = value(power.flow_mw)
    limit_mw = np.where(flow_mw >= 0, power.most_flow_mw, -power.least_flow_mw)
    return layout.line_table(power.grid, flow_mw=flow_mw, limit_mw=limit_mw, shadow_price=_denoised(prices))


def _generators(power: Power) -> tuple[GeneratorResult, ...]:
    grid, output_mw, costs = power.grid, value(power.output_mw), value(power.generator_costs)
    least_mw, most_mw = grid.output_limits_mw
    return layout.generator_table(grid, output_mw=output_mw, min_mw=least_mw, max_mw=most_mw, cost=costs)


def _stores(power: Power) -> tuple[StoreResult, ...]:
    storage, figure = power.storage, power.grid.horizon.figure
    (charge_mw, discharge_mw), added_mw = storage.flows_mw(), value(storage.added_mw)[:, 0].clip(0)
    return tuple(
        StoreResult(
            name=store.name,
            bus=power.grid.buses.ids[store.bus],
            mw=store.mw + added_mw[at] if store.expand_mw else store.mw,
            mwh=store.mwh * (1 + added_mw[at] / store.mw) if store.expand_mw and store.mw else store.mwh,
            charge_mw=figure(charge_mw[at]),
            discharge_mw=figure(discharge_mw[at]),
            level_mwh=figure(value(storage.level_mwh)[at]),
            start_mwh=store.start_mwh,
        )
        for at, store in enumerate(power.grid.storage)
    )


def _dc_lines(power: Power) -> tuple[DcLineResult, ...]:
    flow_mw, fixed_mw = value(power.dc_flow_mw), np.array([line.loss_mw for line in power.grid.dc_lines])
    loss_mw = fixed_mw[:, None] + (1 - power.dc_terms.efficiency) * flow_mw
    return layout.dc_line_table(power.grid, flow_mw=flow_mw, loss_mw=loss_mw)


def _built(power: Power) -> tuple[Built, ...]:
    grid, by_point = power.grid, dict(zip(power.points, value(power.added_mw)[:, 0], strict=True))
    connection_mw = [np.clip(by_point.get(own, 0.0), 0, own.expand_mw) for own in grid.points]
    storage_mw = value(power.storage.added_mw)[:, 0].clip(0, [own.expand_mw for own in grid.storage])
    return layout.built_table(grid, connection_mw, storage_mw)


def _security(power: Power) -> SecurityResult | None:
    outages, branches, horizon = power.outages, power.grid.branches, power.grid.horizon
    if power.grid.security is None:
        return None
    prices, after_mw = outages.limits.worth() / horizon.period_hours, value(outages.after_mw)
    binding = [
        layout.binding_outage(
            power.grid,
            line,
            outages.lost[outage],
            after_mw[at],
            outages.rating_mw[line],
            _denoised(prices[at]),
        )
        for at in np.argsort(-prices.sum(axis=1))
        for line, outage in [outages.pairs[at]]
        if prices[at].max() > LEAST_SHADOW_PRICE
    ]
    return SecurityResult(
        outages=len(outages.lost),
        skipped=len(outages.skipped),
        skipped_lines=tuple(branches.labels[line] for line in outages.skipped),
        binding=tuple(binding),
    )


def _totals(power: Power, optimum: Optimum) -> Totals:
    grid, hours, output_mw = power.grid, power.grid.horizon.period_hours, value(power.output_mw)
    unused_mw = (grid.output_limits_mw[1] - output_mw)[curtailable(grid)]
    unserved_mw = value(power.unserved_mw).clip(0).sum(axis=0)
    return Totals(
        charging_mwh=hours * optimum.demand_mw.sum(),
        peak_mw=(grid.load_mw.sum(axis=0) + optimum.demand_mw.sum(axis=0) - unserved_mw).max(),
        co2_t=hours * np.sum(grid.co2_t_per_mwh * output_mw),
        curtailed_mwh=hours * unused_mw[np.isfinite(unused_mw)].clip(0).sum(),
        unserved_mwh=hours * unserved_mw.sum(),
    )


def _denoised(prices: Floats) -> Floats:
    return prices * (prices > LEAST_SHADOW_PRICE)
