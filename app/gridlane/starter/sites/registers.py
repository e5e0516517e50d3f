"""National registers: Germany's has a row for each device, and France's one for each port."""

import math
import re
from collections import Counter

from gridlane.starter.downloads import small_number
from gridlane.starter.sites.formats import OUT_OF_SERVICE, PLACE, Format, Row, Rows, named
from gridlane.starter.sites.site import FAST_KW, NOT_FOR_CARS, NOT_WORKING, SLOW_KW, Plugs, Site, highest
from gridlane_shared.reading.table import Table, Wanted, truth
from gridlane_shared.reading.units import header_key

_PORTS = range(1, 13)
_FRENCH_FAST = ("prise_type_combo_ccs", "prise_type_chademo", "courant_dc")
_MOST_FRENCH_KW = 1000
"""The schema's limit. Some operators give W."""


def _german(site: Site, row: Row) -> None:
    """A device's ports share its connection, so together they get no more than that."""
    site.name = site.name or " ".join(filter(None, (row["Betreiber"], row["Straße"], row["Hausnummer"])))
    if header_key(row["Status"]) not in ("", "inbetrieb"):
        site.left_out = NOT_WORKING
    stated, whole_kw = small_number(row["Anzahl Ladepunkte"]), small_number(row["Anschlussleistung"])
    powers = (highest([*map(small_number, row[f"P{port} [kW]"].split(";"))]) for port in _PORTS)
    listed = [min(kw, whole_kw) if whole_kw >= 1 else kw for kw in powers if kw > 0]
    usual_kw = FAST_KW if row["Art der Ladeeinrichtung"].casefold().startswith("schnell") else SLOW_KW
    site.fit([Plugs(1, kw, usual_kw) for kw in listed], stated)
    if not listed:
        site.add(stated, whole_kw / stated if stated >= 1 else math.nan, usual_kw)
    elif stated > len(listed):
        site.add(stated - len(listed), math.nan, site.ports[-1].kw)
    site.connection_kw = whole_kw


def _french(site: Site, row: Row) -> None:
    """Reserved access is no reason to leave a port out: it also stands for a toll motorway."""
    if not site.placed and len(pair := re.findall(r"-?\d++(?:\.\d++)?", row["coordonneesXY"])) == 2:
        site.lon, site.lat = map(small_number, pair)
    site.id = next(filter(_is_id, (row["id_pdc_itinerance"], row["id_pdc_local"])), "")
    if truth(row["station_deux_roues"]):
        site.left_out = NOT_FOR_CARS
    elif OUT_OF_SERVICE.search(row["etat_pdc"]):
        site.left_out = NOT_WORKING
    if (kw := small_number(row["kw"])) > _MOST_FRENCH_KW:
        kw /= 1000
        site.assumed.add("power")
    site.add(1, kw, FAST_KW if any(truth(row[plug]) for plug in _FRENCH_FAST) else SLOW_KW)


def _is_id(text: str) -> bool:
    return bool(text) and not header_key(text).startswith("nonconcern")


def _join_ports(rows: Rows, _: Table) -> None:
    """Every row repeats its station's count and power. Ports without a row are taken to be like the first."""
    stations = [
        [(site.lon, site.lat), *filter(_is_id, (site.name, row["id_station_itinerance"]))]
        for site, row in rows
    ]
    sizes, seen = Counter(key for keys in stations for key in set(keys)), set[object]()
    for (site, row), keys in zip(rows, stations, strict=True):
        size = max(sizes[key] for key in keys)
        site.connection_kw = small_number(row["puissance_maximale_station_kw"]) / min(
            sizes[key] for key in keys
        )
        if (lacking := small_number(row["nbre_pdc"]) - size) >= 1 and seen.isdisjoint(keys):
            site.add(lacking, site.ports[0].kw, SLOW_KW)
            site.assumed.add("ports")
        seen.update(keys)


GERMAN = Format(
    "the Bundesnetzagentur's register",
    {
        **PLACE,
        "name": Wanted(("Anzeigename (Karte)",)),
        "id": Wanted(("Ladeeinrichtungs-ID",)),
        "Anschlussleistung": Wanted(("Nennleistung Ladeeinrichtung [kW]", "Anschlussleistung [kW]")),
        "Art der Ladeeinrichtung": Wanted(("Art der Ladeeinrichung",)),
        **named("Betreiber", "Straße", "Hausnummer", "Status", "Anzahl Ladepunkte"),
        **{f"P{port} [kW]": Wanted((f"Nennleistung Stecker{port}",)) for port in _PORTS},
    },
    ("Anzahl Ladepunkte", "Anschlussleistung", "P1 [kW]"),
    _german,
)
FRENCH = Format(
    "France's IRVE register",
    {
        "lon": Wanted(("consolidated_longitude", "station_longitude", "longitude", "Xlongitude")),
        "lat": Wanted(("consolidated_latitude", "station_latitude", "latitude", "Ylatitude")),
        "name": Wanted(("nom_station", "n_station")),
        "kw": Wanted(("puissance_nominale", "puissance_nominale_kw", "puiss_max")),
        "id_pdc_itinerance": Wanted(("id_pdc",)),
        "id_station_itinerance": Wanted(("id_station",)),
        **named("coordonneesXY", "id_pdc_local", "nbre_pdc", "puissance_maximale_station_kw"),
        **named("station_deux_roues", "etat_pdc", *_FRENCH_FAST),
    },
    ("nbre_pdc", "id_pdc_itinerance"),
    _french,
    _join_ports,
)
