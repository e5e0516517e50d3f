"""From mapped ways to one-way links between junctions, all of which can reach each other."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from gridlane.starter.nearest import km_between
from gridlane.starter.osm import tags
from gridlane.starter.osm.extract import Extract, Way
from gridlane.starter.osm.limits import LIMITS
from gridlane.starter.osm.speeds import UsualSpeeds, stated_kmh
from gridlane_shared.reading.findings import Findings, count


class Road(NamedTuple):
    """What must agree for two links to become one."""

    kind: str
    kmh: float
    lanes: int


@dataclass(frozen=True, eq=False)
class Street:
    """A one-way link."""

    nodes: list[int]
    """From its tail, through its bends, to its head."""
    road: Road
    way: Way
    """The first that it runs along."""
    km: float = 0.0


def build_streets(extract: Extract, country: str | None, findings: Findings) -> list[Street]:
    """The links of the largest part in which every node reaches every other."""
    ways = [way for _, way in sorted(extract.ways.items()) if tags.directions(way.tags)]
    country = country or extract.country
    pieces = _measured(
        list(_pieces(ways, extract, UsualSpeeds((way.tags for way in ways), country))), extract
    )
    kept = _largest_part(pieces)
    if not kept:
        mend = "Give an extract with public roads and their nodes, on which a car can drive there and back"
        raise findings.fatal("the extract has no connected roads for cars", mend)
    _tell_of_losses(ways, extract, pieces, kept, findings)
    _tell_of_assumptions(extract, kept, country, findings)
    return _merged(kept)


def _pieces(ways: list[Way], extract: Extract, usual: UsualSpeeds) -> Iterator[Street]:
    """Ways cut at junctions. A way that leaves the extract ends there, and is not joined across the gap."""
    runs = [
        (way, [node for node, _ in groupby(run)])
        for way in ways
        for inside, run in groupby(way.nodes, extract.places.__contains__)
        if inside
    ]
    uses = Counter(node for _, run in runs for node in run)
    for way, run in runs:
        cuts = [place for place, node in enumerate(run) if uses[node] > 1 or place in (0, len(run) - 1)]
        halves = [(first + last) // 2 for first, last in pairwise(cuts) if run[first] == run[last]]
        for direction in tags.directions(way.tags):
            kmh = stated_kmh(way.tags, direction) or usual.kmh(way.tags, direction)
            road = Road(way.tags["highway"], round(kmh, 2), tags.lanes(way.tags, direction))
            for first, last in pairwise(sorted(cuts + halves)):
                yield Street(run[first : last + 1][:: 1 if direction == "forward" else -1], road, way)


def _measured(pieces: list[Street], extract: Extract) -> list[Street]:
    places = np.array([extract.places[node] for piece in pieces for node in piece.nodes]).reshape(-1, 2)
    along = np.concatenate([[0], np.cumsum(km_between(places[:-1], places[1:]))])
    sizes = np.array([len(piece.nodes) for piece in pieces], dtype=np.int64)
    ends = np.cumsum(sizes)
    lengths = (along[ends - 1] - along[ends - sizes]).tolist()
    return [replace(piece, km=km) for piece, km in zip(pieces, lengths, strict=True)]


def _largest_part(pieces: list[Street]) -> list[Street]:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    if not pieces:
        return []
    ids, ends = np.unique([(piece.nodes[0], piece.nodes[-1]) for piece in pieces], return_inverse=True)
    tail, head = ends.reshape(-1, 2).T
    graph = csr_array((np.ones(len(tail)), (tail, head)), shape=(len(ids), len(ids)))
    part = connected_components(graph, connection="strong")[1]
    within = part[tail] == part[head]
    best = np.bincount(part[tail], within * np.array([piece.km for piece in pieces])).argmax()
    return [pieces[row] for row in np.flatnonzero(within & (part[tail] == best)).tolist()]


def _merged(pieces: list[Street]) -> list[Street]:
    """Chains become one link. A chain that would close on itself stays in pieces."""
    following = _following(pieces)
    inner, used, streets = set(following.values()), set(), []
    for first in pieces:
        if first not in inner:
            chain = [first]
            while chain[-1] in following:
                chain.append(following[chain[-1]])
            if chain[-1].nodes[-1] != first.nodes[0]:
                nodes = first.nodes[:1] + [node for piece in chain for node in piece.nodes[1:]]
                streets.append(replace(first, nodes=nodes, km=sum(piece.km for piece in chain)))
                used.update(chain)
    return streets + [piece for piece in pieces if piece not in used]


def _following(pieces: list[Street]) -> dict[Street, Street]:
    """The piece that continues each, at nodes where a road only goes on unchanged."""
    arriving, leaving = defaultdict(list), defaultdict(list)
    for piece in pieces:
        arriving[piece.nodes[-1]].append(piece)
        leaving[piece.nodes[0]].append(piece)
    following: dict[Street, Street] = {}
    for node, before in arriving.items():
        after = leaving[node]
        neighbours = {piece.nodes[0] for piece in before} | {piece.nodes[-1] for piece in after}
        if len(neighbours) == 2 and len(before) == len(after) <= 2:
            pairs = [(one, other) for one in before for other in after if one.nodes[0] != other.nodes[-1]]
            distinct = len({piece for pair in pairs for piece in pair}) == 2 * len(pairs) == 2 * len(before)
            if distinct and all(one.road == other.road for one, other in pairs):
                following.update(pairs)
    return following


def _tell_of_losses(
    ways: list[Way], extract: Extract, pieces: list[Street], kept: list[Street], findings: Findings
) -> None:
    if closed := len(extract.ways) - len(ways):
        findings.warn(f"left out as closed to cars: {count(closed, 'road')}")
    if clipped := sum(any(node not in extract.places for node in way.nodes) for way in ways):
        findings.warn(f"ended at the extract's edge: {count(clipped, 'road')}")
    if len(kept) < len(pieces):
        total, left = (sum(piece.km for piece in own) for own in (pieces, kept))
        cause = f"left out as cut off from the rest: {total - left:,.1f} of {total:,.1f} km of links"
        findings.warn(cause, "A wider extract may connect them")


def _tell_of_assumptions(extract: Extract, kept: list[Street], country: str, findings: Findings) -> None:
    ways = {piece.way.id: piece.way for piece in kept}.values()
    if unstated := sum(
        not any(stated_kmh(way.tags, own) for own in tags.directions(way.tags)) for way in ways
    ):
        known = country in LIMITS
        cause = (
            f"no speed limit is mapped on {unstated:,} of {count(len(ways), 'road')}, which get that of like"
            f" roads, or else {f'the national limit of {country}' if known else 'a usual one'}"
        )
        findings.warn(cause, "" if known else "For national limits, name the country with --country")
    unapplied = {
        "turn restriction": extract.turn_restrictions,
        "barrier": len(extract.barriers.intersection(node for piece in kept for node in piece.nodes)),
        "toll road": sum(way.tags.get("toll") == "yes" for way in ways),
        "time-limited rule": sum(key.endswith(":conditional") for way in ways for key in way.tags),
    }
    if listed := [count(number, noun) for noun, number in unapplied.items() if number]:
        findings.warn(f"not applied, so that cars pass freely: {', '.join(listed)}")
