"""The rows of the owner's tables: what names each thing, beside the figures that a solver found for it.

Figures are arrays by thing, or by thing and period, under the names of their fields.
"""

import math

import numpy as np

from gridlane_itso.model import Nodes, RoadModel
from gridlane_itso.results.records import LinkResult, NodePlace, StationResult
from gridlane_shared.arrays import Floats
from gridlane_shared.building import Built


def link_table(model: RoadModel, **figures: Floats) -> tuple[LinkResult, ...]:
    """A row for each link."""
    links, names = model.links, model.nodes.names
    return model.horizon.records(
        LinkResult,
        tail=[names[node] for node in links.tail],
        head=[names[node] for node in links.head],
        km=links.km,
        capacity=links.capacity,
        link_id=links.ids or [None] * len(links.km),
        shape=[bends.tolist() for bends in links.shapes or ()] or [()] * len(links.km),
        **figures,
    )


def station_table(model: RoadModel, **figures: object) -> tuple[StationResult, ...]:
    """A row for each station."""
    return model.horizon.records(
        StationResult,
        name=[own.name for own in model.stations],
        node=[model.nodes.names[own.node] for own in model.stations],
        point=[own.point for own in model.stations],
        **figures,
    )


def built_table(model: RoadModel, added: Floats) -> tuple[Built, ...]:
    """The stops per hour that are added to each station that may grow."""
    return tuple(
        Built(kind="station", name=own.name, amount=amount, limit=limit, cost=amount * own.expand_price)
        for own, amount in zip(model.stations, added.tolist(), strict=True)
        if (limit := own.expand_capacity)
    )


def node_places(nodes: Nodes) -> tuple[NodePlace, ...]:
    """Each node, with its coordinates if it has any."""
    xy = np.full((len(nodes.names), 2), np.nan) if nodes.xy is None else nodes.xy
    return tuple(
        NodePlace(name=name, x=x, y=y) if math.isfinite(x + y) else NodePlace(name=name)
        for name, (x, y) in zip(nodes.names, xy.tolist(), strict=True)
    )
