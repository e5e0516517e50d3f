"""The rows of the owner's tables: what names each thing, beside the figures that a solver found for it.

Figures are arrays by thing and period, under the names of their fields.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from gridlane_ipso.model import GridModel, Point, Store
from gridlane_ipso.results.records import (
    BindingOutage,
    BusResult,
    DcLineResult,
    GeneratorResult,
    LineResult,
    PointResult,
)
from gridlane_shared.arrays import Floats
from gridlane_shared.building import Asset, Built


def point_table(model: GridModel, **figures: object) -> tuple[PointResult, ...]:
    """A row for each delivery point."""
    buses, most_mw = [model.buses.ids[own.bus] for own in model.points], [own.max_mw for own in model.points]
    return model.horizon.records(PointResult, name=model.point_names, bus=buses, max_mw=most_mw, **figures)


def bus_table(model: GridModel, **figures: object) -> tuple[BusResult, ...]:
    """A row for each bus."""
    buses = model.buses
    if buses.lon_lat is not None:
        figures["lon"], figures["lat"] = np.where(np.isnan(buses.lon_lat), np.array(None), buses.lon_lat).T
    return model.horizon.records(BusResult, bus=buses.ids, **_given(name=buses.names), **figures)


def line_table(model: GridModel, **figures: Floats) -> tuple[LineResult, ...]:
    """A row for each line and transformer."""
    lines, ids = model.branches, model.buses.ids
    ends = {"from_bus": ids[lines.tail], "to_bus": ids[lines.head]}
    return model.horizon.records(LineResult, row=lines.rows, **ends, **_given(name=lines.names), **figures)


def generator_table(model: GridModel, **figures: Floats) -> tuple[GeneratorResult, ...]:
    """A row for each generator."""
    own, ids = model.generators, model.buses.ids
    words = _given(name=own.names, fuel=own.fuels)
    return model.horizon.records(GeneratorResult, row=own.rows, bus=ids[own.bus], **words, **figures)


def dc_line_table(model: GridModel, **figures: Floats) -> tuple[DcLineResult, ...]:
    """A row for each DC line."""
    lines, ids = model.dc_lines, model.buses.ids
    return model.horizon.records(
        DcLineResult,
        row=[own.row for own in lines],
        name=[own.name for own in lines],
        from_bus=[ids[own.tail] for own in lines],
        to_bus=[ids[own.head] for own in lines],
        **figures,
    )


def binding_outage(
    model: GridModel, line: int, outage: int, flow_mw: Floats, limit_mw: Floats, price: Floats
) -> BindingOutage:
    """A line at its emergency rating once another is lost. Each array has a value for each period."""
    rows, names, figure = model.branches.rows, model.branches.names, model.horizon.figure
    return BindingOutage(
        line=rows[line],
        outage=rows[outage],
        line_name=names[line] if names else "",
        outage_name=names[outage] if names else "",
        flow_mw=figure(flow_mw),
        limit_mw=figure(limit_mw) if np.isfinite(limit_mw).all() else None,
        shadow_price=figure(price),
    )


def built_table(
    model: GridModel, connection_mw: Iterable[float], storage_mw: Iterable[float]
) -> tuple[Built, ...]:
    """What is added to each connection and store that may grow."""
    kinds: tuple[tuple[Asset, Sequence[Point | Store], Iterable[float]], ...] = (
        ("connection", model.points, connection_mw),
        ("storage", model.storage, storage_mw),
    )
    return tuple(
        Built(kind=kind, name=thing.name, amount=mw, limit=thing.expand_mw, cost=mw * thing.expand_price)
        for kind, things, built_mw in kinds
        for thing, mw in zip(things, built_mw, strict=True)
        if thing.expand_mw
    )


def _given(**columns: Sequence[str] | None) -> dict[str, Sequence[str]]:
    return {key: column for key, column in columns.items() if column}
