"""What a way's tags say to a car: whether it may drive there, in which directions, and on how many lanes."""

import re
from collections.abc import Mapping
from itertools import zip_longest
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
_RESERVING = ("bus", "psv", "taxi", "bicycle")
"""A lane that is designated for one of these is not for cars."""

_OTHER_KEYS = ("highway", "area", "junction", "name", "ref", "toll", "lit", "sidewalk", "addr:country")
_PREFIXES = (*_ACCESS, "oneway", "lanes", "maxspeed", "source:maxspeed", "zone:", "motorroad", "busway")
_LANES = re.compile(r"\s*+([0-9]{1,2})(?![0-9])")


def is_read(key: str) -> bool:
    """Whether a road's tag matters here."""
    return key in _OTHER_KEYS or key.startswith(_PREFIXES) or ":lanes" in key


def directions(tags: Tags) -> list[Direction]:
    """Those in which any car may drive."""
    if tags.get("area") == "yes":
        return []
    return [direction for direction in _one_way(tags) if _is_open(tags, direction)]


def all_lanes(tags: Tags, direction: Direction) -> int:
    """The lanes in one direction that the tags count, or 0."""
    other = "backward" if direction == "forward" else "forward"
    own, total = _count(tags, f"lanes:{direction}"), _count(tags, "lanes") - _count(tags, "lanes:both_ways")
    if own or total <= 0:
        return own
    ways, opposite = len(_one_way(tags)), _count(tags, f"lanes:{other}")
    if ways == 1:
        opposite = opposite or max(_count(tags, f"lanes:{kind}:{other}") for kind in ("bus", "psv"))
    return max(total - opposite if opposite else total // ways, 0)


def lanes(tags: Tags, direction: Direction) -> int:
    """The lanes in one direction that cars may use. A list by lane may also have those of bicycles."""
    own, ways, by_lane = all_lanes(tags, direction), len(_one_way(tags)), _by_lane(tags, direction)
    if not (own := own or len(by_lane)):
        return 2 if tags["highway"] in ("motorway", "trunk") and ways == 1 else 1
    sides = ("busway", "busway:both", *(("busway:left", "busway:right") if ways == 1 else ()))
    buses = [
        _count(tags, f"lanes:{kind}:{direction}") or _count(tags, f"lanes:{kind}") // ways
        for kind in ("bus", "psv")
    ]
    beside = any(tags.get(side) == "lane" for side in sides)
    closed = by_lane.count(False) - max(len(by_lane) - own, 0)
    return max(own - max(*buses, beside, closed), 1)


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
            if (allowed := _allows(tags.get(key, ""))) is not None:
                return allowed
    return True


def _allows(text: str) -> bool | None:
    values = {value.strip() for value in text.split(";")}
    return bool(values & _OPEN) if values & (_OPEN | _CLOSED) else None


def _by_lane(tags: Tags, direction: Direction) -> list[bool]:
    """Whether cars may use each lane, by tags such as ``bus:lanes=||designated``. Empty without any."""
    bare = len(_one_way(tags)) == 1
    lists = {
        kind: text.split("|")
        for kind in (*_ACCESS, *_RESERVING, "turn", "maxspeed")
        if (text := tags.get(f"{kind}:lanes:{direction}") or (bare and tags.get(f"{kind}:lanes")))
    }
    lanes = [dict(zip(lists, lane, strict=True)) for lane in zip_longest(*lists.values(), fillvalue="")]
    return [
        next(
            (allowed for kind in _ACCESS if (allowed := _allows(lane.get(kind, ""))) is not None),
            not any(lane.get(kind, "").strip() == "designated" for kind in _RESERVING),
        )
        for lane in lanes
    ]


def _count(tags: Tags, key: str) -> int:
    found = _LANES.match(tags.get(key, ""))
    return int(found[1]) if found else 0
