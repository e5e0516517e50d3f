"""A road's speed: its stated limit, or that of like roads, or its country's."""

import re
from collections import defaultdict
from collections.abc import Iterable
from statistics import median_low

from gridlane.starter.osm.limits import ELSEWHERE, IN_MILES, LIMITS, MPH, ONE_LANE_URBAN_KMH, WALKING_KMH
from gridlane.starter.osm.tags import Direction, Tags, all_lanes

NO_LIMIT_KMH = 130.0

_UNITS = {"mph": MPH, "knots": 1.852, "kmh": 1.0, "km/h": 1.0, "kph": 1.0, "": 1.0}
_FIGURE = re.compile(r"([0-9]{1,3}(?:[.,][0-9]++)?)\s*+([a-z/]*+)")
_IMPLIED = re.compile(r"([a-z]{2}(?:-[a-z]++)?):(?:zone:?)?(\w++)")
_KEYS = (
    *("maxspeed:motorcar", "maxspeed:{}", "maxspeed"),
    *("maxspeed:lanes:{}", "maxspeed:{}:lanes", "maxspeed:lanes"),
    *("maxspeed:type:{}", "maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic"),
)
_ZONES = {
    "nsl_restricted": "urban",
    "nsl_single": "rural",
    **dict.fromkeys(("nsl_dual", "expressway", "motorroad"), "trunk"),
}
"""Other names for the fields of `Limits`."""

_SAME_EVERYWHERE = {
    **dict.fromkeys(("bicycle_road", "cyclestreet", "school"), 30.0),
    **dict.fromkeys(("urban_motorway", "urban_trunk"), 80.0),
    "walk": WALKING_KMH,
}
_ENOUGH_ALIKE = 5


def stated_kmh(tags: Tags, direction: Direction, *, guessing: bool = False) -> float | None:
    """The limit that the tags give or imply. Of several, the lowest.

    Only when `guessing` does a zone count in a country whose limits are not known.
    """
    for key in _KEYS:
        if text := tags.get(key.format(direction)):
            stated = (
                _kmh(part.strip(), tags, direction, guessing) for part in re.split("[;|]", text.lower())
            )
            if limits := [kmh for kmh in stated if kmh and kmh >= 1]:
                return min(limits)
    return None


class UsualSpeeds:
    """The speeds of roads that state none."""

    def __init__(self, ways: Iterable[Tags], country: str) -> None:
        stated = defaultdict(list)
        for tags in ways:
            if kmh := stated_kmh(tags, "forward"):
                stated[tags["highway"]].append(kmh)
        self._alike = {kind: median_low(own) for kind, own in stated.items() if len(own) >= _ENOUGH_ALIKE}
        self._country = country

    def kmh(self, tags: Tags, direction: Direction) -> float:
        """The median limit of its kind in the extract, or else the country's."""
        zone = kind = tags["highway"]
        if known := stated_kmh(tags, direction, guessing=True) or self._alike.get(kind):
            return known
        if kind not in ("motorway", "living_street"):
            built_up = tags.get("lit") == "yes" or tags.get("sidewalk") in (
                "both",
                "left",
                "right",
                "separate",
            )
            zone = "rural" if kind in ("trunk", "primary", "secondary") and not built_up else "urban"
            zone = "trunk" if tags.get("motorroad") == "yes" and kind in ("trunk", "primary") else zone
        return _national(self._country, zone, tags, direction)


def _kmh(text: str, tags: Tags, direction: Direction, guessing: bool) -> float | None:
    if figure := _FIGURE.fullmatch(text):
        return float(figure[1].replace(",", ".")) * _UNITS.get(figure[2], 0.0)
    if not (implied := _IMPLIED.fullmatch(text)):
        return {"none": NO_LIMIT_KMH, "walk": WALKING_KMH}.get(text)
    region, zone = implied[1].upper(), _ZONES.get(implied[2], implied[2])
    if zone.isdecimal() and len(zone) < 4:
        return int(zone) * (MPH if region[:2] in IN_MILES else 1.0)
    if zone in ELSEWHERE._fields and (guessing or region[:2] in LIMITS):
        return _national(region, zone, tags, direction)
    return _SAME_EVERYWHERE.get(zone)


def _national(region: str, zone: str, tags: Tags, direction: Direction) -> float:
    if zone == "urban" and region[:2] in ONE_LANE_URBAN_KMH and all_lanes(tags, direction) < 2:
        return ONE_LANE_URBAN_KMH[region[:2]]
    return float(getattr(LIMITS.get(region) or LIMITS.get(region[:2], ELSEWHERE), zone))
