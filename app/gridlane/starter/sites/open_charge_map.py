"""Open Charge Map's table, and its JSON: whole or compact, in either spelling of its keys."""

import math
import re
from typing import Any

from gridlane.starter.downloads import member_number, members, small_number
from gridlane.starter.sites.formats import (
    CLOSED_TO_PUBLIC,
    DIRECT_CURRENT,
    KW,
    OUT_OF_SERVICE,
    PLACE,
    Format,
    Row,
)
from gridlane.starter.sites.site import (
    FAST_KW,
    NOT_FOR_CARS,
    NOT_PUBLIC,
    NOT_WORKING,
    SLOW_KW,
    SOCKET_KW,
    Plugs,
    Site,
)
from gridlane_shared.reading.table import Wanted

DELISTED = "delisted or under review"

_LIVE = (100, 200)
"""The statuses of a submission that is published."""

_UNLISTED = re.compile("delisted|review|rejected", re.IGNORECASE)
_OUT_OF_SERVICE = (30, 100, 150, 200, 210)
"""The statuses: unavailable for now, not operational, planned, decommissioned and duplicate."""

_PRIVATE = (2, 6)
"""The usage types: restricted, and for staff or visitors."""

_DIRECT_CURRENT, _THREE_PHASE = 30, 20
_FAST_PLUGS = (2, 27, 32, 33, 1040)
"""CHAdeMO, Tesla's Supercharger, both kinds of CCS, and GB/T for direct current."""

_HOUSEHOLD_PLUGS = (3, 9, 13, 22, 23, 28, 29, 1037)
_VEHICLE_TYPE = _CAR = 5
"""The id of a field of its metadata, and that of one option in it."""


def as_location(record: object) -> dict[str, Any] | None:
    """The charging location that a record is, or that a GeoJSON feature holds."""
    own = members(record)
    inner = members(own.get("properties"))
    return next((one for one in (own, inner, members(inner.get("poi"))) if "addressinfo" in one), None)


def read_location(location: dict[str, Any], where: str) -> Site:
    """Its connections are its ports, up to the count of vehicles that it says it can charge."""
    address = members(location.get("addressinfo"))
    title = address.get("title")
    lon, lat = member_number(address, "longitude"), member_number(address, "latitude")
    site = Site(where, title if isinstance(title, str) else "", lon, lat)
    site.id = "" if math.isnan(number := member_number(location, "id")) else str(number)
    connections = _objects(location, "connections")
    working = [one for one in connections if _code(one, "statustype") not in _OUT_OF_SERVICE]
    listing = _code(
        location | {"submissionstatustype": location.get("submissionstatus")}, "submissionstatustype"
    )
    vehicles = [
        _code(one, "metadatafieldoption")
        for one in _objects(location, "metadatavalues")
        if _code(one, "metadatafield") == _VEHICLE_TYPE
    ]
    if listing > 0 and listing not in _LIVE:
        site.left_out = DELISTED
    elif _code(location, "statustype") in _OUT_OF_SERVICE or (connections and not working):
        site.left_out = NOT_WORKING
    elif _code(location, "usagetype") in _PRIVATE:
        site.left_out = NOT_PUBLIC
    elif vehicles and _CAR not in vehicles:
        site.left_out = NOT_FOR_CARS
    plugs = [Plugs(member_number(one, "quantity"), _kw(one), _usual_kw(one)) for one in working or [{}]]
    site.fit(
        [one for one in plugs if one.number != 0 or one.rated] or plugs,
        member_number(location, "numberofpoints"),
    )
    return site


def _objects(record: dict[str, Any], key: str) -> list[dict[str, Any]]:
    listed = record.get(key)
    return [members(one) for one in listed] if isinstance(listed, list) else []


def _kw(connection: dict[str, Any]) -> float:
    if (kw := member_number(connection, "powerkw")) > 0:
        return kw
    volts = member_number(connection, "voltage")
    phases = (math.sqrt(3) if volts > 300 else 3) if _code(connection, "currenttype") == _THREE_PHASE else 1
    return phases * volts * member_number(connection, "amps") / 1000


def _usual_kw(connection: dict[str, Any]) -> float:
    level, current = _code(connection, "level"), _code(connection, "currenttype")
    if level == 3 or current == _DIRECT_CURRENT or _code(connection, "connectiontype") in _FAST_PLUGS:
        return FAST_KW
    return SOCKET_KW if level == 1 or _code(connection, "connectiontype") in _HOUSEHOLD_PLUGS else SLOW_KW


def _code(record: dict[str, Any], kind: str) -> float:
    """The id of a kind, which stands beside it or inside it."""
    beside = member_number(record, f"{kind}id")
    return member_number(members(record.get(kind)), "id") if math.isnan(beside) else beside


def _row(site: Site, row: Row) -> None:
    """Its table names the kinds of plug, and seldom their power. A status is a title or an id."""
    status, usage, listing = (row[key] for key in ("StatusType", "UsageType", "SubmissionStatus"))
    if _UNLISTED.search(listing) or (small_number(listing) > 0 and small_number(listing) not in _LIVE):
        site.left_out = DELISTED
    elif OUT_OF_SERVICE.search(status) or small_number(status) in _OUT_OF_SERVICE:
        site.left_out = NOT_WORKING
    elif CLOSED_TO_PUBLIC.match(usage) or small_number(usage) in _PRIVATE:
        site.left_out = NOT_PUBLIC
    fast = DIRECT_CURRENT.search(f"{row['ConnectionType']} level {row['ChargerType']}")
    site.add(small_number(row["NumberOfPoints"]), small_number(row["kw"]), FAST_KW if fast else SLOW_KW)


OPEN_CHARGE_MAP = Format(
    "Open Charge Map",
    {
        **PLACE,
        "name": Wanted(("LocationTitle", "AddressInfo.Title", "Title")),
        "kw": KW,
        "NumberOfPoints": Wanted(("Quantity",)),
        "ConnectionType": Wanted(),
        "ChargerType": Wanted(("LevelID", "Level")),
        "SubmissionStatus": Wanted(("SubmissionStatus.Title", "SubmissionStatusTypeID")),
        **{key: Wanted((f"{key}.Title", f"{key}ID")) for key in ("StatusType", "UsageType")},
    },
    ("NumberOfPoints", "ConnectionType"),
    _row,
)
