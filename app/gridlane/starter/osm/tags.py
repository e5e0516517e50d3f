"""What a way's tags say to a car: whether it may drive there, in which directions, and on how many lanes."""

import re
from collections.abc import Mapping
from typing import Literal

Tags = Mapping[str, str]
Direction = Literal["forward", "backward"]

_MAIN = ("motorway", "trunk", "primary", "secondary", "tertiary")
KINDS = frozenset(
    (*_MAIN, *(f"{kind}_link" for kind in _MAIN), "unclassified", "residential", "living_street", "road")
)
"""The values of ``highway`` that are public roads. Service roads and tracks are not."""

_ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")
"""The first that a way has decides."""

_OPEN = frozenset(("yes", "designated", "permissive", "destination", "customers", "public", "discouraged"))
_CLOSED = frozenset(
    (
        *("no", "private", "permit", "agricultural", "forestry", "delivery", "emergency", "military"),
        *("psv", "bus", "taxi", "residents", "employees"),
    )
)
_OTHER_KEYS = ("highway", "area", "junction", "name", "ref", "toll", "lit", "sidewalk", "addr:country")
_PREFIXES = (*_ACCESS, "oneway", "lanes", "maxspeed", "source:maxspeed", "zone:")
_LANES = re.compile(r"\s*+([0-9]{1,2})(?![0-9])")


def is_read(key: str) -> bool:
    """Whether a road's tag matters here."""
    return key in _OTHER_KEYS or key.startswith(_PREFIXES)


def directions(tags: Tags) -> list[Direction]:
    """Those in which any car may drive."""
    if tags.get("area") == "yes":
        return []
    return [direction for direction in _one_way(tags) if _is_open(tags, direction)]


def lanes(tags: Tags, direction: Direction) -> int:
    """The lanes in one direction, but for those of buses."""
    other = "backward" if direction == "forward" else "forward"
    own, total = _count(tags, f"lanes:{direction}"), _count(tags, "lanes") - _count(tags, "lanes:both_ways")
    ways = len(_one_way(tags))
    if not own and total > 0:
        opposite = _count(tags, f"lanes:{other}")
        own = total - opposite if opposite else total // ways
    if not own:
        return 2 if tags["highway"] in ("motorway", "trunk") and ways == 1 else 1
    buses = max(
        _count(tags, f"lanes:{kind}:{direction}") or _count(tags, f"lanes:{kind}") // ways
        for kind in ("bus", "psv")
    )
    return max(own - buses, 1)


def _one_way(tags: Tags) -> list[Direction]:
    stated = next(
        (tags[key] for key in ("oneway:motorcar", "oneway:motor_vehicle", "oneway") if key in tags), ""
    )
    if stated in ("-1", "reverse"):
        return ["backward"]
    if stated == "reversible":  # its direction changes with the time of day
        return []
    implied = tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
    if stated in ("yes", "true", "1") or (implied and stated not in ("no", "false", "0", "alternating")):
        return ["forward"]
    return ["forward", "backward"]


def _is_open(tags: Tags, direction: Direction) -> bool:
    for kind in _ACCESS:
        for key in (f"{kind}:{direction}", kind):
            values = {value.strip() for value in tags.get(key, "").split(";")}
            if values & (_OPEN | _CLOSED):
                return bool(values & _OPEN)
    return True


def _count(tags: Tags, key: str) -> int:
    found = _LANES.match(tags.get(key, ""))
    return int(found[1]) if found else 0
