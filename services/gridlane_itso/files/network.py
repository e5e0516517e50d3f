"""What the readers of each network format hand on, and the rules for links that they share."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from gridlane_itso.files.forms import STEEPEST
from gridlane_itso.files.network_forms import NetworkForm
from gridlane_itso.model import Links, Nodes
from gridlane_shared.arrays import Bools, Columns, Floats, Ints
from gridlane_shared.reading.findings import Findings, count
from gridlane_shared.reading.numbers import SMALLEST_SIZE


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes and links, and what the files say about zones."""

    nodes: Nodes
    links: Links
    zones: dict[str, list[int]] = field(default_factory=dict)
    """The nodes that may stand for each zone. If there are none at all, trips name nodes."""
    crs: str | None = None
    """The system of the files' coordinates. With one, the nodes' are longitude and latitude by now."""
    link_sets: tuple[Links, ...] = ()
    links_of_period: Ints | None = None
    """As in the model, where links change with the time of day."""
    drop_unreachable: bool = False
    """Whether trips that these roads cannot serve are to be left out."""


def no_network() -> Network:
    """That of an operator with parked groups alone."""
    ends, figures = np.zeros(0, np.int64), np.zeros(0)
    links = Links(ends, ends, figures, figures, figures, figures, figures, figures)
    return Network(Nodes((), np.zeros(0, np.bool_)), links)


@dataclass(frozen=True, eq=False)
class BprLinks(Columns):
    """Links as planners' files have them: each takes ``minutes * (1 + b * (flow / capacity)^power)``."""

    tail: Ints
    head: Ints
    length: Floats
    """In the file's unit."""
    minutes: Floats
    capacity: Floats
    b: Floats
    power: Floats
    toll: Floats


def open_links(bpr: BprLinks, where: Callable[[int], str], findings: Findings) -> Bools:
    """Which links can be driven. One with an endless time, or a delay and no capacity, is closed."""
    steep = (bpr.power > STEEPEST) & (bpr.b > 0)
    findings.refuse_rows(
        steep, where, lambda row: f"the power is {bpr.power[row]:g}", f"Give at most {STEEPEST}"
    )
    closed: Bools = np.isinf(bpr.minutes) | ((bpr.capacity < SMALLEST_SIZE) & (bpr.b > 0))
    if closed.any() and not findings.problems:
        cause = f"closed for zero capacity or an infinite time: {count(int(closed.sum()), 'link')}"
        mend = "This is the first. Give such links a capacity, lanes and a time or speed to open them"
        findings.warn(cause, mend, where(int(closed.argmax())))
    return ~closed


def warn_of_tolls(tolled: Bools, form: NetworkForm, where: Callable[[int], str], findings: Findings) -> None:
    """Say that the file's tolls count for nothing, unless the user has said so."""
    if tolled.any() and "toll_factor" not in form.model_fields_set:
        cause = f"the toll on {count(int(tolled.sum()), 'link')} is not applied"
        mend = "Set toll_factor in [network] to the minutes that one unit of toll is worth, or to 0"
        findings.warn(cause, mend, where(int(tolled.argmax())))


def to_links(bpr: BprLinks, rows: Ints, km_per_unit: float, form: NetworkForm, findings: Findings) -> Links:
    """Some rows, in the model's terms."""
    bpr = bpr[rows]
    extra_minutes = form.toll_factor * bpr.toll + form.distance_factor * bpr.length
    if paid := int((extra_minutes < -bpr.minutes).sum()):
        cause = f"a toll below zero outweighs the time on {count(paid, 'link')}, and is cut to just cancel it"
        findings.warn(cause, "Check toll_factor")
    links = Links(
        tail=bpr.tail,
        head=bpr.head,
        km=bpr.length * km_per_unit,
        minutes=bpr.minutes,
        delay_minutes=bpr.minutes * bpr.b,
        capacity=np.where(bpr.capacity >= SMALLEST_SIZE, bpr.capacity, 1.0),
        power=bpr.power.clip(max=STEEPEST),
        extra_minutes=np.where(extra_minutes < -bpr.minutes, -bpr.minutes, extra_minutes),
    )
    return with_fixed_delays(links)


def with_fixed_delays(links: Links) -> Links:
    """A delay with the power 0 does not depend on the flow, so it joins the fixed time."""
    fixed = np.where(links.power == 0, links.delay_minutes, 0)
    return replace(links, minutes=links.minutes + fixed, delay_minutes=links.delay_minutes - fixed)
