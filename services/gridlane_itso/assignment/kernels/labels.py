"""What the label search reads and writes."""

from typing import NamedTuple

import numpy as np

from gridlane_itso.assignment.kernels.floors import StopFloors
from gridlane_itso.assignment.kernels.layout import Legs, Records
from gridlane_shared.arrays import Floats, Ints

CHARGER = np.dtype(
    [
        ("stop_cost", np.float64),
        ("kwh_cost", np.float64),  # the time at the plug and the energy
        ("least_kwh", np.float64),
        ("most_kwh", np.float64),
        ("options_from", np.int64),  # its part of `SearchInput.options_kwh`, in rising order
        ("options_to", np.int64),
        ("terminal", np.int64),
        ("site", np.int64),  # -1 for a station that is `at_origin`
        ("zone", np.int64),  # whether its node is one that no route may pass
        ("next", np.int64),  # the next dearer charger on its node, or -1
        ("queue", np.int64),  # the three resources that a stop uses
        ("plugs", np.int64),
        ("point", np.int64),
    ]
)
"""A station at the present costs."""

QUERY = np.dtype(
    [
        ("capacity_kwh", np.float64),
        ("initial_kwh", np.float64),
        ("kwh_per_km", np.float64),
        ("arrive_kwh", np.float64),
        ("shortest_km", np.float64),
        ("best", np.float64),  # the cost to beat, which falls as plans are found
        ("pair", np.int64),
        ("origin", np.int64),  # a terminal, like the destination
        ("destination", np.int64),
        ("direct", np.int64),  # the origin's row in `SearchInput.direct`, or -1 if the trip needs a stop
        ("lane", np.int64),  # the destination in `SearchInput.floors`, or -1 if there are none
        ("home", np.int64),  # the cheapest charger on the origin, or -1
    ]
)
"""A class on a trip."""

LABEL = np.dtype(
    [
        ("cost", np.float64),
        ("charge", np.float64),
        ("bought", np.float64),
        ("floor", np.float64),  # the least that its trip can cost if it stops again
        ("charger", np.int64),
        ("parent", np.int64),
        ("leg", np.int64),  # the inbound leg that led here, or -1 if the parent is on the same node
        ("moved", np.int64),  # whether it has left the origin
        ("stops", np.int64),
        ("rival", np.int64),  # the label before it in its charger's list, or 0
        ("beaten", np.int64),
    ]
)
"""A vehicle that has just charged. Label 0 is the start of the trip."""

PROGRESS = np.dtype(
    [
        ("labels", np.int64),
        ("waiting", np.int64),  # the size of the heap
        ("last", np.int64),  # the last label of the best plan, or -1
        ("last_leg", np.int64),  # the leg from there to the destination, or -1
        ("full", np.int64),  # whether the search had to give up
        ("work", np.int64),  # comparisons of labels, over all queries
    ]
)
"""The state of a search."""


class SearchInput(NamedTuple):
    """All that a search reads. A site is a node with a station that any trip may use."""

    chargers: Records
    """Those with a site come first."""
    public: int
    """How many have a site."""
    options_kwh: Floats
    ideal: Records
    """One charger that is as good as any public one in every respect."""
    most_work: float
    """How many comparisons of labels a call may make."""
    most_stops: int
    """0 for an exact search. Else plans may loop up to so many stops, and the best may be missed."""
    inbound: Legs
    """From each terminal to each site."""
    outbound: Legs
    """From each site to each terminal."""
    direct: Legs
    """From some of the queries' origins to each terminal."""
    floor_in: Floats
    """By terminal and site: the least that the way to the site adds."""
    floor_out: Floats
    """The same for the way from the site."""
    km_out: Floats
    """By terminal and site: the shortest way from the site."""
    floors: StopFloors
    rank: Ints
    """By terminal: its place in `floors`."""


class SearchState(NamedTuple):
    """All that a search writes while it runs."""

    labels: Records
    heap: Records
    newest: Ints
    """The head of each charger's list of labels: first for vehicles still at the origin, then the others."""
    progress: Records
