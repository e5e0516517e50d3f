"""The owner's tables of generators, stores and DC lines, and the totals."""

from collections.abc import Mapping, Sequence
from itertools import repeat
from typing import TypeVar

import numpy as np

from gridlane_ipso.fuels import curtailable
from gridlane_ipso.market.grid import Grid
from gridlane_ipso.results.records import DcLineResult, GeneratorResult, StoreResult, Totals
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Figure
from gridlane_shared.records import Record
from gridlane_shared.tolerances import NOISE_MW

RecordT = TypeVar("RecordT", bound=Record)


def table(kind: type[RecordT], columns: Mapping[str, Sequence[object]]) -> tuple[RecordT, ...]:
    """A checked record for each row. A grid has thousands, so no Python code runs for each."""
    kind.model_rebuild()
    rows = map(dict, map(zip, repeat(tuple(columns)), zip(*columns.values(), strict=True)))
    return tuple(map(kind.__pydantic_validator__.validate_python, rows))


def figures(grid: Grid, rows: Floats) -> list[Figure]:
    """Each row of an array by period, in the form that results take."""
    values: list[Figure] = (rows if grid.model.horizon.stated else rows[:, 0]).tolist()
    return values


def limits(grid: Grid, rows: Floats) -> list[Figure | None]:
    """The same for limits, with None for one that is not finite throughout."""
    finite = np.asarray(np.isfinite(rows).all(axis=1)).tolist()
    return [figure if kept else None for figure, kept in zip(figures(grid, rows), finite, strict=True)]


def cleaned(amounts: Floats, noise: float = NOISE_MW) -> Floats:
    """Amounts without the solver's rounding round zero."""
    return np.where(np.abs(amounts) < noise, 0.0, amounts)


def generator_table(grid: Grid, offer_mw: Floats) -> tuple[GeneratorResult, ...]:
    """Each generator's output, limits and cost."""
    generators, generation = grid.model.generators, grid.generation
    blank = ("",) * generation.count
    columns = {
        "row": generators.rows.tolist(),
        "bus": grid.model.buses.ids[generators.bus].tolist(),
        "output_mw": figures(grid, generation.outputs(offer_mw)),
        "min_mw": limits(grid, generation.least_mw),
        "max_mw": limits(grid, generation.most_mw),
        "cost": figures(grid, generation.costs(offer_mw) * grid.hours),
        "name": generators.names or blank,
        "fuel": generators.fuels or blank,
    }
    return table(GeneratorResult, columns)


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
    ids, horizon = grid.model.buses.ids, grid.model.horizon
    flow_mw, loss_mw = grid.dc_lines.flows(offer_mw), cleaned(grid.dc_lines.losses(offer_mw))
    return tuple(
        DcLineResult(
            row=line.row,
            name=line.name,
            from_bus=int(ids[line.tail]),
            to_bus=int(ids[line.head]),
            flow_mw=horizon.figure(flow_mw[index]),
            loss_mw=horizon.figure(loss_mw[index]),
        )
        for index, line in enumerate(grid.model.dc_lines)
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
