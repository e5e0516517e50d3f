"""From a GMNS folder's tables to the nodes and one-way links that cars may use."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from gridlane_itso.files.gmns import links as link_rows
from gridlane_itso.files.gmns import nodes as node_rows
from gridlane_itso.files.gmns.folder import find_table, read_config, warn_of_unapplied
from gridlane_itso.files.gmns.shapes import lengths, read_bends
from gridlane_itso.files.gmns.times import read_changes
from gridlane_itso.files.gmns.uses import Uses
from gridlane_itso.files.network import Network, open_links, to_links
from gridlane_itso.files.network_forms import NetworkForm
from gridlane_itso.files.units import KM
from gridlane_itso.model import CLOSED_MINUTES, Links, Nodes
from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.crs import to_degrees
from gridlane_shared.reading.findings import Findings, count, quoted
from gridlane_shared.reading.table import Table, read_table

_ENDS = ("from_node_id", "to_node_id")


def read_network(folder: Path, form: NetworkForm, horizon: Horizon, findings: Findings) -> Network:
    """The links that cars may use at some time. One that is not directed becomes two, the reverse next."""
    node_table = read_table(find_table(folder, "node"), node_rows.COLUMNS, ["node_id"], findings)
    table = read_table(find_table(folder, "link"), link_rows.COLUMNS, _ENDS, findings)
    node_table, table = node_table.without_missing("node_id"), table.without_missing(*_ENDS)
    config = link_rows.with_units(table, read_config(folder, form, findings), findings)
    km = KM[config.length_unit]
    written = node_rows.read_nodes(node_table)
    nodes, crs = _on_the_globe(written, config.crs, form, node_table.findings)
    uses = Uses(folder, form.car_uses, findings)
    changes = read_changes(folder, set(table.names("link_id", required=False)), horizon, findings)
    states = [changes.applied(table, state) for state in range(len(changes.states))] if changes else []
    allowed = np.array([uses.for_cars(own) for own in (table, *states)])[bool(states) :]
    keep = _for_cars(table, np.asarray(allowed.any(axis=0)))
    table, states, allowed = table.select(keep), [own.select(keep) for own in states], allowed[:, keep]

    index = {name: node for node, name in enumerate(nodes.names)}
    ends = np.column_stack([_ends(table, column, index) for column in _ENDS])
    bends = read_bends(folder, table, ends, written.xy, crs)
    length = lengths(table, ends, nodes.xy, bends, km)
    curves = [link_rows.bpr_links(own, ends, length, config, form) for own in (table, *states)]
    is_open = np.array(
        [
            open_links(bpr, table.where, own.findings)
            for bpr, own in zip(curves, (table, *states), strict=True)
        ]
    )
    curves, is_open = curves[bool(states) :], is_open[bool(states) :] & allowed
    if changes and (shut := int((allowed.any(axis=0) & ~is_open.all(axis=0)).sum())):
        changes.table.findings.warn(f"closed to cars for some or all of the time: {count(shut, 'link')}")
    if changes and not any(table.texts("toll")):
        link_rows.tolls(changes.table, form)
    rows = np.repeat(np.arange(len(table)), is_open.any(axis=0) * np.where(_two_way(table, ends), 2, 1))
    ids = table.names("link_id", required=False)
    sets = [
        _directed(to_links(bpr, rows, km, form, table.findings), rows, own[rows], ids, bends)
        for bpr, own in zip(curves, is_open, strict=True)
    ]
    link_rows.warn_of_columns(table)
    warn_of_unapplied(folder, findings)
    network = Network(nodes, _quickest(sets), crs=crs)
    if changes and len(sets) > 1:
        network = replace(network, link_sets=tuple(sets), links_of_period=changes.state_of_period)
    return node_rows.with_zones(network, node_table, form, findings)


def _on_the_globe(
    nodes: Nodes, crs: str | None, form: NetworkForm, findings: Findings
) -> tuple[Nodes, str | None]:
    """The nodes in longitude and latitude, and their system. Only the user's own key must be right."""
    if not crs or nodes.xy is None:
        return nodes, crs
    own = findings if form.crs else Findings()
    degrees = own.attempt(to_degrees, nodes.xy, crs, own)
    if degrees is None and not form.crs:
        findings.warn(f"{own.problems[0].cause}, so maps take them as they are", "Set crs in [network]")
    return (nodes, None) if degrees is None else (replace(nodes, xy=degrees), crs)


def _for_cars(table: Table, keep: Bools) -> Bools:
    if not keep.any():
        raise table.findings.fatal("there is no link for cars", "Add links whose allowed_uses has auto")
    if not keep.all():
        table.findings.warn(f"left out as not for cars: {count(int((~keep).sum()), 'link')}")
    return keep


def _ends(table: Table, column: str, index: Mapping[str, int]) -> Ints:
    names = table.names(column)
    unknown = np.array([name not in index and name != "" for name in names])
    mend = "Add the node to node.csv, or correct its id"
    table.refuse(unknown, lambda row: f"there is no node {quoted(names[row])}", mend)
    return np.array([index.get(name, 0) for name in names], dtype=np.int64)


def _two_way(table: Table, ends: Ints) -> Bools:
    """Rows that are not directed, unless a row with the same link_id runs back, as in AequilibraE."""
    two_way = ~table.flags("directed", blank=True)
    tails, heads = ends.T.tolist()

    def has_reverse(keys: list[str]) -> Bools:
        listed = set(zip(tails, heads, keys, strict=True))
        return np.array([row in listed and row[0] != row[1] for row in zip(heads, tails, keys, strict=True)])

    if two_way.any():
        ids = table.names("link_id", required=False)
        two_way &= ~(has_reverse(ids) & np.array([bool(name) for name in ids]))
        if (doubled := two_way & has_reverse(table.texts("length"))).any():
            cause = f"read as two-way, though a like row runs back: {count(int(doubled.sum()), 'row')}"
            mend = "If that row is this road's other direction, set directed to 1"
            table.findings.warn(cause, mend, table.where(int(doubled.argmax())))
    unsaid = (table.values("dir_flag") == 0) & np.array([not text for text in table.texts("directed")])
    if unsaid.any() and (lone := unsaid & ~has_reverse([""] * len(table))).any():
        cause = f"read as one-way, though dir_flag is 0: {count(int(lone.sum()), 'row')}"
        table.findings.warn(cause, "Set directed to 0 for a two-way road", table.where(int(lone.argmax())))
    return two_way


def _directed(links: Links, rows: Ints, is_open: Bools, ids: list[str], bends: list[Floats] | None) -> Links:
    """The second link of each row is turned round, and one that is closed for now takes very long."""
    back = np.diff(rows, prepend=-1) == 0
    turns = zip(rows.tolist(), np.where(back, -1, 1).tolist(), strict=True)
    return replace(
        links,
        tail=np.where(back, links.head, links.tail),
        head=np.where(back, links.tail, links.head),
        minutes=np.where(is_open, links.minutes, CLOSED_MINUTES),
        delay_minutes=np.where(is_open, links.delay_minutes, 0.0),
        extra_minutes=np.where(is_open, links.extra_minutes, 0.0),
        ids=tuple(ids[row] for row in rows.tolist()) if any(ids) else None,
        shapes=tuple(bends[row][::step] for row, step in turns) if bends else None,
    )


def _quickest(sets: list[Links]) -> Links:
    """Each link as it is when it is quickest, and of those times widest."""
    minutes, capacity = np.array([own.minutes for own in sets]), np.array([own.capacity for own in sets])
    best = np.lexsort((-capacity, minutes), axis=0)[0], np.arange(len(sets[0].km))
    varying = ("minutes", "delay_minutes", "capacity", "extra_minutes")
    return replace(
        sets[0], **{name: np.array([getattr(own, name) for own in sets])[best] for name in varying}
    )
