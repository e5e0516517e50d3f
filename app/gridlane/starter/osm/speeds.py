"""A road's speed: its stated limit, or that of like roads, or its country's."""

import re
from collections import defaultdict
from collections.abc import Iterable
from statistics import median_low

from gridlane.starter.osm.tags import Direction, Tags

MPH = 1.609344
NO_LIMIT_KMH = 130.0
WALKING_KMH = 7.0

_NATIONAL = {
    (50, 100, 130): "AT DE",
    (50, 90, 130): "CZ HR HU IT LT LU RO RS SI SK UA GR",
    (50, 80, 130): "DK FR NL",
    (50, 80, 120): "CH FI LI IE",
    (50, 90, 120): "BE ES PT TR",
    (50, 90, 140): "BG PL",
    (50, 90, 110): "EE LV",
    (50, 70, 110): "SE MC",
    (50, 80, 100): "CA NO",
    (50, 100, 110): "AU NZ",
    (60, 90, 110): "BY RU",
    (60, 100, 120): "ZA",
    (60, 60, 100): "JP",
    (30 * MPH, 60 * MPH, 70 * MPH): "GB UK",
    (25 * MPH, 55 * MPH, 65 * MPH): "US",
}
LIMITS = {country: limits for limits, countries in _NATIONAL.items() for country in countries.split()}
"""The usual km/h in towns, outside them, and on motorways."""

_ELSEWHERE = (50, 80, 110)
_UNITS = {"mph": MPH, "knots": 1.852, "kmh": 1.0, "km/h": 1.0, "kph": 1.0, "": 1.0}
_FIGURE = re.compile(r"([0-9]{1,3}(?:[.,][0-9]++)?)\s*+([a-z/]*+)")
_IMPLIED = re.compile(r"([a-z]{2})(?:-[a-z]++)?:(?:zone:?)?(\w++)")
_IMPLYING = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
_ZONES = {
    "urban": 0,
    "nsl_restricted": 0,
    "rural": 1,
    "nsl_single": 1,
    "trunk": 1,
    "motorway": 2,
    "nsl_dual": 2,
}
_ENOUGH_ALIKE = 5


def stated_kmh(tags: Tags, direction: Direction) -> float | None:
    """The limit that the tags give or imply. Of several, the lowest."""
    for key in (f"maxspeed:{direction}", "maxspeed", *_IMPLYING):
        parts = re.split("[;|]", tags.get(key, "").casefold())
        if limits := [kmh for part in parts if (kmh := _kmh(part.strip())) and kmh >= 1]:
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
        self._limits = LIMITS.get(country, _ELSEWHERE)

    def kmh(self, tags: Tags) -> float:
        """The median limit of its kind in the extract, or else the country's."""
        kind, (town, country, motorway) = tags["highway"], self._limits
        if kind in self._alike:
            return self._alike[kind]
        if kind == "living_street":
            return 10.0
        if kind == "motorway":
            return motorway
        built_up = tags.get("lit") == "yes" or tags.get("sidewalk") in ("both", "left", "right", "separate")
        return country if kind in ("trunk", "primary", "secondary") and not built_up else town


def _kmh(text: str) -> float | None:
    if figure := _FIGURE.fullmatch(text):
        return float(figure[1].replace(",", ".")) * _UNITS.get(figure[2], 0.0)
    if not (implied := _IMPLIED.fullmatch(text)):
        return {"none": NO_LIMIT_KMH, "walk": WALKING_KMH}.get(text)
    country, zone = implied[1].upper(), implied[2]
    if zone.isdecimal() and len(zone) < 4:
        return int(zone) * (MPH if country in ("GB", "UK", "US") else 1.0)
    if zone in _ZONES:
        return LIMITS.get(country, _ELSEWHERE)[_ZONES[zone]]
    return {"living_street": WALKING_KMH, "walk": WALKING_KMH, "bicycle_road": 30.0}.get(zone)
