"""The search for every drive from one node that no other beats on both of two measures."""

from typing import NamedTuple

import numpy as np

from gridlane_itso.assignment.kernels.heap import pop, push
from gridlane_itso.assignment.kernels.jit import NO_ROOM, inner, kernel
from gridlane_itso.assignment.kernels.layout import ROUNDING, Indices, Legs, Records, Star
from gridlane_shared.arrays import Floats, Ints

LABEL = np.dtype(
    [
        ("first", np.float64),
        ("second", np.float64),
        ("node", np.uint32),
        ("parent", np.uint32),
        ("link", np.uint32),
        ("kept", np.uint32),  # set by `write_legs`
    ]
)
"""A drive from the source. Label 0 is the source itself."""

BEST = np.dtype([("second", np.float64), ("lead_first", np.float64), ("lead_second", np.float64)])
"""By node: what the next label's second measure must beat, and both measures of the lowest in the first."""


class Measures(NamedTuple):
    """Labels are settled in order of `first`, which is never negative, and kept if they improve `second`."""

    first: Floats
    second: Floats
    first_limit: float
    second_limit: Floats
    """By node. It spares the label that is lowest in the first measure."""


@kernel
def grow_front(
    star: Star, measures: Measures, source: int, best: Records, labels: Records, heap: Records, kept: Indices
) -> int:
    """List the kept labels in `kept`, in the order of settling, and return their number."""
    for node in range(len(best)):
        best[node]["second"] = best[node]["lead_first"] = best[node]["lead_second"] = np.inf
    root = labels[0]
    root["first"], root["second"], root["node"] = 0.0, 0.0, source
    made, size, count = 1, push(heap, 0, 0.0, 0), 0
    while size:
        index = heap[0]["item"]
        size = pop(heap, size)
        label = labels[index]
        node = label["node"]
        if index:
            if not _keeps(measures, best, label):
                continue
            kept[count] = index
            count += 1
            if not star.through[node]:
                continue
        if made + star.start[node + 1] - star.start[node] > len(labels):
            return NO_ROOM
        for arc in range(np.uint64(star.start[node]), np.uint64(star.start[node + 1])):
            head = star.head[arc]
            first, second = label["first"] + measures.first[arc], label["second"] + measures.second[arc]
            if first <= measures.first_limit and _promises(measures, best, head, first, second):
                new = labels[made]
                new["first"], new["second"], new["node"] = first, second, head
                new["parent"], new["link"], new["kept"] = index, star.link[arc], 0
                size = push(heap, size, first, made)
                made += 1
    return count


@inner
def _promises(measures: Measures, best: Records, node: int, first: float, second: float) -> bool:
    """Whether a new label is worth a place in the heap."""
    known = best[node]
    if second >= known["second"]:
        return False
    if first < known["lead_first"]:
        known["lead_first"], known["lead_second"] = first, second
        return True
    return bool(second < known["lead_second"] and second <= measures.second_limit[node])


@inner
def _keeps(measures: Measures, best: Records, label: Records) -> bool:
    """Whether a label that left the heap improves on those before it at its node; if so, note it."""
    known, second = best[label["node"]], label["second"]
    if second >= known["second"]:
        return False
    if second > measures.second_limit[label["node"]] and known["second"] < np.inf:
        return False
    known["second"] = second - ROUNDING * abs(second)
    return True


@kernel
def write_legs(labels: Records, kept: Indices, terminal: Ints, legs: Legs) -> int:
    """Fill in one source's legs from the labels at terminals, and return how many links they need.

    The two measures go to ``floor`` and ``km``. Each label on the way to a terminal gets its place in
    ``link``, counted from 1, as its ``kept`` field.
    """
    labels[0]["kept"] = 1
    for end in kept:
        if terminal[labels[end]["node"]] >= 0:
            legs.start[terminal[labels[end]["node"]] + 1] += 1
            index = end
            while not labels[index]["kept"]:
                labels[index]["kept"] = 1
                index = labels[index]["parent"]
    total = 0
    for after in range(1, len(legs.start)):  # each now says where its terminal's next leg goes
        legs.start[after], total = total, total + legs.start[after]
    links = 0
    for index in kept:
        label = labels[index]
        if label["kept"]:
            label["kept"] = links + 1
            legs.link[links] = label["link"]
            legs.back[links] = links + 1 - labels[label["parent"]]["kept"] if label["parent"] else 0
            if terminal[label["node"]] >= 0:
                leg = legs.start[terminal[label["node"]] + 1]
                legs.start[terminal[label["node"]] + 1] += 1
                legs.floor[leg], legs.km[leg], legs.tip[leg] = label["first"], label["second"], links
            links += 1
    return links
