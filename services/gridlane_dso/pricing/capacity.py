"""The feeders' limits as linear rows, for a study that adds them as they break."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridlane_dso.model import LimitKind
from gridlane_dso.pricing.serving import Service
from gridlane_dso.pricing.shortfall import CuttingPlanes
from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.building import Site
from gridlane_shared.tolerances import NOISE_MW


class LinearLimit(NamedTuple):
    """``slopes . MW <= most_mw`` in one period. The steepest slope is 1 in size."""

    feeder: str
    kind: LimitKind
    name: str
    """That of the transformer, the line, the bus or the point."""
    ends: tuple[Site, ...]
    period: int
    points: tuple[str, ...]
    """The feeder's points that are in use."""
    slopes: Floats
    most_mw: float
    excess_mw: float
    """By how much the demand passes it."""
    proven: bool
    """Whether every demand that keeps the limits keeps this row. If not, it holds only nearby."""


def broken_limits(service: Service, used: Bools, building: bool) -> Iterator[LinearLimit]:
    """The worst of the limits that a demand breaks. Without `building`, nothing gives way at a price."""
    limits, feeder = service.limits, service.limits.feeder
    envelope = limits.envelope(used)
    if not building:
        envelope = envelope._replace(readings=limits.limit[: limits.ratings.stop])
    limit = limits.utmost if building else limits.limit
    rows = limits.worst(limits.readings(service.state) - limit)
    planes = CuttingPlanes.at(limits, service.state, rows, limit, envelope)
    points = tuple(point.name for point, own in zip(feeder.points, used, strict=True) if own)
    steepest = np.abs(planes.slopes[used]).max(axis=0, initial=0)
    proven = np.zeros(len(rows), dtype=np.bool_)
    rank = np.array([np.count_nonzero(rows.period[:row] == period) for row, period in enumerate(rows.period)])
    for own in (rank == place for place in np.unique(rank)):
        proven[own] = planes.doubt(1.0 * own, envelope)[rows.period[own]] <= NOISE_MW * steepest[own]
    for row in np.flatnonzero(steepest).tolist():
        kind, name, buses = limits.describe(int(rows.gauge[row]))
        slopes, most_mw = planes.slopes[used, row] / steepest[row], planes.most[row] / steepest[row]
        period, ends = int(rows.period[row]), tuple(map(feeder.buses.site, buses))
        excess_mw = float(slopes @ service.demand_mw[used, period] - most_mw)
        yield LinearLimit(
            feeder.name, kind, name, ends, period, points, slopes, most_mw, excess_mw, bool(proven[row])
        )
