"""What each operator's files hold, in a few figures by which a wrong input shows."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from gridlane_dso.model import FeederModel
from gridlane_ipso.model import GridModel
from gridlane_itso.files.units import speeds_kmh
from gridlane_itso.model import RoadModel
from gridlane_shared.arrays import Floats
from gridlane_shared.records import Record


class Speeds(Record):
    """Free-flow speeds that lengths and times imply, in km/h, over the links that have both."""

    lowest: float
    median: float
    highest: float


class DiarySummary(Record):
    """What the diaries hold, in figures that can be set beside those of real fleets."""

    diaries: int
    vehicles: float
    kwh_per_day: float
    peak_kw: float
    """Each for the mean vehicle, with unmanaged charging."""
    exposed_points: dict[str, int]
    """Those whose MW show when someone is there, with the number of diaries that park at each."""


class RoadSummary(Record):
    """What the road operator's files hold."""

    nodes: int
    links: int
    km: float
    pairs: int
    trips_per_hour: float
    """In the busiest period."""
    vehicle_classes: int
    ev_share: float
    stations: int
    points: int
    speed_kmh: Speeds | None
    parked_groups: int = 0
    parked_vehicles: float = 0.0
    parked_mwh: float = 0.0
    """What their batteries gain over the horizon."""
    diaries: DiarySummary | None = None


class GridSummary(Record):
    """What the grid operator's files hold, counting only what is in service."""

    buses: int
    branches: int
    generators: int
    load_mw: float
    """In the period where it is highest."""
    capacity_mw: float | None
    """None if a generator has no upper limit."""
    points: int
    price_only: bool = False


class FeederLoad(Record):
    """A feeder's extremes under some charging, from an exact AC flow."""

    charging_mw: float
    import_mw: float
    """Each in the period where it is highest."""
    min_pu: float
    max_pu: float
    max_loading: float
    """1 is the rating as it stands."""
    collapses: bool
    """Whether the voltage would. The other figures are then for as much of the charging as it can carry."""


class FeederCheck(Record):
    """What a feeder's files hold, and what to expect of it."""

    buses: int
    branches: int
    points: int
    supply: str
    alone: FeederLoad
    """With no charging."""
    unmanaged: FeederLoad | None
    """With vehicles at full power from their arrival, and none at stations. None if none is parked there."""


def summarise_roads(model: RoadModel) -> RoadSummary:
    """Counts, totals and implied speeds."""
    kmh = speeds_kmh(model.links)
    return RoadSummary(
        nodes=len(model.nodes.names),
        links=len(model.links.km),
        km=model.links.km.sum(),
        pairs=len(model.trips.per_hour),
        trips_per_hour=max(model.trips_per_hour(period).sum() for period in range(model.horizon.periods)),
        vehicle_classes=len(model.vehicles),
        ev_share=sum(vehicle.share for vehicle in model.vehicles if vehicle.battery),
        stations=len(model.stations),
        points=len(model.points),
        speed_kmh=Speeds(lowest=kmh.min(), median=float(np.median(kmh)), highest=kmh.max())
        if len(kmh)
        else None,
        parked_groups=len(model.parked),
        parked_vehicles=sum(group.count for group in model.parked),
        parked_mwh=sum(group.count * group.kwh * len(group.stays(model.horizon)) for group in model.parked)
        / 1000,
        diaries=_summarise_diaries(model),
    )


def _summarise_diaries(model: RoadModel) -> DiarySummary | None:
    if (diaries := model.diaries) is None:
        return None
    from gridlane_itso.parked import ParkedFleets

    vehicles = float(diaries.count.sum())
    peak_mw = ParkedFleets(replace(model, parked=())).unmanaged().demand_mw.sum(axis=0).max()
    return DiarySummary(
        diaries=len(diaries.names),
        vehicles=vehicles,
        kwh_per_day=diaries.kwh_per_day(model.horizon),
        peak_kw=1000 * peak_mw / (vehicles or 1),
        exposed_points=diaries.exposed_points(),
    )


def summarise_grid(model: GridModel) -> GridSummary:
    """Counts, load and capacity."""
    capacity_mw = model.output_limits_mw[1].sum(axis=0).max()
    return GridSummary(
        buses=len(model.buses.ids),
        branches=len(model.branches.rows),
        generators=len(model.generators.rows),
        load_mw=model.load_mw.sum(axis=0).max(),
        capacity_mw=capacity_mw if np.isfinite(capacity_mw) else None,
        points=len(model.points),
        price_only=model.price_only,
    )


def summarise_feeders(
    dsos: Mapping[str, FeederModel], operators: Collection[RoadModel]
) -> dict[str, FeederCheck]:
    """Each feeder by name, with its operator's after it if that has one."""
    if not dsos:
        return {}
    from gridlane_dso.pricing.limits import Limits
    from gridlane_itso.parked import ParkedFleets

    def load(limits: Limits, demand_mw: Floats) -> FeederLoad:
        state, carried = limits.carry(demand_mw)
        readings = limits.readings(state)
        return FeederLoad(
            charging_mw=demand_mw.sum(axis=0).max(),
            import_mw=state.import_mw.max(),
            min_pu=readings[limits.voltages].min(),
            max_pu=readings[limits.voltages].max(),
            max_loading=(readings[limits.ratings] / limits.stated[limits.ratings]).max(initial=0),
            collapses=carried.min() < 1,
        )

    found = {}
    parked = [(own, ParkedFleets(own).unmanaged().demand_mw) for own in operators if own.has_fleets]
    for name, dso in dsos.items():
        for feeder in dso.feeders:
            limits = Limits(feeder, dso.horizon)
            rows = {point.name: row for row, point in enumerate(feeder.points)}
            demand_mw = np.zeros((len(rows), dso.horizon.periods))
            for roads, own_mw in parked:
                for point, mw in zip(roads.points, own_mw, strict=True):
                    if point in rows and roads.horizon.matches(dso.horizon):
                        demand_mw[rows[point]] += mw
            found[feeder.name + f" ({name})" * bool(name)] = FeederCheck(
                buses=len(feeder.buses.ids),
                branches=len(feeder.branches.ids),
                points=len(rows),
                supply=feeder.supply,
                alone=load(limits, 0 * demand_mw),
                unmanaged=load(limits, demand_mw) if demand_mw.any() else None,
            )
    return found
