"""The lists of the Alternative Fuels Data Center: one row for each station, or for each of its units."""

import math
from collections import defaultdict
from typing import Any

from gridlane.starter.downloads import member_number, members, small_number
from gridlane.starter.sites.formats import (
    CLOSED_TO_PUBLIC,
    DIRECT_CURRENT,
    OUT_OF_SERVICE,
    PLACE,
    Format,
    Row,
    Rows,
    named,
)
from gridlane.starter.sites.site import (
    FAST_KW,
    MOST_SLOW_KW,
    NO_PORTS,
    NOT_PUBLIC,
    NOT_WORKING,
    SLOW_KW,
    SOCKET_KW,
    Plugs,
    Site,
    highest,
)
from gridlane_shared.reading.table import Table, Wanted
from gridlane_shared.reading.units import header_key

_LEVELS = {FAST_KW: "EV DC Fast Count", SLOW_KW: "EV Level2 EVSE Num", SOCKET_KW: "EV Level1 EVSE Num"}
"""The station's count of each level, by that level's usual power."""

_LEVEL_CODES = {"dcfast": FAST_KW, "2": SLOW_KW, "1": SOCKET_KW}
_PLUGS = ("J1772", "CCS", "CHAdeMO", "J3400", "J3271")
_POWER, _COUNT = "EV {} Power Output (kW)".format, "EV {} Connector Count".format


def _station(site: Site, row: Row) -> None:
    status = header_key(row["Status Code"])
    if header_key(row["Fuel Type Code"]) not in ("", "elec", "electric"):
        site.left_out = "another fuel"
    elif status in ("p", "t") or OUT_OF_SERVICE.search(f"{status} {row['Groups With Access Code']}"):
        site.left_out = NOT_WORKING
    elif CLOSED_TO_PUBLIC.match(row["Access Code"] or row["Groups With Access Code"]):
        site.left_out = NOT_PUBLIC
    elif not any(_counts(row).values()) and row[_LEVELS[FAST_KW]] and row[_LEVELS[SLOW_KW]]:
        site.left_out = NO_PORTS


def _counts(row: Row) -> dict[float, float]:
    return {level: small_number(row[column] or "0") for level, column in _LEVELS.items()}


def _join_units(rows: Rows, _table: Table) -> None:
    """Every row repeats the counts of its station, and has the powers of one unit."""
    stations: dict[object, Rows] = defaultdict(list)
    for site, row in rows:
        stations[(site.id, site.lon, site.lat) if site.id else site.where].append((site, row))
    for (first, row), *others in stations.values():
        units = [unit for _, own in [(first, row), *others] for unit in _units(own)]
        for site, _ in others:
            site.is_part = bool(units)
        _add_ports(first, _counts(row), units)
        if not first.ports:
            first.add(
                math.nan, math.nan, FAST_KW if DIRECT_CURRENT.search(row["EV Connector Types"]) else SLOW_KW
            )


def _units(row: Row) -> list[Plugs]:
    """A row's strongest plug of each level. That of lorries counts only where there is no other."""
    levels: dict[float, list[float]] = defaultdict(list)
    for plug in _PLUGS:
        kw = small_number(row[_POWER(plug)])
        if (kw > 0 or small_number(row[_COUNT(plug)]) > 0) and not (plug == "J3271" and FAST_KW in levels):
            direct = _counts(row)[FAST_KW] and not kw <= MOST_SLOW_KW if plug == "J3400" else plug != "J1772"
            levels[FAST_KW if direct or kw > MOST_SLOW_KW else SOCKET_KW if 0 < kw < 2 else SLOW_KW].append(
                kw
            )
    return [Plugs(math.nan, highest(own), level) for level, own in levels.items()]


def _add_ports(site: Site, counts: dict[float, float], units: list[Plugs]) -> None:
    """Each level's ports are shared among its units."""
    for level, number in counts.items():
        own = [unit for unit in units if unit.usual_kw == level]
        if not number and any(counts.values()):
            continue
        if len({unit.kw for unit in own}) == 1 and number >= 1:
            own = [Plugs(number, own[0].kw, level)]
        elif len(own) == number:
            own = [unit if unit.counted else unit._replace(number=1) for unit in own]
        site.fit(own, number)
        if (left := number - sum(unit.number for unit in own)) > 0 or (number and not own):
            site.add(left, math.nan, level)


def add_units(site: Site, record: object) -> None:
    """Give a station of the JSON the powers of the units that are nested in it."""
    station = members(record) | members(members(record).get("properties"))
    listed = station.get("ev_charging_units")
    if (
        units := [unit for one in listed if (unit := _nested(members(one)))]
        if isinstance(listed, list)
        else []
    ):
        keys = zip(_LEVELS, ("ev_dc_fast_num", "ev_level2_evse_num", "ev_level1_evse_num"), strict=True)
        site.ports, site.assumed = [], set()
        _add_ports(site, {level: highest([member_number(station, key), 0]) for level, key in keys}, units)


def _nested(unit: dict[str, Any]) -> Plugs | None:
    plugs = [members(one) for one in members(unit.get("connectors")).values()]
    kw, most = (highest([member_number(one, key) for one in plugs]) for key in ("power_kw", "port_count"))
    code, number = header_key(str(unit.get("charging_level"))), member_number(unit, "port_count")
    level = _LEVEL_CODES.get(code, FAST_KW if kw > MOST_SLOW_KW else SLOW_KW)
    return None if code == "legacy" else Plugs(number if number >= 1 else most, kw, level)


AFDC = Format(
    "the Alternative Fuels Data Center",
    {
        **PLACE,
        **named("id", "Fuel Type Code", "Status Code", "Access Code", "Groups With Access Code"),
        **named("EV Connector Types", *_LEVELS.values(), *map(_POWER, _PLUGS), *map(_COUNT, _PLUGS)),
        "name": Wanted(("Station Name",)),
        "EV DC Fast Count": Wanted(("ev_dc_fast_num",)),
    },
    ("Fuel Type Code", "EV DC Fast Count", "EV Level2 EVSE Num"),
    _station,
    _join_units,
)
