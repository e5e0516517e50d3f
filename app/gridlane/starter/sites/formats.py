"""The tables in which chargers are published, and how a row of each becomes a site."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from gridlane.starter.downloads import keyword, small_number
from gridlane.starter.sites.site import (
    FAST_KW,
    NOT_PUBLIC,
    NOT_WORKING,
    SLOW_KW,
    SOCKET_KW,
    Site,
    highest,
)
from gridlane_shared.reading.table import Columns, Table

Row = Mapping[str, str]
"""Cells by column. One that the table lacks is empty."""

PLACE: Columns = {
    "longitude": ("lon", "lng", "long", "Längengrad", "Laengengrad", "Längengrad [DG]", "x", "x_coord"),
    "latitude": ("lat", "Breitengrad", "Breitengrad [DG]", "y", "y_coord"),
}
DIRECT_CURRENT = re.compile(r"combo|ccs|chademo|supercharger|\bdc\b|level 3", re.IGNORECASE)
CLOSED_TO_PUBLIC = re.compile(r"private(?!ly owned)", re.IGNORECASE)
OUT_OF_SERVICE = re.compile("not ?operational|planned|removed|unavailable", re.IGNORECASE)

_REGISTER_PORTS = range(1, 13)
_AFDC_FAST_POWER = [f"EV {plug} Power Output (kW)" for plug in ("CCS", "CHAdeMO", "J3400")]


@dataclass(frozen=True)
class Format:
    """A kind of list."""

    title: str
    columns: Columns
    marks: tuple[str, ...]
    """Any one of these columns gives the format away."""
    fill: Callable[[Site, Row], None]

    def sites(self, table: Table) -> list[Site]:
        """One for each row."""
        sites = []
        for number in range(len(table)):
            row = defaultdict(str, {column: cells[number] for column, cells in table.cells.items()})
            lon, lat = small_number(row["longitude"]), small_number(row["latitude"])
            sites.append(Site(table.where(number), row["name"], lon, lat, row["id"]))
            self.fill(sites[-1], row)
        return sites


def _afdc(site: Site, row: Row) -> None:
    status = keyword(row["Status Code"])
    if keyword(row["Fuel Type Code"]) not in ("", "elec", "electric"):
        site.left_out = "another fuel"
    elif status in ("p", "t") or OUT_OF_SERVICE.search(f"{status} {row['Groups With Access Code']}"):
        site.left_out = NOT_WORKING
    elif CLOSED_TO_PUBLIC.match(row["Access Code"] or row["Groups With Access Code"]):
        site.left_out = NOT_PUBLIC
    for column, kw, usual_kw in (
        ("EV DC Fast Count", highest([small_number(row[column]) for column in _AFDC_FAST_POWER]), FAST_KW),
        ("EV Level2 EVSE Num", small_number(row["EV J1772 Power Output (kW)"]), SLOW_KW),
        ("EV Level1 EVSE Num", math.nan, SOCKET_KW),
    ):
        if row[column] and small_number(row[column]) != 0:
            site.add(small_number(row[column]), kw, usual_kw)
    counts = [row[column] for column in ("EV DC Fast Count", "EV Level2 EVSE Num")]
    if not site.ports and all(counts):
        site.left_out = site.left_out or "no ports"
    elif not site.ports:
        site.add(math.nan, math.nan, FAST_KW if DIRECT_CURRENT.search(row["EV Connector Types"]) else SLOW_KW)


def _register(site: Site, row: Row) -> None:
    """A row is one device. Its ports share its connection, so together they get no more than that."""
    site.name = site.name or " ".join(filter(None, (row["Betreiber"], row["Straße"], row["Hausnummer"])))
    if keyword(row["Status"]) not in ("", "inbetrieb"):
        site.left_out = NOT_WORKING
    stated, whole_kw = small_number(row["Anzahl Ladepunkte"]), small_number(row["Anschlussleistung"])
    powers = (highest([*map(small_number, row[f"P{port} [kW]"].split(";"))]) for port in _REGISTER_PORTS)
    listed = sorted((kw for kw in powers if kw > 0), reverse=True)
    usual_kw = FAST_KW if row["Art der Ladeeinrichtung"].casefold().startswith("schnell") else SLOW_KW
    for kw in listed:
        site.add(1, min(kw, whole_kw) if whole_kw >= 1 else kw, usual_kw)
    if not listed:
        site.add(stated, whole_kw / stated if stated >= 1 else math.nan, usual_kw)
    elif stated > len(listed):
        site.add(stated - len(listed), math.nan, site.ports[-1].kw)
    site.keep_strongest(stated)
    site.connection_kw = whole_kw


def _open_charge_map(site: Site, row: Row) -> None:
    """Its table names the kinds of plug, and not their power."""
    if OUT_OF_SERVICE.search(row["StatusType"]):
        site.left_out = NOT_WORKING
    elif CLOSED_TO_PUBLIC.match(row["UsageType"]):
        site.left_out = NOT_PUBLIC
    fast = DIRECT_CURRENT.search(f"{row['ConnectionType']} level {row['ChargerType']}")
    site.add(small_number(row["NumberOfPoints"]), small_number(row["PowerKW"]), FAST_KW if fast else SLOW_KW)


def _plain(site: Site, row: Row) -> None:
    if small_number(row["ports"]) == 0:
        site.left_out = "no ports"
    site.add(small_number(row["ports"]), small_number(row["kw"]), FAST_KW)


def _as_named(*headers: str) -> Columns:
    return dict.fromkeys(headers, ())


AFDC = Format(
    "the Alternative Fuels Data Center",
    {
        **PLACE,
        "name": ("Station Name",),
        "EV DC Fast Count": ("ev_dc_fast_num",),
        **_as_named("id", "Fuel Type Code", "Status Code", "Access Code", "Groups With Access Code"),
        **_as_named("EV Level1 EVSE Num", "EV Level2 EVSE Num", "EV Connector Types"),
        **_as_named("EV J1772 Power Output (kW)", *_AFDC_FAST_POWER),
    },
    ("Fuel Type Code", "EV DC Fast Count", "EV Level2 EVSE Num"),
    _afdc,
)
REGISTER = Format(
    "the Bundesnetzagentur's register",
    {
        **PLACE,
        "name": ("Anzeigename (Karte)",),
        "id": ("Ladeeinrichtungs-ID",),
        "Anschlussleistung": ("Nennleistung Ladeeinrichtung [kW]", "Anschlussleistung [kW]"),
        "Art der Ladeeinrichtung": ("Art der Ladeeinrichung",),
        **_as_named("Betreiber", "Straße", "Hausnummer", "Status", "Anzahl Ladepunkte"),
        **{f"P{port} [kW]": (f"Nennleistung Stecker{port}",) for port in _REGISTER_PORTS},
    },
    ("Anzahl Ladepunkte", "Anschlussleistung", "P1 [kW]"),
    _register,
)
OPEN_CHARGE_MAP = Format(
    "Open Charge Map",
    {
        **{axis: (*others, f"AddressInfo.{axis}") for axis, others in PLACE.items()},
        "name": ("LocationTitle", "AddressInfo.Title", "Title"),
        "NumberOfPoints": ("Quantity",),
        "ChargerType": ("LevelID", "Level"),
        "StatusType": ("StatusType.Title",),
        "UsageType": ("UsageType.Title",),
        **_as_named("ConnectionType", "PowerKW"),
    },
    ("NumberOfPoints", "ConnectionType"),
    _open_charge_map,
)
PLAIN = Format(
    "your list",
    {**PLACE, "name": ("station", "station_name"), "ports": (), "kw": ("power_kw",)},
    ("ports",),
    _plain,
)
