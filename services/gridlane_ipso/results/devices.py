"""The owner's tables of generators, stores and DC lines, and the totals."""

import numpy as np

from gridlane_ipso.fuels import curtailable
from gridlane_ipso.market.grid import Grid
from gridlane_ipso.results import layout
from gridlane_ipso.results.records import DcLineResult, GeneratorResult, StoreResult, Totals
from gridlane_shared.arrays import Floats
from gridlane_shared.tolerances import NOISE_MW


def cleaned(amounts: Floats, noise: float = NOISE_MW) -> Floats:
    """Amounts without the solver's rounding round zero."""
    return np.where(np.abs(amounts) < noise, 0.0, amounts)


def generator_table(grid: Grid, offer_mw: Floats) -> tuple[GeneratorResult, ...]:
    """Each generator's output, limits and cost."""
    generation = grid.generation
    return layout.generator_table(
        grid.model,
        output_mw=generation.outputs(offer_mw),
        min_mw=generation.least_mw,
        max_mw=generation.most_mw,
        cost=generation.costs(offer_mw) * grid.hours,
    )


def store_table(grid: Grid, offer_mw: Floats) -> tuple[StoreResult, ...]:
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


def dc_line_table(grid: Grid, offer_mw: Floats) -> tuple[DcLineResult, ...]:
    """Each DC line's flow and loss."""
    lines = grid.dc_lines
    return layout.dc_line_table(
        grid.model, flow_mw=lines.flows(offer_mw), loss_mw=cleaned(lines.losses(offer_mw))
    )


def totals(grid: Grid, demand_mw: Floats, offer_mw: Floats) -> Totals:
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
