"""Telling a downloaded list of chargers by its content, and reading it."""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridlane.starter import writing
from gridlane.starter.downloads import members, small_number
from gridlane.starter.sites.afdc import AFDC, add_units
from gridlane.starter.sites.formats import PLACE, PLAIN, Format
from gridlane.starter.sites.open_charge_map import OPEN_CHARGE_MAP, as_location, read_location
from gridlane.starter.sites.registers import FRENCH, GERMAN
from gridlane.starter.sites.site import Site
from gridlane.starter.sites.tagged import tagged_site
from gridlane_shared.errors import InputError
from gridlane_shared.reading.findings import Findings, some
from gridlane_shared.reading.geojson import Feature, as_text, parse_features
from gridlane_shared.reading.json_table import parse_json
from gridlane_shared.reading.table import feature_table, has_header, parse_table, table_text

OPEN_STREET_MAP = "OpenStreetMap"

_FORMATS = (AFDC, GERMAN, FRENCH, OPEN_CHARGE_MAP, PLAIN)
_OWN = {"node": ("node_id", "point", "bus", "max_mw", "options_kwh", "at_origin", "delay_minutes")}
"""Headers that only a list of the scenario's own stations has."""


@dataclass(frozen=True)
class SiteList:
    """Every row of a list."""

    title: str
    """Who publishes it."""
    sites: list[Site]
    findings: Findings


def read_site_list(path: Path, findings: Findings, *, in_degrees: bool = True) -> SiteList | None:
    """None if the file lists stations with a scenario's keys, and not sites with their ports.

    A planner's own list counts as that too, unless the network is `in_degrees`.
    """
    findings = findings.about(path)
    own, formats = Findings(findings.file), _FORMATS if in_degrees else _FORMATS[:-1]
    text = table_text(path, own, lambda text: bool(_marked(text, formats, findings)) or _is_own(text))
    found = None
    if text.lstrip()[:1] in ("[", "{"):
        found = _from_json(text, formats, findings)
    elif marked := _marked(text, formats, findings):
        form, mark = marked
        placed = (
            () if has_header(text, {"coordonneesXY": ()}, ["coordonneesXY"]) and form is FRENCH else PLACE
        )
        table = parse_table(text, form.columns, [mark, *placed], findings)
        found = SiteList(form.title, form.sites(table.without_missing()), findings)
    findings.warnings.extend(own.warnings if found else ())
    return found


def _is_own(text: str) -> bool:
    return has_header(text, PLACE, PLACE) or has_header(text, _OWN, _OWN)


def _marked(text: str, formats: tuple[Format, ...], findings: Findings) -> tuple[Format, str] | None:
    """A table's format, and the column that gives it away."""
    marks = (
        (form, mark)
        for form in formats
        for mark in form.marks
        if findings.choices.columns.get(mark, has_header(text, {mark: form.columns[mark]}, [mark]))
    )
    return None if has_header(text, _OWN, _OWN) else next(marks, None)


def _from_json(text: str, formats: tuple[Format, ...], findings: Findings) -> SiteList | None:
    document = _document(text, findings)
    top = members(document)
    keys = ("fuel_stations", "features", "elements")
    records = next((top[key] for key in keys if key in top), [document]) if top else document
    if not isinstance(records, list) or not records:
        raise findings.fatal("the JSON lists no charger", "Download the list again, for a wider area")
    locations = [as_location(record) for record in records]
    if any(locations):
        sites = [read_location(one or {}, f"record {number}") for number, one in enumerate(locations, 1)]
        return SiteList(OPEN_CHARGE_MAP.title, sites, findings)
    is_map = "features" in top or top.get("type") in ("Feature", "GeometryCollection")
    features = parse_features(text, findings) if is_map else [_feature(record) for record in records]
    if any(feature.properties.get("amenity") == "charging_station" for feature in features):
        sites = [_tagged(feature, f"feature {number}") for number, feature in enumerate(features, 1)]
        return SiteList(OPEN_STREET_MAP, sites, findings)
    blank = dict.fromkeys((key for feature in features for key in feature.properties), "")
    sample = writing.table_text([blank | feature.properties for feature in features[:200]])
    if marked := _marked(sample, formats, findings):
        form, mark = marked
        table = feature_table(features, form.columns, [mark, *(() if form is FRENCH else PLACE)], findings)
        sites = form.sites(table.without_missing())
        for site, record in zip(sites, records if form is AFDC else (), strict=False):
            add_units(site, record)
        return SiteList(form.title, sites, findings)
    if not is_map:
        mend = f'Give GeoJSON, or name the count of ports with --column ports="KEY". It has {some(blank, 40)}'
        raise findings.fatal("this JSON is no known list of chargers", mend)
    return None


def _document(text: str, findings: Findings) -> Any:
    try:
        return parse_json(text, findings, "Download the list again")
    except InputError:
        with suppress(ValueError, RecursionError):  # an export may have one record on each line
            return [json.loads(line) for line in text.split("\n") if line.strip()]
        raise


def _feature(record: object) -> Feature:
    """A record of plain JSON, whose place is among its properties. Overpass nests its tags and middle."""
    own = members(record)
    own |= members(own.get("center")) | members(own.get("tags"))
    return Feature({key: as_text(value) for key, value in own.items()}, (), is_area=False)


def _tagged(feature: Feature, where: str) -> Site:
    tags = feature.properties
    place = feature.middle.tolist() if feature.parts else [small_number(tags.get(axis, "")) for axis in PLACE]
    site = tagged_site(tags, where, *place)
    if tags.get("amenity") != "charging_station":
        site.left_out = "not a charger"
    return site
