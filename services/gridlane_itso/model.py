"""The road operator's validated data. Nodes are numbered from 0 in the order of `Nodes.names`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from gridlane_itso.diaries import Diaries
from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.horizon import HOUR, Horizon
from gridlane_shared.matching import PointUse

CHARGE_TOLERANCE_KWH = 1e-9
DAY_HOURS = 24.0
CLOSED_MINUTES = 1e5
"""The time of a link in a period in which it is closed. Every trip has another way."""


@dataclass(frozen=True, eq=False)
class Nodes:
    """Junctions and zones."""

    names: tuple[str, ...]
    through: Bools
    """False for a zone, where a route may start or end but never pass."""
    xy: Floats | None = None
    """Coordinates, shape (nodes, 2), NaN where a node has none."""


@dataclass(frozen=True, eq=False)
class Links:
    """One-way links in file order. Each takes ``minutes + delay_minutes * (flow / capacity)^power``."""

    tail: Ints
    head: Ints
    km: Floats
    minutes: Floats
    delay_minutes: Floats
    capacity: Floats
    """Vehicles per hour, always above zero."""
    power: Floats
    extra_minutes: Floats
    """What `toll_factor` and `distance_factor` add to each passage."""
    ids: tuple[str, ...] | None = None
    """What the file calls each link. Both directions of a two-way link have its id."""
    shapes: tuple[Floats, ...] | None = None
    """For maps: each link's bends from tail to head, without its ends, with shape (bends, 2)."""


@dataclass(frozen=True, eq=False)
class Trips:
    """Distinct pairs of distinct nodes with a volume above zero, sorted by origin and destination."""

    origin: Ints
    destination: Ints
    per_hour: Floats
    """With `demand_scale` applied."""


@dataclass(frozen=True)
class Battery:
    """What makes a vehicle class electric."""

    capacity_kwh: float
    initial_kwh: float
    kwh_per_km: float
    arrive_kwh: float = 0.0


@dataclass(frozen=True)
class Vehicle:
    """A class that makes the same share of every trip."""

    name: str
    share: float
    battery: Battery | None = None


@dataclass(frozen=True)
class Station:
    """A place to charge. Its queue has a link's delay curve; with `at_origin` it costs no time."""

    name: str
    node: int
    point: str
    options_kwh: tuple[float, ...]
    at_origin: bool = False
    kw: float | None = None
    minutes: float = 0.0
    delay_minutes: float = 0.0
    capacity: float = 1.0
    power: float = 4.0
    expand_capacity: float = 0.0
    """How much may be added to `capacity`."""
    expand_price: float = 0.0
    """Dollars per unit of capacity added, for the horizon."""


@dataclass(frozen=True)
class ParkedGroup:
    """Like vehicles that stay plugged in at one point. Energy and power are each vehicle's."""

    name: str
    point: str
    count: float
    arrive: float
    leave: float
    """Hours from the start of the horizon. A stay with ``leave <= arrive`` wraps round its end."""
    kwh: float
    """What the battery must gain, exactly."""
    kw: float
    efficiency: float = 1.0
    """Each way between plug and battery."""
    discharge_kw: float = 0.0
    spare_kwh: float = 0.0
    """How far the charge may fall below that on arrival."""
    room_kwh: float = 0.0
    """How far the charge may rise above that on leaving."""
    wear: float = 0.0
    """Dollars per MWh fed back."""
    daily: bool = False
    """Whether the stay comes again every 24 hours. `arrive` and `leave` are then those of the first day."""

    def stays(self, horizon: Horizon) -> list[tuple[float, float]]:
        """When each stay begins and how long it lasts, in hours. Each must gain `kwh`."""
        cycle = min(DAY_HOURS, horizon.hours) if self.daily else horizon.hours
        begin = self.arrive % cycle
        hours = self.leave - begin if self.leave > begin else self.leave - begin + cycle
        return [
            (begin + cycle * day, hours) for day in range(math.ceil((horizon.hours - begin) / cycle - 1e-9))
        ]


@dataclass(frozen=True, eq=False)
class RoadModel:
    """Everything in a ``roads.toml`` and the files that it names."""

    nodes: Nodes
    links: Links
    trips: Trips
    vehicles: tuple[Vehicle, ...] = (Vehicle("car", 1.0),)
    stations: tuple[Station, ...] = ()
    value_of_time: float = 0.25
    """Dollars per vehicle-minute."""
    source: str = ""
    """The file's path, for messages."""
    warnings: tuple[Problem, ...] = ()
    note: str = ""
    """What a reader of the results should know, such as that the stations are synthetic."""
    horizon: Horizon = HOUR
    trip_profile: Floats | None = None
    """A factor on every trip in each period; 1 by default."""
    trip_tables: Floats | None = None
    """Where periods have tables of their own: vehicles per hour, with shape (tables, trips).

    `trips` then lists every pair that is in any of them, at its highest volume.
    """
    table_of_period: Ints | None = None
    parked: tuple[ParkedGroup, ...] = ()
    link_sets: tuple[Links, ...] = ()
    """Where links change with the time of day: the same links, with other times, capacities and tolls."""
    links_of_period: Ints | None = None
    credit: str = ""
    """Whom the map's data must be credited to."""
    written_at: Mapping[str, PointUse] = field(default_factory=dict)
    """Where the files name each station's and group's point, by user, and each of the diaries' points."""
    diaries: Diaries | None = None

    @cached_property
    def points(self) -> tuple[str, ...]:
        """The delivery points that stations, parked groups and diaries use, in order of first use."""
        points = [station.point for station in self.stations] + [group.point for group in self.parked]
        return tuple(dict.fromkeys([*points, *(self.diaries.points if self.diaries else ())]))

    @property
    def point_uses(self) -> tuple[PointUse, ...]:
        """Each point of a station, a group or the diaries, and where it is written."""
        uses = []
        kinds: list[tuple[str, str, Sequence[Station | ParkedGroup]]]
        kinds = [("stations", "station", self.stations), ("parked", "group", self.parked)]
        for key, noun, users in kinds:
            for number, user in enumerate(users, 1):
                use = PointUse(user.point, f'{noun} "{user.name}"', self.source, f"{key}[{number}].point")
                uses.append(replace(self.written_at.get(use.user, use), point=user.point))
        for point in self.diaries.points if self.diaries else ():
            uses.append(self.written_at.get(f"diaries at {point}", PointUse(point, "a diary", self.source)))
        return tuple(uses)

    @property
    def has_network(self) -> bool:
        """False for an operator with parked groups or diaries alone: it has no nodes, links or trips."""
        return len(self.links.tail) > 0

    @property
    def has_fleets(self) -> bool:
        """Whether any vehicles choose when to charge."""
        return bool(self.parked or self.diaries)

    @property
    def fleet_vehicles(self) -> float:
        """How many do."""
        return sum(group.count for group in self.parked) + (
            float(self.diaries.count.sum()) if self.diaries else 0
        )

    @cached_property
    def smallest_queue(self) -> float:
        """The least that waiting would cost at any one station, in dollars, if it always ran at capacity."""
        minutes = [own.delay_minutes * own.capacity for own in self.stations if own.delay_minutes]
        return self.horizon.hours * self.value_of_time * min(minutes, default=math.inf)

    def links_in(self, period: int) -> Links:
        """The links as they are in a period, counted from 0."""
        return (
            self.links if self.links_of_period is None else self.link_sets[int(self.links_of_period[period])]
        )

    def trips_per_hour(self, period: int) -> Floats:
        """The volume of each of `trips` in a period, counted from 0. Some may be zero."""
        per_hour = self.trips.per_hour
        if self.trip_tables is not None and self.table_of_period is not None:
            per_hour = self.trip_tables[self.table_of_period[period]]
        return per_hour if self.trip_profile is None else np.asarray(per_hour * self.trip_profile[period])

    @property
    def has_batteries(self) -> bool:
        """Whether any class is electric."""
        return any(vehicle.battery for vehicle in self.vehicles)

    def with_demand_scale(self, scale: float) -> Self:
        """A copy with every trip, and the count of every parked group and diary, multiplied."""
        _require_positive("demand_scale", scale)
        return replace(
            self,
            trips=replace(self.trips, per_hour=self.trips.per_hour * scale),
            trip_tables=None if self.trip_tables is None else self.trip_tables * scale,
            parked=tuple(replace(group, count=group.count * scale) for group in self.parked),
            diaries=self.diaries and replace(self.diaries, count=self.diaries.count * scale),
        )

    def with_value_of_time(self, dollars_per_minute: float) -> Self:
        """A copy with another value of time."""
        _require_positive("value_of_time", dollars_per_minute)
        return replace(self, value_of_time=dollars_per_minute)

    def with_ev_share(self, share: float) -> Self:
        """A copy in which electric classes make this share of every trip, in their present proportions."""
        if not 0 <= share <= 1:
            raise InputError(Problem(f"{share} is no share", "Give a number from 0 to 1", where="ev_share"))
        electric = [vehicle for vehicle in self.vehicles if vehicle.battery]
        if share > 0 and not electric:
            raise InputError(
                Problem("no class has a battery", "Add one to vary the EV share", self.source, "vehicles")
            )
        others = [vehicle for vehicle in self.vehicles if not vehicle.battery] or [Vehicle("petrol", 1.0)]
        return replace(self, vehicles=_sharing(others, 1 - share) + _sharing(electric, share))


def _sharing(vehicles: list[Vehicle], total: float) -> tuple[Vehicle, ...]:
    """The classes rescaled to make `total` of every trip together."""
    before = sum(vehicle.share for vehicle in vehicles)
    return tuple(
        replace(vehicle, share=total * (vehicle.share / before if before else 1 / len(vehicles)))
        for vehicle in vehicles
        if total > 0
    )


def _require_positive(key: str, value: float) -> None:
    if not (math.isfinite(value) and value > 0):
        raise InputError(Problem(f"{value} cannot be used", "Give a number above 0", where=key))
