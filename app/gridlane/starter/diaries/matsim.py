"""MATSim's plans and its table ``output_trips``. A person who drives is one car."""

import math
from collections import Counter, defaultdict
from pathlib import Path

from gridlane.starter.diaries.days import Days, Diary, Place, Trip, place_of
from gridlane.starter.diaries.packed import walk_xml
from gridlane_shared.reading.findings import Findings, count, quoted, some
from gridlane_shared.reading.moments import clock_hours
from gridlane_shared.reading.numbers import LARGEST_NUMBER, plain_number
from gridlane_shared.reading.table import Wanted, has_header, header_key, parse_table

_DRIVEN = ("car", "taxi", "drt")
"""The first of these modes that a file has is taken for the drives."""

_NEEDED = ("person", "dep_time", "trav_time", "traveled_distance", "main_mode")
_COLUMNS = {
    **dict.fromkeys((*_NEEDED, "start_activity_type", "end_activity_type"), Wanted()),
    **dict.fromkeys(("start_x", "start_y", "end_x", "end_y"), Wanted()),
    "main_mode": Wanted(("longest_distance_mode",)),
}

Element = dict[str, str]
ByMode = dict[str, dict[str, Diary]]


def finite(text: str) -> float:
    """An attribute's number, or NaN."""
    return value if abs(value := plain_number(text)) <= LARGEST_NUMBER else math.nan


def read_plans(path: Path, findings: Findings) -> Days:
    """Each person's selected plan, or else the first."""
    people: ByMode = defaultdict(dict)
    modes, plans, person = Counter[str](), list[tuple[bool, list[Element]]](), [""]

    def begin(tag: str, attributes: Element) -> None:
        if tag == "person":
            person[0] = attributes.get("id", "")
        elif tag == "plan":
            plans.append((attributes.get("selected") != "yes", []))
        elif tag in ("act", "activity", "leg") and plans:
            plans[-1][1].append(attributes)
        elif tag == "route" and plans and plans[-1][1]:
            plans[-1][1][-1] = {"distance": attributes.get("distance") or attributes.get("dist", "")} | (
                {"trav_time": attributes.get("trav_time", "")} | plans[-1][1][-1]
            )

    def end(tag: str) -> None:
        if tag == "person" and plans:
            for mode, trip in _trips(min(plans, key=lambda plan: plan[0])[1]):
                modes[mode] += 1
                if mode in _DRIVEN:
                    people[mode].setdefault(person[0], Diary(person[0])).trips.append(trip)
            plans.clear()

    crs = walk_xml(path, findings, begin, end)
    return Days("MATSim's plans", _driven(people, modes, findings), crs=crs)


def _trips(plan: list[Element]) -> list[tuple[str, Trip]]:
    """A leg joins the activities on either side. Changes of mode are no activities."""
    trips, waiting, last, now = [], list[Trip](), Element(), 0.0
    for step in plan:
        if "mode" in step:
            depart = _first(clock_hours(step.get("dep_time", "")), now)
            arrive = _first(
                depart + clock_hours(step.get("trav_time", "")), clock_hours(step.get("arr_time", ""))
            )
            km, came_from = finite(step.get("distance", "")) / 1000, place_of(last.get("type", ""))
            waiting.append(Trip(depart, arrive, km, "", _xy(last), came_from=came_from))
            trips.append((step["mode"], waiting[-1]))
            now = _first(arrive, depart)
        elif not step.get("type", "").endswith("interaction"):
            for trip in waiting:
                trip.place, trip.end = place_of(step.get("type", "")), _xy(step)
                trip.arrive = _first(trip.arrive, clock_hours(step.get("start_time", "")))
            lasting = clock_hours(step.get("max_dur") or step.get("dur", ""))
            now, last, waiting = _first(clock_hours(step.get("end_time", "")), now + lasting), step, []
    return trips


def _first(value: float, otherwise: float) -> float:
    return otherwise if math.isnan(value) else value


def _xy(activity: Element) -> Place:
    return finite(activity.get("x", "")), finite(activity.get("y", ""))


def is_output_trips(text: str) -> bool:
    """Whether a table is MATSim's."""
    return has_header(text, {"person": (), "trav_time": ()}, ["person", "trav_time"])


def read_output_trips(text: str, findings: Findings) -> Days:
    """The trips as they were simulated."""
    table = parse_table(text, _COLUMNS, _NEEDED, findings)
    people: ByMode = defaultdict(dict)
    texts = (
        table.texts(key) for key in (*_NEEDED[:3], "main_mode", "start_activity_type", "end_activity_type")
    )
    numbers = (
        table.values(key).tolist() for key in ("traveled_distance", "start_x", "start_y", "end_x", "end_y")
    )
    for name, depart, lasting, written, came_from, place, metres, *xy in zip(*texts, *numbers, strict=True):
        if (mode := header_key(written)) in _DRIVEN:
            begin = clock_hours(depart)
            trip = Trip(
                begin,
                begin + clock_hours(lasting),
                metres / 1000,
                place_of(place),
                (xy[0], xy[1]),
                (xy[2], xy[3]),
            )
            trip.came_from = came_from and place_of(came_from)
            people[mode].setdefault(name, Diary(name)).trips.append(trip)
    return Days("MATSim's trips", _driven(people, Counter(table.texts("main_mode")), findings))


def _driven(people: ByMode, modes: Counter[str], findings: Findings) -> list[Diary]:
    mode = next((mode for mode in _DRIVEN if mode in people), None)
    if mode is None:
        cause = f"no trip is by car; the modes are {some(modes)}" if modes else "the file has no trips"
        raise findings.fatal(cause, "Give MATSim's plans or output_trips, with legs whose mode is car")
    if mode != _DRIVEN[0]:
        findings.warn(
            f"no trip is by car, so the {count(modes[mode], 'trip')} by {quoted(mode)} count as drives"
        )
    return list(people[mode].values())
