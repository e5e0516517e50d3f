"""From mended days to the scenario's table: batteries, plugs and points, and an account of every vehicle."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from gridlane.starter.diaries.days import DAY_HOURS, DEPOT, HOME, WORK, Diary, Trip, mend
from gridlane.starter.diaries.outlets import Outlets, areas, nearest_outlets, spread
from gridlane.starter.diaries.plain import OF_STAY, OF_VEHICLE, unwrap
from gridlane.starter.diaries.traffic import Traffic, day_starts, traffic
from gridlane.starter.diaries.travel import Travel
from gridlane.starter.downloads import Names, tidy_name
from gridlane.starter.sites.hubs import outcomes
from gridlane.starter.writing import as_text, table_text
from gridlane_itso.files import Network, load_roads
from gridlane_itso.parked import ParkedFleets
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.account import recording
from gridlane_shared.reading.json_table import csv_text

TABLE, ACCOUNT = "diaries.csv", "diary-account.csv"
HOME_PLUGS, WORK_PLUGS = 0.8, 0.2
FAST_POINT, DEPOT_POINT = "Fast chargers", "Depot"

_VALUE_OF_TIME = 0.25
_RESERVE, _EFFICIENCY = 0.2, 0.92
_HEADER = ("vehicle", "count", *OF_VEHICLE, "depart", "arrive", "km", "place")


class _Kind(NamedTuple):
    batteries_kwh: tuple[float, ...]
    kwh_per_km: float
    plug_kw: float
    road_kw: float


_CAR, _BUS = _Kind((40, 60, 80), 0.2, 7.2, 150), _Kind((450,), 1.3, 150, 300)

Row = dict[str, object]


@dataclass(frozen=True, eq=False)
class Fleet:
    """What diaries add to a scenario."""

    keys: dict[str, Any]
    network_keys: dict[str, Any]
    """Those of ``roads.toml``, and of its ``[network]``."""
    tables: dict[str, str]
    note: str
    peak_mw: dict[str, float]
    """Each point's highest demand, if all vehicles charge as they arrive."""
    places: dict[str, Floats]
    """The longitude and latitude of the points that were made up, where they are known."""


def plan_fleet(
    travel: Travel,
    horizon: Horizon,
    outlets: Outlets,
    random: np.random.Generator,
    network: Network | None = None,
) -> Fleet:
    """With a `network`, the trips are its traffic too."""
    days = travel.days
    if horizon.hours % DAY_HOURS and not days.from_start:
        cause = f"the periods cover {horizon.hours:g} hours, and diaries need whole days"
        raise travel.findings.fatal(cause, "Pick whole days with --start, --periods and --minutes")
    used = _usable(travel, horizon.hours if days.from_start else DAY_HOURS)
    weights = np.array([diary.weight for diary in used])
    own_evs = (len(used) if days.is_sample else weights.sum()) / (1 - days.idle_share)
    evs = travel.asked.vehicles or own_evs
    counts = weights * evs * (1 - days.idle_share) / weights.sum()
    if days.is_sample and not travel.asked.vehicles:
        travel.findings.warn(
            f"the scenario has {evs:,.0f} EVs, as the sample has", "For your town's, add --vehicles N"
        )
    plugs, places = _plugs(travel, used, counts, outlets, random)
    rows = list(_rows(travel, used, counts, plugs, horizon))
    if days.idle_share:
        idle = {
            "vehicle": "idle cars",
            "count": f"{evs * days.idle_share:.9g}",
            "depart": 0,
            "arrive": 0,
            "km": 0,
        }
        rows.append({key: rows[0][key] for key in OF_VEHICLE} | idle | {"place": HOME})
    roads = traffic(travel, used, weights * max(evs / own_evs, 1), network, horizon) if network else Traffic()
    account = {ACCOUNT: table_text(_account(days.diaries))} if days.title else {}
    tables = {TABLE: _text(rows)} | account | roads.tables
    note = (
        f"Diaries from {days.title}"
        if days.title
        else "Synthetic diaries, fitted to the US travel survey of 2022"
    )
    note += "; batteries, plugs and points are assumed where it does not give them." if days.title else "."
    keys = {"value_of_time": _VALUE_OF_TIME, "diaries": TABLE} | roads.keys
    return Fleet(
        keys, roads.network_keys, tables, note, _peak_mw(travel, rows, tables[TABLE], horizon), places
    )


def _usable(travel: Travel, hours: float) -> list[Diary]:
    """The diaries that are left after mending. The user is told what became of all."""
    diaries = travel.days.diaries
    for diary in diaries:
        if not diary.left_out:
            if diary.trips[0].given is not None:
                unwrap(diary.trips, hours)
            mend(diary, hours, degrees=travel.degrees)
            diary.left_out = diary.left_out or ("" if diary.weight > 0 else "it stands for no vehicle")
    used = [diary for diary in diaries if not diary.left_out]
    told = outcomes(_account(diaries), "vehicle", "mended")
    if not used:
        raise travel.findings.fatal(f"no diary can be used: {told}", "Give each trip its times and its km")
    if travel.days.title:
        travel.findings.warn(f"diaries: {told}", f"{ACCOUNT} says what became of each")
    return used


def _plugs(
    travel: Travel, used: list[Diary], counts: Floats, outlets: Outlets, random: np.random.Generator
) -> tuple[Iterator[tuple[str, str]], dict[str, Floats]]:
    """Each trip's point of stay, or a blank, and point of stops. And the places of made-up points."""
    trips = [trip for diary in used for trip in diary.trips]
    vehicle = np.repeat(np.arange(len(used)), [len(diary.trips) for diary in used])
    xy, place = np.array([trip.end for trip in trips]), np.array([trip.place for trip in trips])
    places: dict[str, Floats] = {}
    if travel.days.buses and (outlets.homes or not outlets.names):
        ends = xy[(place == DEPOT) & ~np.isnan(xy).any(axis=1)]
        places = {DEPOT_POINT: np.median(ends, axis=0)} if len(ends) else {}
        return ((DEPOT_POINT * (trip.place == DEPOT), FAST_POINT) for trip in trips), places
    if outlets.names:
        near = nearest_outlets(travel, xy, outlets)
    else:
        outlets, near = areas(travel, xy, counts.sum(), random)
        places = dict(zip(outlets.names, () if outlets.lon_lat is None else outlets.lon_lat, strict=False))
    shares = (
        outlets.weights
        if outlets.weights is not None and outlets.weights.any()
        else np.ones(len(outlets.names))
    )
    names, asked = np.array([*outlets.names, ""], dtype=object), travel.asked
    point = np.full(len(trips), -1)
    for kind, share, usual in (
        (HOME, asked.home_plugs, HOME_PLUGS),
        (WORK, asked.work_plugs, WORK_PLUGS),
        (DEPOT, 1, 1),
    ):
        share = usual if share is None else share
        has = (spread(counts, np.array([share, 1 - share]), random) == 0) & np.isin(
            np.arange(len(used)), vehicle[place == kind]
        )
        drawn = np.full(len(used), -1)
        drawn[has] = spread(counts[has], shares, random)
        here = (place == kind) & has[vehicle]
        point[here] = np.where(near >= 0, near, drawn[vehicle])[here]
    stop = names[np.where(near >= 0, near, spread(counts, shares, random)[vehicle])]
    return zip(
        names[point].tolist(), [FAST_POINT] * len(trips) if outlets.homes else stop.tolist(), strict=True
    ), places


def _rows(
    travel: Travel, used: list[Diary], counts: Floats, plugs: Iterator[tuple[str, str]], horizon: Horizon
) -> Iterator[Row]:
    """Times are hours from the start, and a day's rows come again for every day."""
    kind, names = _BUS if travel.days.buses else _CAR, Names(["idle cars"])
    shifts = day_starts(travel, horizon)
    for number, (diary, each) in enumerate(zip(used, counts.tolist(), strict=True)):
        stated = {
            key: text for trip in diary.trips for key, text in (trip.given or {}).items() if key in OF_VEHICLE
        }
        battery = float(stated.get("battery_kwh", kind.batteries_kwh[number % len(kind.batteries_kwh)]))
        own: Row = {"vehicle": names.take(tidy_name(diary.name) or "vehicle"), "count": f"{each:.9g}"}
        own |= {"battery_kwh": f"{battery:g}", "kwh_per_km": kind.kwh_per_km}
        if "battery_kwh" not in stated or "kwh_per_km" not in stated:
            own |= {"reserve_kwh": f"{_RESERVE * battery:g}", "efficiency": _EFFICIENCY}
        own = dict.fromkeys(OF_VEHICLE, "") | own | stated
        stays = [(trip, _stay(trip, *next(plugs), kind)) for trip in diary.trips]
        timed = [
            ((trip.depart + shift) % horizon.hours, trip, stay) for shift in shifts for trip, stay in stays
        ]
        for depart, trip, stay in sorted(timed, key=lambda item: item[0]):
            arrive = depart + trip.arrive - trip.depart
            arrive -= horizon.hours * (arrive > horizon.hours)
            yield own | {"depart": f"{depart + 1e-9:.4f}", "arrive": f"{arrive + 1e-9:.4f}"} | stay


def _stay(trip: Trip, point: str, stop: str, kind: _Kind) -> Row:
    """A table that has its own points keeps its plugs and stops as they are."""
    given = {key: text for key, text in (trip.given or {}).items() if key in OF_STAY}
    row: Row = {"km": f"{trip.km:.6g}", "place": tidy_name(trip.place) if "point" in given else trip.place}
    if "point" not in given and given.keys().isdisjoint(("road_point", "station")):
        row |= {"road_point": stop, "road_kw": given.get("road_kw", kind.road_kw)}
    if point := given.pop("point", point):
        return row | {"point": point, "kw": kind.plug_kw} | given
    return row | {key: text for key, text in given.items() if key not in ("kw", "discharge_kw", "wear")}


def _text(rows: list[Row]) -> str:
    header = [*_HEADER, *(key for key in OF_STAY if any(key in row for row in rows))]
    return csv_text([header, *(map(row.get, header) for row in rows)])


def _account(diaries: list[Diary]) -> list[Row]:
    return [
        {
            "vehicle": as_text(diary.name),
            "outcome": "left out" if diary.left_out else "mended" if diary.mends else "used",
            "reason": diary.left_out or "; ".join(diary.mends),
        }
        for diary in diaries
    ]


def _peak_mw(travel: Travel, rows: list[Row], text: str, horizon: Horizon) -> dict[str, float]:
    """By the road operator's own reader and rule. Stops at stations are set apart."""
    if any("station" in row for row in rows):
        apart = {"station": "", "road_point": "at a station", "road_kw": _CAR.road_kw}
        text = _text([row | apart if "station" in row else row for row in rows])
    with TemporaryDirectory() as folder, recording():
        Path(folder, TABLE).write_text(text, encoding="utf-8")
        file = Path(folder, "roads.toml")
        file.write_text(
            f'diaries = "{TABLE}"\ntime = {{ periods = {horizon.periods}, minutes = {horizon.minutes} }}'
        )
        try:
            model = load_roads(file)
        except InputError as error:
            raise InputError(
                *(replace(own, file=travel.findings.file, where="") for own in error.problems)
            ) from None
    peaks = ParkedFleets(model).unmanaged().demand_mw.max(axis=1).tolist()
    return {point: mw for point, mw in zip(model.points, peaks, strict=True) if point != "at a station"}
