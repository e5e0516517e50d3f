"""Chargers from OpenStreetMap's tags."""

import math
import re
from collections.abc import Mapping

from gridlane.starter.downloads import small_number
from gridlane.starter.sites.power import amount, most_kw, powers
from gridlane.starter.sites.site import (
    FAST_KW,
    MOST_KW,
    MOST_SLOW_KW,
    NOT_FOR_CARS,
    NOT_PUBLIC,
    NOT_WORKING,
    SLOW_KW,
    SOCKET_KW,
    Plugs,
    Site,
    highest,
)

Tags = Mapping[str, str]

_FAST_SOCKET = re.compile("combo|ccs|chademo|supercharger|nacs|mcs|gb_dc|chaoji")
_THREE_PHASE = re.compile("type2|type3|cee_red")
_HOUSEHOLD = re.compile("schuko|type[e-n]$|domestic|bs1363|nema_5_|sev1011|as3112|cei23")
_FOR_OTHERS = re.compile("bosch|shimano|xlr|ropd|rosenberger|energybus|yamaha|bike|usb|^mcs|pantograph")
"""The sockets of bicycles, phones, lorries and buses."""

_LIGHT = ("bicycle", "scooter", "motorcycle", "boat", "bus")
_IDLE = ("broken", "closed", "out_of_order", "planned", "under_construction")
_MAINS_VOLTS = 230
_MOST_AC_KW = 43
"""A station's output above this is not that of one socket for alternating current."""


def has_sockets(tags: Tags) -> bool:
    """Whether the tags name any."""
    return bool(_sockets(tags))


def tagged_site(tags: Tags, where: str, lon: float, lat: float) -> Site:
    """Its sockets are its ports, up to the vehicles that its capacity gives."""
    site = Site(where, tags.get("name") or tags.get("operator") or tags.get("brand") or "", lon, lat)
    usable = [kind for kind in _sockets(tags) if not _FOR_OTHERS.search(kind)]
    for_cars = [kind for kind in usable if not _HOUSEHOLD.match(kind)]
    site.left_out = _left_out(tags, usable, for_cars)
    capacity = small_number(
        tags.get("capacity:motorcar") or tags.get("capacity:car") or tags.get("capacity", "")
    )
    whole = powers(tags.get("charging_station:output", ""))
    site.connection_kw = (
        sum(n * kw for n, kw in whole)
        if whole and all(n >= 1 for n, _ in whole)
        else highest([kw for _, kw in whole])
    )
    kinds = for_cars or usable
    plugs = [one for kind in kinds for one in _plugs(tags, kind, site.connection_kw, alone=len(kinds) == 1)]
    if plugs:
        site.fit(plugs, capacity)
    else:
        site.add(capacity, _station_kw(tags), SLOW_KW)
    return site


def _sockets(tags: Tags) -> list[str]:
    named = dict.fromkeys(key.split(":")[1] for key in tags if key.startswith("socket:"))
    return [kind for kind in named if tags.get(f"socket:{kind}") not in ("no", "0")]


def _left_out(tags: Tags, usable: list[str], for_cars: list[str]) -> str:
    cars = tags.get("motorcar") or tags.get("car") or tags.get("motor_vehicle")
    light = any(tags.get(kind) in ("yes", "designated") for kind in _LIGHT) and not for_cars
    heavy = "designated" in (tags.get("hgv"), tags.get("truck"), tags.get("bus"))
    if cars == "no" or (not cars and (light or heavy or (has_sockets(tags) and not usable))):
        return NOT_FOR_CARS
    if {cars, tags.get("access")} & {"private", "no", "employees"}:
        return NOT_PUBLIC
    unbuilt = "yes" in (tags.get("disused"), tags.get("construction"), tags.get("proposed"))
    return NOT_WORKING if unbuilt or tags.get("operational_status") in _IDLE else ""


def _plugs(tags: Tags, kind: str, whole_kw: float, *, alone: bool) -> list[Plugs]:
    """One kind of socket. None gives more than the whole station."""
    number, fast = small_number(tags.get(f"socket:{kind}", "")), bool(_FAST_SOCKET.search(kind))
    usual_kw = _by_current(tags, kind, alone=alone)
    if not 1 <= usual_kw <= MOST_KW:
        usual_kw = FAST_KW if fast else SOCKET_KW if _HOUSEHOLD.match(kind) else SLOW_KW
    stated = [
        (n, whole_kw if kw > whole_kw else kw) for n, kw in powers(tags.get(f"socket:{kind}:output", ""))
    ]
    if stated and all(n >= 1 for n, _ in stated) and (len(stated) > 1 or math.isnan(number)):
        return [Plugs(n, kw, usual_kw) for n, kw in stated]
    if len(stated) == number:
        return [Plugs(1, kw, usual_kw) for _, kw in stated]
    kw = highest([kw for _, kw in stated]) if stated or not (alone or fast) else _station_kw(tags)
    if not (stated or fast) and kw > _MOST_AC_KW:
        return [Plugs(number, math.nan, MOST_SLOW_KW)]
    return [Plugs(number, kw, usual_kw)]


def _station_kw(tags: Tags) -> float:
    return most_kw(tags.get("charging_station:output") or tags.get("maxpower", ""))


def _by_current(tags: Tags, kind: str, *, alone: bool) -> float:
    """The kW that a socket's amperes allow at most, or NaN."""
    output = tags.get(f"socket:{kind}:output", "")
    amps, volts = (
        highest(
            [
                amount(output, unit),
                amount(tags.get(f"socket:{kind}:{key}", tags.get(old, "") * alone), unit, ""),
            ]
        )
        for unit, key, old in (("a", "current", "amperage"), ("v", "voltage", "voltage"))
    )
    if _FAST_SOCKET.search(kind):
        return amps * volts / 1000
    kw = (
        amps * (3 * _MAINS_VOLTS if _THREE_PHASE.match(kind) else volts if volts > 0 else _MAINS_VOLTS) / 1000
    )
    return round(kw, 0 if kw > 10 else 1)
