"""Open Charge Map's JSON, whole or compact, in either spelling of its keys."""

import math
from typing import Any

from gridlane.starter.downloads import small_number
from gridlane.starter.sites.site import FAST_KW, NOT_PUBLIC, NOT_WORKING, SLOW_KW, SOCKET_KW, Site

_OUT_OF_SERVICE = (30, 100, 150, 200, 210)
"""The statuses: unavailable for now, not operational, planned, decommissioned and duplicate."""

_PRIVATE = (2, 6)
"""The usage types: restricted, and for staff or visitors."""

_DIRECT_CURRENT, _THREE_PHASE = 30, 20
_FAST_PLUGS = (2, 32, 33)
"""CHAdeMO and both kinds of CCS."""


def members(value: object) -> dict[str, Any]:
    """An object's members by their names in lower case; none for anything else."""
    return {key.casefold(): item for key, item in value.items()} if isinstance(value, dict) else {}


def as_location(record: object) -> dict[str, Any] | None:
    """The charging location that a record is, or that a GeoJSON feature holds."""
    own = members(record)
    inner = members(own.get("properties"))
    return next((one for one in (own, inner, members(inner.get("poi"))) if "addressinfo" in one), None)


def read_location(location: dict[str, Any], where: str) -> Site:
    """Its connections are its ports, up to the count of vehicles that it says it can charge."""
    address = members(location.get("addressinfo"))
    title = address.get("title")
    lon, lat = _number(address, "longitude"), _number(address, "latitude")
    site = Site(where, title if isinstance(title, str) else "", lon, lat)
    site.id = "" if math.isnan(number := _number(location, "id")) else str(number)
    listed = location.get("connections")
    connections = [members(one) for one in listed] if isinstance(listed, list) else []
    working = [one for one in connections if _code(one, "statustype") not in _OUT_OF_SERVICE]
    if _code(location, "statustype") in _OUT_OF_SERVICE or (connections and not working):
        site.left_out = NOT_WORKING
    elif _code(location, "usagetype") in _PRIVATE:
        site.left_out = NOT_PUBLIC
    points = _number(location, "numberofpoints")
    for one in working or [{}]:
        quantity = _number(one, "quantity")
        site.add(quantity if quantity >= 1 or len(working) > 1 else points, _kw(one), _usual_kw(one), 1)
    site.keep_strongest(points)
    return site


def _kw(connection: dict[str, Any]) -> float:
    if (kw := _number(connection, "powerkw")) > 0:
        return kw
    volts = _number(connection, "voltage")
    phases = (math.sqrt(3) if volts > 300 else 3) if _code(connection, "currenttype") == _THREE_PHASE else 1
    return phases * volts * _number(connection, "amps") / 1000


def _usual_kw(connection: dict[str, Any]) -> float:
    level, current = _code(connection, "level"), _code(connection, "currenttype")
    if level == 3 or current == _DIRECT_CURRENT or _code(connection, "connectiontype") in _FAST_PLUGS:
        return FAST_KW
    return SOCKET_KW if level == 1 else SLOW_KW


def _code(record: dict[str, Any], kind: str) -> float:
    """The id of a kind, which stands beside it or inside it."""
    beside = _number(record, f"{kind}id")
    return _number(members(record.get(kind)), "id") if math.isnan(beside) else beside


def _number(record: dict[str, Any], key: str) -> float:
    value = record.get(key)
    return small_number(str(value)) if isinstance(value, str | int | float) else math.nan
