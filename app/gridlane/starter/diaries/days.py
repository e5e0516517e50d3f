"""Vehicles' days as any source gives them, and their mending into days that can repeat."""

import math
from dataclasses import dataclass, field
from itertools import pairwise

from gridlane.starter.nearest import EARTH_KM

HOME, WORK, OTHER, DEPOT = "home", "work", "other", "depot"
DAY_HOURS = 24.0
NOWHERE = (math.nan, math.nan)

DETOUR = 1.3
"""The length of a drive over that of the straight line."""

USUAL_KMH = 40.0
FASTEST_KMH = 160.0
LONGEST_KM = 3000.0
SHORTEST_HOURS, LONGEST_HOURS = 1 / 60, 11.9
NEAR_KM = 1.0

Place = tuple[float, float]


@dataclass(slots=True)
class Trip:
    """A drive and the stay that follows it. What the source does not say is NaN or empty."""

    depart: float
    arrive: float
    """In hours, which go on past 24 after midnight."""
    km: float
    place: str
    start: Place = NOWHERE
    end: Place = NOWHERE
    came_from: str = ""
    """The place at which it begins."""
    given: dict[str, str] | None = None
    """Other cells of the scenario's own table."""


@dataclass(slots=True)
class Diary:
    """One vehicle's trips."""

    name: str
    weight: float = 1.0
    trips: list[Trip] = field(default_factory=list)
    left_out: str = ""
    mends: tuple[str, ...] = ()

    def mended(self, how: str) -> None:
        if how not in self.mends:
            self.mends += (how,)


@dataclass(eq=False)
class Days:
    """All that a source holds."""

    title: str
    diaries: list[Diary]
    idle_share: float = 0.0
    """Of all vehicles, those that stay at home all day."""
    buses: bool = False
    crs: str | None = None
    """The system of its places, if it is known."""
    from_start: bool = False
    """Whether times count from the start of the horizon, once, and not from each midnight."""
    is_sample: bool = False
    """Whether weights count only in relation to each other."""


def place_of(label: str) -> str:
    """Home, work or other, for a label such as ``home_3600``."""
    return next((kind for kind in (HOME, WORK) if label.casefold().startswith(kind)), OTHER)


def straight_km(first: Place, second: Place, *, degrees: bool) -> float:
    """Between two near places, in degrees or in metres."""
    across, up = second[0] - first[0], second[1] - first[1]
    if not degrees:
        return math.hypot(across, up) / 1000
    return EARTH_KM * math.radians(math.hypot(across * math.cos(math.radians(first[1])), up))


def mend(diary: Diary, hours: float, *, degrees: bool) -> None:
    """Make its trips follow each other within so many hours, or say why it is left out."""
    trips = diary.trips
    for trip in trips:
        _complete(trip, diary, degrees)
    if diary.left_out:
        return
    if any(later.depart < trip.depart for trip, later in pairwise(trips)):
        trips.sort(key=lambda trip: trip.depart)
        diary.mended("trips put in order")
    kept = trips[:1]
    for trip in trips[1:]:
        before = kept[-1]
        if (trip.depart, trip.arrive) == (before.depart, before.arrive):
            diary.mended("a repeated trip dropped")
            continue
        if (early := before.arrive - trip.depart) > 1e-9:
            trip.depart, trip.arrive = before.arrive, trip.arrive + early
            diary.mended("an overlapping trip delayed")
        elsewhere = trip.came_from not in ("", before.place)
        if elsewhere or straight_km(before.end, trip.start, degrees=degrees) > NEAR_KM:
            diary.mended("a broken chain joined")
        kept.append(trip)
    diary.trips = kept
    if kept[-1].arrive - kept[0].depart > hours - SHORTEST_HOURS:
        diary.left_out = "its trips outlast the day"
    elif kept[0].came_from and kept[-1].place != HOME:
        kept[-1].place = HOME
        diary.mended("a night away counted as at home")


def _complete(trip: Trip, diary: Diary, degrees: bool) -> None:
    if not trip.km >= 0:
        trip.km = DETOUR * straight_km(trip.start, trip.end, degrees=degrees)
        trip.km = trip.km if trip.km >= 0 else USUAL_KMH * (trip.arrive - trip.depart)
        diary.mended("a distance estimated")
    if not (trip.depart >= 0 and 0 <= trip.km <= LONGEST_KM):
        diary.left_out = diary.left_out or "a trip has no usable time or distance"
    elif not trip.arrive - trip.depart >= trip.km / FASTEST_KMH:
        kmh = USUAL_KMH if trip.km < 50 else 2 * USUAL_KMH
        trip.arrive = trip.depart + trip.km / kmh
        diary.mended("a duration estimated")
    trip.arrive = max(trip.arrive, trip.depart + SHORTEST_HOURS)
    if trip.arrive - trip.depart > LONGEST_HOURS:
        diary.left_out = diary.left_out or "a trip takes half a day or more"
