"""Roads and stations that several operators name. Each operator has its own copy, which users must know."""

from collections.abc import Mapping
from itertools import combinations
from typing import TYPE_CHECKING

from gridlane_shared.errors import Problem

if TYPE_CHECKING:
    from gridlane_itso.model import RoadModel
    from gridlane_itso.results import RoadResult

_Names = tuple[list[tuple[str, str]], list[tuple[str, str, str]]]
"""An operator's links by their ends, and its stations by name, node and point."""


def copies_in_models(operators: Mapping[str, "RoadModel"]) -> list[Problem]:
    """A warning for each two operators that name the same road or station."""

    def names(roads: "RoadModel") -> _Names:
        nodes = roads.nodes.names
        links = [
            (nodes[tail], nodes[head]) for tail, head in zip(roads.links.tail, roads.links.head, strict=True)
        ]
        return links, [(station.name, nodes[station.node], station.point) for station in roads.stations]

    return _copies({name: names(roads) for name, roads in operators.items() if len(operators) > 1})


def copies_in_results(operators: Mapping[str, "RoadResult"]) -> list[Problem]:
    """The same, for a caller that has read none of their files."""

    def names(roads: "RoadResult") -> _Names:
        links = [(link.tail, link.head) for link in roads.links]
        return links, [(station.name, station.node, station.point) for station in roads.stations]

    return _copies({name: names(roads) for name, roads in operators.items() if len(operators) > 1})


def _copies(operators: Mapping[str, _Names]) -> list[Problem]:
    """A station is the same if it has the same name, or the same node and point."""
    problems = []
    for (one, (links, stations)), (other, (other_links, other_stations)) in combinations(
        operators.items(), 2
    ):
        ends = set(other_links)
        names, places = {own[0] for own in other_stations}, {own[1:] for own in other_stations}
        shared = {
            "road": [f'from "{tail}" to "{head}"' for tail, head in links if (tail, head) in ends],
            "station": [f'"{own[0]}"' for own in stations if own[0] in names or own[1:] in places],
        }
        listed = [
            f"the {noun} {found[0]}" + f" (and {len(found) - 1:,} more)" * (len(found) > 1)
            for noun, found in shared.items()
            if found
        ]
        if listed:
            cause = (
                f"{_file(one)} and {_file(other)} both name {' and '.join(listed)}. Each operator gets its "
                "own copy, so their vehicles do not delay each other there, and travel may seem too cheap"
            )
            problems.append(Problem(cause, "Put all traffic that shares a road or a station in one file"))
    return problems


def _file(operator: str) -> str:
    return f"roads.{operator}.toml" if operator else "roads.toml"
