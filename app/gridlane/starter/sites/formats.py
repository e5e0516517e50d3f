"""What all tables of chargers share, and the reading of one whose publisher is not known."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from gridlane.starter.downloads import small_number
from gridlane.starter.sites.power import amount, most_kw
from gridlane.starter.sites.site import FAST_KW, NO_PORTS, NOT_PUBLIC, NOT_WORKING, Site
from gridlane_shared.reading.findings import count
from gridlane_shared.reading.table import Table, Wanted

Row = Mapping[str, str]
"""Cells by column. One that the table lacks is empty."""

Rows = list[tuple[Site, Row]]

DIRECT_CURRENT = re.compile(r"combo|ccs|chademo|supercharger|\bdc\b|level 3", re.IGNORECASE)
CLOSED_TO_PUBLIC = re.compile(r"privat(?!ely owned)|priv[eé]\b", re.IGNORECASE)
OUT_OF_SERVICE = re.compile(
    "(not|non).?operational|inoperative|plann?ed|removed|unavailable|out.?of.?(order|service)|inactive|closed"
    "|decommissioned|construction|geplant|wartung|au(ß|ss)er betrieb|hors.service",
    re.IGNORECASE,
)


def _place(*headers: str, words: str) -> Wanted:
    return Wanted(headers, words, holds=lambda text: not math.isnan(small_number(text)))


PLACE = {
    "lon": _place(
        "longitude", "lng", "long", "Längengrad", "x", "x_coord", words="longitud|lon\\b|lae?ngengrad"
    ),
    "lat": _place("latitude", "Breitengrad", "y", "y_coord", words="latitud|lat\\b|breitengrad"),
}
KW = Wanted(
    ("power_kw",),
    words=r"power|\w*leistung|puissance|poten[cz]|vermogen|effekt|output|rating",
    unless="total|connection|anschluss|gesamt|type|max mw",
    unit="kW",
    likely=(1, 1500),
    holds=lambda text: text[:1].isdigit() and most_kw(text) >= 0,
)
PORTS = Wanted(
    words=r"ports|plugs|connectors|sockets|outlets|stalls|chargers|charg\w* ?points|evses|\w*ladepunkte"
    r"|prises|(port|plug|connector|socket|outlet|charger|evse) (count|num)",
    unless=r"id\b|type|power",
    holds=lambda text: 0 <= small_number(text) < 1000,
)


@dataclass(frozen=True)
class Format:
    """A kind of list."""

    title: str
    columns: Mapping[str, Wanted]
    marks: tuple[str, ...]
    """Any one of these columns gives the format away."""
    fill: Callable[[Site, Row], None]
    join: Callable[[Rows, Table], None] = lambda rows, table: None
    """Settles what several rows say of one site."""

    def sites(self, table: Table) -> list[Site]:
        """One for each row."""
        rows: Rows = []
        for number, kw in enumerate(kilowatts(table)):
            row = defaultdict(str, {column: cells[number] for column, cells in table.cells.items()})
            row["kw"] = repr(kw)
            lon, lat = small_number(row["lon"]), small_number(row["lat"])
            site = Site(table.where(number), row["name"], lon, lat, row["id"])
            self.fill(site, row)
            rows.append((site, row))
        self.join([(site, row) for site, row in rows if not site.left_out], table)
        return [site for site, _ in rows]


def named(*headers: str) -> dict[str, Wanted]:
    """Columns that have only their publisher's header."""
    return dict.fromkeys(headers, Wanted())


def kilowatts(table: Table) -> list[float]:
    """The column ``kw``, whose cells may state their own unit."""
    cells = zip(table.values("kw").tolist(), table.texts("kw"), strict=True)
    return [most_kw(text) if math.isnan(kw) and amount(text, "k", "w", "m") > 0 else kw for kw, text in cells]


def _plain(site: Site, row: Row) -> None:
    if OUT_OF_SERVICE.search(row["status"]):
        site.left_out = NOT_WORKING
    elif CLOSED_TO_PUBLIC.match(row["access"]):
        site.left_out = NOT_PUBLIC
    elif small_number(row["ports"]) == 0:
        site.left_out = NO_PORTS
    site.add(small_number(row["ports"]), small_number(row["kw"]), FAST_KW)


def _warn_of_repeats(rows: Rows, table: Table) -> None:
    alike = Counter((site.name, site.lon, site.lat, row["ports"]) for site, row in rows if site.placed)
    if doubtful := sum(1 < number == small_number(key[-1]) for key, number in alike.items()):
        cause = f"{count(doubtful, 'site')} with as many rows as ports: the ports of all rows are added up"
        table.findings.warn(cause, "If each row is one port, write 1 for its ports")


PLAIN = Format(
    "your list",
    {
        **PLACE,
        "name": Wanted(("station", "station_name", "site", "site_name", "title")),
        "ports": PORTS,
        "kw": KW,
        "status": Wanted(("statut", "zustand")),
        "access": Wanted(("access_type", "accès", "zugang")),
    },
    ("ports",),
    _plain,
    _warn_of_repeats,
)
