"""Telling a downloaded list of chargers by its content, and reading it."""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridlane.starter.downloads import likeliest, parse_download
from gridlane.starter.sites.formats import AFDC, OPEN_CHARGE_MAP, PLACE, PLAIN, REGISTER, Format
from gridlane.starter.sites.open_charge_map import as_location, members, read_location
from gridlane.starter.sites.site import Site
from gridlane.starter.sites.tagged import tagged_site
from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.geojson import Feature, parse_features
from gridlane_shared.reading.headers import find_header, known_headers
from gridlane_shared.reading.table import feature_table, has_header, header_key, table_text

OPEN_STREET_MAP = "OpenStreetMap"

_FORMATS = (AFDC, REGISTER, OPEN_CHARGE_MAP, PLAIN)
_OWN_KEYS = {"node", "nodeid", "point", "bus", "maxmw", "optionskwh", "atorigin", "delayminutes"}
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
    own = Findings(findings.file)
    text = table_text(path, own, lambda text: any(_marked(text, form) for form in _FORMATS) or _is_own(text))
    found = _from_json(text, findings) if text.lstrip()[:1] in ("[", "{") else _from_table(text, findings)
    if not found or (found.title == PLAIN.title and not in_degrees):
        return None
    findings.warnings.extend(own.warnings)
    return found


def _is_own(text: str) -> bool:
    return has_header(text, PLACE, PLACE) or has_header(text, {"node": ("node_id",)}, ["node"])


def _marked(text: str, form: Format) -> list[str]:
    """The headers, if they have one of a format's marks."""
    known = {key: "mark" for key, column in known_headers(form.columns).items() if column in form.marks}
    own = Findings()
    found = own.attempt(find_header, text, known, ["mark"], own)
    return found[2] if found and _is_download(found[2]) else []


def _is_download(headers: list[str]) -> bool:
    return _OWN_KEYS.isdisjoint(map(header_key, headers))


def _from_table(text: str, findings: Findings) -> SiteList | None:
    for form in _FORMATS:
        if _marked(text, form):
            return SiteList(
                form.title, form.sites(parse_download(text, form.columns, PLACE, findings)), findings
            )
    return None


def _from_json(text: str, findings: Findings) -> SiteList | None:
    document = _document(text, findings)
    top = members(document)
    records = top.get("fuel_stations", top.get("features", [document])) if top else document
    if not isinstance(records, list) or not records:
        raise findings.fatal("the JSON lists no charger", "Download the list again, for a wider area")
    locations = [as_location(record) for record in records]
    if any(locations):
        sites = [read_location(one or {}, f"record {number}") for number, one in enumerate(locations, 1)]
        return SiteList(OPEN_CHARGE_MAP.title, sites, findings)
    is_map = "features" in top or top.get("type") == "Feature"
    features = parse_features(text, findings) if is_map else [_feature(record) for record in records]
    if any(feature.properties.get("amenity") == "charging_station" for feature in features):
        sites = [_tagged(feature, f"feature {number}") for number, feature in enumerate(features, 1)]
        return SiteList(OPEN_STREET_MAP, sites, findings)
    headers = list(dict.fromkeys(key for feature in features for key in feature.properties))
    for form in _FORMATS:
        columns = likeliest(form.columns, headers)
        if not columns.keys().isdisjoint(form.marks) and _is_download(headers):
            table = feature_table(features, dict.fromkeys(PLACE, ()) | dict(columns), PLACE, findings)
            return SiteList(form.title, form.sites(table.without_missing()), findings)
    if not is_map:
        mend = "Give a list from the Alternative Fuels Data Center or Open Charge Map, or GeoJSON"
        raise findings.fatal("this JSON is no known list of chargers", mend)
    return None


def _document(text: str, findings: Findings) -> Any:
    mend = "Download the list again"
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        with suppress(ValueError, RecursionError):  # an export may have one record on each line
            return [json.loads(line) for line in text.split("\n") if line.strip()]
        raise findings.fatal(f"this is not valid JSON: {error.msg}", mend, f"line {error.lineno}") from None
    except (RecursionError, ValueError):
        raise findings.fatal("the JSON is nested too deeply, or has too long a number", mend) from None


def _feature(record: object) -> Feature:
    """A record of plain JSON, whose place is among its properties."""
    flat = {key: value if isinstance(value, list) else [value] for key, value in members(record).items()}
    texts = {
        key: " ".join(str(item) for item in items if isinstance(item, str | int | float))
        for key, items in flat.items()
    }
    return Feature(texts, (), is_area=False)


def _tagged(feature: Feature, where: str) -> Site:
    site = tagged_site(feature.properties, where, *feature.middle.tolist())
    if feature.properties.get("amenity") != "charging_station":
        site.left_out = "not a charger"
    return site
