"""Networks in the General Modeling Network Specification: node.csv, link.csv and an optional config.csv."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from gridlane_itso.files.forms import NetworkForm
from gridlane_itso.files.network import BprLinks, Network, open_links, to_links
from gridlane_itso.files.units import KM, KMH, LengthUnit, SpeedUnit
from gridlane_itso.model import Nodes
from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.reading.findings import Findings, count, quoted, some
from gridlane_shared.reading.table import Columns, Table, header_key, read_table

NODE_COLUMNS: Columns = {
    "node_id": ("node",),
    "x_coord": ("x", "lon", "longitude"),
    "y_coord": ("y", "lat", "latitude"),
    **dict.fromkeys(("zone_id", "node_type", "is_centroid"), ()),
}
_NEEDED = ("from_node_id", "to_node_id", "length", "free_speed", "capacity")
_LINK_COLUMNS: Columns = {
    **dict.fromkeys((*_NEEDED, "directed", "lanes", "toll", "allowed_uses", "facility_type"), ()),
    "VDF_alpha": ("VDF_alpha1", "bpr_alpha", "alpha"),
    "VDF_beta": ("VDF_beta1", "bpr_beta", "beta"),
    "VDF_cap": ("VDF_cap1",),
}
_LENGTHS: dict[LengthUnit, str] = {
    "km": "km|kilomet(er|re)s?",
    "m": "m|met(er|re)s?",
    "mi": "mi|miles?",
    "ft": "ft|foot|feet",
}
_SPEEDS: dict[SpeedUnit, str] = {
    "km/h": "kmh|km?ph|kmhr|kilomet(er|re)s?perhour",
    "mph": "mph|mih|miles?perhour",
    "m/s": "mp?s|met(er|re)s?persecond",
}
_CAR_USE = re.compile(r"all|auto(mobile)?s?|cars?|c|drive|sov|hov\d*|motor(vehicle)?s?|vehicles?|ev")
_OTHER_USE = re.compile(
    r"walk(ing)?|w|ped(estrian)?s?|foot|bike|b|bicycle|cycle|bus|transit|t|rail|tram|ferry|trucks?|none"
)
_PATH = re.compile(r"(foot|cycle|bike|walk|bridle)(way|path)|sidewalk|crosswalk|pedestrian|steps|walk|bike")

TABLES = ("node", "link", "config", "use_group", "demand")
"""The tables of a folder that are read."""

Unit = TypeVar("Unit", bound=str)


def read_network(folder: Path, form: NetworkForm, findings: Findings) -> Network:
    """The links that cars may use. One that is not directed becomes two, the reverse right after it."""
    node_table = read_table(find_table(folder, "node"), NODE_COLUMNS, ["node_id"], findings)
    table = read_table(find_table(folder, "link"), _LINK_COLUMNS, _NEEDED, findings)
    length_unit, speed_unit = _units(find_table(folder, "config"), form, findings)
    names = _node_names(node_table)
    table = table.select(_for_cars(table, _use_groups(find_table(folder, "use_group"), findings)))
    if not len(table):
        raise table.findings.fatal("there is no link for cars", "Add links whose allowed_uses has auto")
    index = {name: node for node, name in enumerate(names)}
    length, kmh = table.numbers("length"), table.numbers("free_speed") * KMH[speed_unit]
    bpr = BprLinks(
        tail=_ends(table, "from_node_id", index),
        head=_ends(table, "to_node_id", index),
        length=length,
        minutes=np.where(
            (kmh < 1e-9) & (length > 0), np.inf, 60 * length * KM[length_unit] / kmh.clip(min=1e-9)
        ),
        capacity=_capacities(table),
        b=table.numbers("VDF_alpha", blank=0.15),
        power=table.numbers("VDF_beta", blank=4.0),
        toll=table.numbers("toll", blank=0.0) if form.toll_factor else np.zeros(len(table)),
    )
    copies = open_links(bpr, table.where, table.findings) * np.where(
        table.flags("directed", blank=True), 1, 2
    )
    rows = np.repeat(np.arange(len(table)), copies)
    links = to_links(bpr, rows, KM[length_unit], form)
    back = np.diff(rows, prepend=-1) == 0
    links = replace(
        links, tail=np.where(back, links.head, links.tail), head=np.where(back, links.tail, links.head)
    )
    centroid = node_table.flags("is_centroid", blank=False)
    centroid |= np.array([kind.casefold() == "centroid" for kind in node_table.texts("node_type")], np.bool_)
    nodes = Nodes(names, through=~(centroid & form.block_centroids), xy=coordinates(node_table))
    return Network(nodes, links, _zones(node_table, names, centroid))


def gmns_folder(path: Path) -> Path:
    """The GMNS folder, also where one of its tables was named."""
    return path.parent if path.suffix.casefold() == ".csv" else path


def gmns_tables(folder: Path) -> dict[str, Path]:
    """Where each table that is read would stand, by name. Most are optional."""
    return {name: find_table(folder, name) for name in TABLES}


def find_table(folder: Path, name: str) -> Path:
    """A table of the folder, in whatever letter case it was saved."""
    wanted = f"{name}.csv"
    try:
        return min(path for path in folder.iterdir() if path.name.casefold() == wanted)
    except (OSError, ValueError):
        return folder / wanted


def coordinates(table: Table) -> Floats | None:
    """Each row's x and y, or None if no row has both."""
    xy = np.column_stack([table.numbers(axis, blank=np.nan, signed=True) for axis in ("x_coord", "y_coord")])
    return None if np.isnan(xy).any(axis=1).all() else xy


def _units(config: Path, form: NetworkForm, findings: Findings) -> tuple[LengthUnit, SpeedUnit]:
    length, speed = form.length_unit, form.speed_unit
    if not (length and speed) and config.exists():
        table = read_table(config, dict.fromkeys(("dataset_name", "long_length", "speed"), ()), [], findings)
        length, speed = (
            length or _unit(table, "long_length", _LENGTHS),
            speed or _unit(table, "speed", _SPEEDS),
        )
    if length is None:
        length = "mi" if speed == "mph" else "km"
        findings.warn(f"no unit is stated, so lengths are read as {length}", "Set length_unit", "network")
    return length, speed or ("mph" if length in ("mi", "ft") else "km/h")


def _unit(table: Table, column: str, spellings: Mapping[Unit, str]) -> Unit | None:
    text = next(iter(table.texts(column)), "")
    unit = next((unit for unit, known in spellings.items() if re.fullmatch(known, header_key(text))), None)
    if text and unit is None:
        cause = f"{column} is {quoted(text)}, which is no known unit"
        table.findings.refuse(cause, f"Give one of {', '.join(spellings)}", table.where(0))
    return unit


def _node_names(table: Table) -> tuple[str, ...]:
    names = table.names("node_id")
    first: dict[str, int] = {}
    repeated = np.array([first.setdefault(name, row) != row and name != "" for row, name in enumerate(names)])
    mend = "Give each node its own id"
    table.findings.refuse_rows(
        repeated, table.where, lambda row: f"node {quoted(names[row])} is listed twice", mend
    )
    if not names:
        raise table.findings.fatal("the table has no nodes", "List every node that a link names")
    return tuple(names)


def _ends(table: Table, column: str, index: Mapping[str, int]) -> Ints:
    names = table.names(column)
    unknown = np.array([name not in index and name != "" for name in names])
    mend = "Add the node to node.csv, or correct its id"
    table.findings.refuse_rows(
        unknown, table.where, lambda row: f"there is no node {quoted(names[row])}", mend
    )
    return np.array([index.get(name, 0) for name in names], dtype=np.int64)


def _capacities(table: Table) -> Floats:
    """GMNS gives the capacity of one lane. DTALite's VDF_cap is that of the whole link, and goes first."""
    whole = table.numbers("VDF_cap", blank=np.nan)
    by_lanes = table.numbers("capacity") * table.numbers("lanes", blank=1.0)
    if differ := int((np.abs(whole - by_lanes) > 0.01 * by_lanes).sum()):
        cause = f"VDF_cap differs from capacity times lanes on {count(differ, 'link')}, and is used"
        table.findings.warn(cause, "Remove that column to use the others")
    return np.where(np.isnan(whole), by_lanes, whole)


def _uses(text: str) -> set[str]:
    return {header_key(use) for use in re.split(r"[,;|/]|\s(?!vehicle)", text.casefold())} - {""}


def _use_groups(path: Path, findings: Findings) -> dict[str, set[str]]:
    if not path.exists():
        return {}
    table = read_table(path, {"use_group": (), "uses": ()}, ["use_group", "uses"], findings)
    return dict(zip(map(header_key, table.texts("use_group")), map(_uses, table.texts("uses")), strict=True))


def _for_cars(table: Table, groups: Mapping[str, set[str]]) -> Bools:
    """Which links cars may use: by allowed_uses, or where that is blank by facility_type."""
    kinds = list(zip(table.texts("allowed_uses"), table.texts("facility_type"), strict=True))
    verdicts, unknown = {}, set()
    for written, facility in set(kinds):
        uses = _uses(written)
        for _ in range(3):  # groups may name groups
            uses = {
                member
                for use in uses
                for member in ({use} if _CAR_USE.fullmatch(use) else groups.get(use, {use}))
            }
        possible = {use for use in uses if not _OTHER_USE.fullmatch(use)}
        verdicts[written, facility] = bool(possible) if uses else not _PATH.fullmatch(header_key(facility))
        if not any(map(_CAR_USE.fullmatch, possible)):
            unknown |= possible
    if unknown:
        cause = f"links with the unknown allowed_uses {some(sorted(unknown))} are taken as open to cars"
        table.findings.warn(cause, "Write auto, walk or bike, or define the name in use_group.csv")
    keep = np.array([verdicts[kind] for kind in kinds], dtype=np.bool_)
    if not keep.all():
        table.findings.warn(f"left out as not for cars: {count(int((~keep).sum()), 'link')}")
    return keep


def _zones(table: Table, names: tuple[str, ...], centroid: Bools) -> dict[str, list[int]]:
    """A zone's centroids go before its other nodes, and among equals the one with the zone's own id."""
    members = defaultdict(list)
    for node, zone in enumerate(table.names("zone_id", required=False)):
        if zone:
            members[zone].append(node)
    if len(members.get("0", ())) > 1:  # many tools write 0 for a node in no zone
        del members["0"]
    zones = {}
    for zone, nodes in members.items():
        best = [node for node in nodes if centroid[node]] or nodes
        zones[zone] = [node for node in best if names[node] == zone] or best
    return zones
