"""Chargers from OpenStreetMap's tags."""

import math
import re
from collections.abc import Mapping

from gridlane.starter.downloads import small_number
from gridlane.starter.sites.site import FAST_KW, NOT_PUBLIC, NOT_WORKING, SLOW_KW, Site, highest

_FAST_SOCKET = re.compile("combo|ccs|chademo|supercharger|nacs|mcs|gb_dc")
_SMALL_SOCKETS = ("schuko", "typee", "domestic", "bosch_3pin", "bosch_5pin", "shimano_steps_5pin", "usb")
_POWER = re.compile(r"(\d++(?:[.,]\d++)?+)\s*+(kw|kva|mw|w)?", re.IGNORECASE)
_KW = {"": 1.0, "kw": 1.0, "kva": 1.0, "mw": 1000.0, "w": 0.001}


def tagged_site(tags: Mapping[str, str], where: str, lon: float, lat: float) -> Site:
    """Its sockets are its ports, up to the vehicles that its capacity gives."""
    site = Site(where, tags.get("name") or tags.get("operator") or tags.get("brand") or "", lon, lat)
    named = [key.split(":")[1] for key in tags if key.startswith("socket:")]
    sockets = [kind for kind in dict.fromkeys(named) if tags.get(f"socket:{kind}") not in ("no", "0")]
    for_cars = [kind for kind in sockets if kind not in _SMALL_SOCKETS]
    cars = tags.get("motorcar") or tags.get("car") or tags.get("motor_vehicle")
    others = any(tags.get(kind) in ("yes", "designated") for kind in ("bicycle", "scooter", "boat", "bus"))
    if cars == "no" or (others and not cars and not for_cars):
        site.left_out = "not for cars"
    elif tags.get("access") in ("private", "no", "employees"):
        site.left_out = NOT_PUBLIC
    elif tags.get("disused") == "yes" or tags.get("operational_status") in ("broken", "closed"):
        site.left_out = NOT_WORKING
    capacity = small_number(tags.get("capacity", ""))
    whole_kw = _kw(tags.get("charging_station:output") or tags.get("maxpower") or "")
    for kind in for_cars or sockets:
        count, kw = small_number(tags.get(f"socket:{kind}", "")), _kw(tags.get(f"socket:{kind}:output", ""))
        alone, fast = len(for_cars or sockets) == 1, bool(_FAST_SOCKET.search(kind))
        kw = whole_kw if math.isnan(kw) and (alone or fast) else kw
        site.add(capacity if math.isnan(count) and alone else count, kw, FAST_KW if fast else SLOW_KW, 1)
    if not sockets:
        site.add(capacity, whole_kw, SLOW_KW)
    site.keep_strongest(capacity)
    return site


def _kw(text: str) -> float:
    """The highest power in a text such as ``50 kW;22 kW``. A bare number in the thousands is watts."""
    powers = [(small_number(size), unit.casefold()) for size, unit in _POWER.findall(text)]
    return highest([size * _KW[unit or ("w" if size >= 1000 else "")] for size, unit in powers])
