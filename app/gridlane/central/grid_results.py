"""The central solution as the grid operator's own results."""

from collections.abc import Iterable, Sequence

import numpy as np

from gridlane.central.algebra import value
from gridlane.central.power import Power
from gridlane.central.program import Optimum
from gridlane.central.values import site
from gridlane_ipso.fuels import curtailable
from gridlane_ipso.model import Point, Store
from gridlane_ipso.results.records import (
    BindingOutage,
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
from gridlane_shared.building import Asset, Built
from gridlane_shared.horizon import Figure, Horizon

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
    grid, figure, lmp = power.grid, power.grid.horizon.figure, optimum.lmp
    energy = lmp[power.slack_of_bus]
    prices, demand_mw = (
        dict(zip(power.points, values, strict=True)) for values in (optimum.prices, optimum.demand_mw)
    )
    return tuple(
        PointResult(
            name=point.name,
            bus=grid.buses.ids[point.bus],
            demand_mw=figure(demand_mw.get(point, np.zeros(grid.horizon.periods))),
            max_mw=point.max_mw,
            price=figure(price := prices.get(point, lmp[point.bus])),
            energy=figure(energy[point.bus]),
            congestion=figure(lmp[point.bus] - energy[point.bus]),
            connection=figure(price - lmp[point.bus]),
        )
        for point in grid.points
    )


def _buses(power: Power, optimum: Optimum) -> tuple[BusResult, ...]:
    grid, figure, lmp = power.grid, power.grid.horizon.figure, optimum.lmp
    energy = lmp[power.slack_of_bus]
    charging_mw = power.at_points @ optimum.demand_mw
    generation_mw = power.at_generators @ value(power.output_mw)
    load_mw, unserved_mw = grid.load_mw, value(power.unserved_mw)
    return tuple(
        BusResult(
            bus=bus,
            load_mw=figure(load_mw[at]),
            charging_mw=figure(charging_mw[at]),
            generation_mw=figure(generation_mw[at]),
            lmp=figure(lmp[at]),
            energy=figure(energy[at]),
            congestion=figure(lmp[at] - energy[at]),
            unserved_mw=None if grid.unserved_price is None else figure(unserved_mw[at]),
            name=grid.buses.names[at] if grid.buses.names else "",
            **site(grid, at).model_dump(exclude={"name"}),
        )
        for at, bus in enumerate(grid.buses.ids.tolist())
    )


def _lines(power: Power, prices: Floats) -> tuple[LineResult, ...]:
    branches, ids, horizon = power.grid.branches, power.grid.buses.ids, power.grid.horizon
    flow_mw = value(power.flow_mw)
    limit_mw = np.where(flow_mw >= 0, power.most_flow_mw, -power.least_flow_mw)
    return tuple(
        LineResult(
            row=row,
            from_bus=ids[branches.tail[at]],
            to_bus=ids[branches.head[at]],
            flow_mw=horizon.figure(flow_mw[at]),
            limit_mw=_limit(horizon, limit_mw[at]),
            shadow_price=horizon.figure(prices[at] * (prices[at] > LEAST_SHADOW_PRICE)),
            name=branches.names[at] if branches.names else "",
        )
        for at, row in enumerate(branches.rows.tolist())
    )


def _generators(power: Power) -> tuple[GeneratorResult, ...]:
    grid, generators, horizon = power.grid, power.grid.generators, power.grid.horizon
    output_mw, costs = value(power.output_mw), value(power.generator_costs)
    least_mw, most_mw = grid.output_limits_mw
    return tuple(
        GeneratorResult(
            row=row,
            bus=grid.buses.ids[generators.bus[at]],
            output_mw=horizon.figure(output_mw[at]),
            min_mw=_limit(horizon, least_mw[at]),
            max_mw=_limit(horizon, most_mw[at]),
            cost=horizon.figure(costs[at]),
            name=generators.names[at] if generators.names else "",
            fuel=generators.fuels[at] if generators.fuels else "",
        )
        for at, row in enumerate(generators.rows.tolist())
    )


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
    ids, figure = power.grid.buses.ids, power.grid.horizon.figure
    return tuple(
        DcLineResult(
            row=line.row,
            from_bus=ids[line.tail],
            to_bus=ids[line.head],
            flow_mw=figure(flow_mw),
            loss_mw=figure(line.loss_mw + (1 - kept) * flow_mw),
            name=line.name,
        )
        for line, flow_mw, kept in zip(
            power.grid.dc_lines, value(power.dc_flow_mw), power.dc_terms.efficiency, strict=True
        )
    )


def _built(power: Power) -> tuple[Built, ...]:
    by_point = dict(zip(power.points, value(power.added_mw)[:, 0], strict=True))
    kinds: tuple[tuple[Asset, Sequence[Point | Store], Iterable[float]], ...] = (
        ("connection", power.grid.points, [by_point.get(point, 0.0) for point in power.grid.points]),
        ("storage", power.grid.storage, value(power.storage.added_mw)[:, 0]),
    )
    return tuple(
        Built(kind=kind, name=thing.name, amount=mw, limit=thing.expand_mw, cost=mw * thing.expand_price)
        for kind, things, added_mw in kinds
        for thing, added in zip(things, added_mw, strict=True)
        for mw in [float(np.clip(added, 0, thing.expand_mw))]
        if thing.expand_mw
    )


def _security(power: Power) -> SecurityResult | None:
    outages, branches, horizon = power.outages, power.grid.branches, power.grid.horizon
    if power.grid.security is None:
        return None
    prices, after_mw = outages.limits.worth() / horizon.period_hours, value(outages.after_mw)
    names = branches.names or ("",) * len(branches.rows)
    binding = [
        BindingOutage(
            line=branches.rows[line],
            outage=branches.rows[outages.lost[outage]],
            line_name=names[line],
            outage_name=names[outages.lost[outage]],
            flow_mw=horizon.figure(after_mw[at]),
            limit_mw=_limit(horizon, outages.rating_mw[line]),
            shadow_price=horizon.figure(prices[at] * (prices[at] > LEAST_SHADOW_PRICE)),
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


def _limit(horizon: Horizon, mw: Floats) -> Figure | None:
    return horizon.figure(mw) if np.isfinite(mw).all() else None
