"""What ports become: fast ones a station with a queue, and slow ones vehicles that stay plugged in."""

import math
from typing import Any

from gridlane.starter.sites.hubs import Hub
from gridlane_shared.horizon import Horizon

STOP_KWH = 20.0
CHANGEOVER_MINUTES = 3.0
"""A usual stop holds its port while it takes this energy, and then for this long."""

_POWER = 4
_BUSY = 0.8
"""The use of the ports at which the delay curve gives the wait of queueing theory."""

_STAYS = {"day": (0.6, "08:30", "17:00", 8.5), "night": (0.4, "18:30", "07:00", 12.5)}
"""The share of slow ports that are taken, from when to when, and for how many hours."""

_STAY_KWH = 12.0


def queue(ports: float, kw: float) -> dict[str, float]:
    """A station's keys for the wait at some like ports, by Sakasegawa's formula for an M/M/c queue."""
    stop_minutes = 60 * STOP_KWH / kw + CHANGEOVER_MINUTES
    wait = stop_minutes * _BUSY ** (math.sqrt(2 * (ports + 1)) - 1) / (ports * (1 - _BUSY))
    return {
        "minutes": 1,
        "delay_minutes": float(f"{max(wait / _BUSY**_POWER, 0.1):.3g}"),
        "capacity": float(f"{60 * ports / stop_minutes:.3g}"),
        "power": _POWER,
    }


def slow_groups(hubs: list[Hub], horizon: Horizon) -> list[dict[str, Any]]:
    """The vehicles at slow ports. Without whole days, half the ports are taken and draw half their power."""
    groups: list[dict[str, Any]] = []
    for hub in hubs:
        if not (ports := hub.ports(fast=False)):
            continue
        stays: dict[str, tuple[float, object, object, float]] = {
            kind: (share, arrive, leave, min(_STAY_KWH, ports.kw * hours / 2))
            for kind, (share, arrive, leave, hours) in _STAYS.items()
        }
        if horizon.hours % 24:
            stays = {"parked": (0.5, 0, horizon.hours, ports.kw * horizon.hours / 2)}
        groups += [
            {"name": f"{hub.name} {kind}", "point": hub.name, "count": round(share * ports.count, 1)}
            | {"arrive": arrive, "leave": leave, "kwh": round(kwh, 3), "kw": ports.kw}
            for kind, (share, arrive, leave, kwh) in stays.items()
        ]
    return groups
