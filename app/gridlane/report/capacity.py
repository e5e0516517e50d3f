"""How many EVs the grid can serve, and what stops there being more."""

from dataclasses import replace

from gridlane.report import loads
from gridlane.report.policies import finding, first_rows
from gridlane.results import Capacity, Headroom
from gridlane.tables.policy_feeders import threshold_table
from gridlane.tables.studies import headrooms
from gridlane_shared.horizon import Horizon
from gridlane_shared.pages.page import Block, Fact, Facts, Heading, Section, Text, about
from gridlane_shared.pages.periods import spells
from gridlane_shared.pages.table import Column, Table
from gridlane_shared.pages.units import COUNT, MULTIPLE, listed

SHOWN_LIMITS = 40


def sections(found: Capacity) -> list[Section]:
    """The finding, the load at each largest fleet, and the limits."""
    rooms, horizon = headrooms(found), found.horizon
    charts = loads.charts(
        {name: room.charging_mw for name, room in rooms.items()}, found.base_load_mw, horizon
    )
    if charts:
        story = "The load with the largest fleet that fits each way. Other coordinated schedules may fit too."
        charts.insert(0, Text(story))
    facts = Facts([_fact(name, room) for name, room in rooms.items()])
    return [
        Section("The finding", [finding(found.finding, "finding"), facts, *charts, *about(found.notes)]),
        Section("Upgrades", first_rows(threshold_table(found))),
        Section("What stops it", [block for name in rooms for block in _limits(name, rooms[name], horizon)]),
    ]


def _title(name: str) -> str:
    way, comma, rest = name.partition(",")
    return f"{way.capitalize()} charging{comma}{rest}"


def _fact(name: str, room: Headroom) -> Fact:
    label = _title(name)
    if room.scale is None:
        return Fact(label, "no limit")
    counts = [(room.parked_vehicles, "parked vehicles"), (room.ev_trips, "EV trips")]
    detail = listed([f"{COUNT.number(count)} {noun}" for count, noun in counts if count])
    return Fact(label, f"{replace(MULTIPLE, decimals=2).amount(room.scale)} fleet", detail)


def _limits(name: str, room: Headroom, horizon: Horizon) -> list[Block]:
    limits = room.limits[:SHOWN_LIMITS]
    columns = [
        Column("Kind", [limit.kind for limit in limits]),
        Column("Name", [limit.name for limit in limits]),
    ]
    if horizon.stated:
        columns.append(Column("When", [spells(horizon, [n - 1 for n in each.periods]) for each in limits]))
    columns.append(Column("In words", [limit.text for limit in limits]))
    cut = f"The first {len(limits)} of {len(room.limits):,}." if limits != room.limits else ""
    return [
        Heading(_title(name)),
        Text(room.reason),
        Table("At their limits", columns, cut),
    ]
