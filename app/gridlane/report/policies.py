"""Charging policies side by side: the finding, the load curves, the costs, and who pays what."""

import re
from dataclasses import replace

from gridlane.report import loads
from gridlane.results import Comparison, Policy
from gridlane.tables.policy_feeders import feeder_table, upgrade_table
from gridlane.tables.runs import named
from gridlane.tables.studies import PAYMENTS, building_table, date_table, payment_table, policy_table, saving
from gridlane_dso.view import side_by_side
from gridlane_shared.pages.bars import Bars, Part, bar_chart
from gridlane_shared.pages.canvas import BLUE, GREEN, ORANGE, PINK, SKY, VERMILION
from gridlane_shared.pages.page import Block, Notice, Section, Text, Tone, about
from gridlane_shared.pages.table import Column, Table
from gridlane_shared.pages.units import MW, MWH, money

KINDS = {
    "unmanaged": "Parked vehicles charge at full power as soon as they arrive. Drivers see one flat price.",
    "tariff": "Each vehicle takes its least bill under this tariff, as early as it can.",
    "day-ahead": "Each vehicle takes its least bill at the prices that the grid would have without charging.",
    "coordinated": "The operators exchange prices and MW until the total cost is least.",
    "hindsight": "Coordination that knew the actual grid, and chose what to build for it.",
}
TOLLS = {
    "all": "Drivers pay a toll on each congested road, and a plug-in fee at each busy station.",
    "stations": "Drivers pay plug-in fees, and no road tolls.",
    "none": "Drivers pay only for energy, with no tolls or plug-in fees.",
}
NOTES = {
    "Saving": "The saving is against unmanaged charging.",
    "Loss cost": "The cost of the feeders' added losses is a part of that of generation.",
    "Peak": "The peak is the load that was served.",
    "Unserved": "Unserved is other load that is shed.",
    "Over limit": "Over limit is the energy beyond the points' limits and all that may be added to them.",
    "Peak at most": "Where plans that cost the same may peak higher, peak at most bounds them.",
}
LEAST_SHOWN = 5e-4
"""A column, an overload or an expansion that stays below this would read as 0."""
PROMISES = ("Promised cost", "Promised saving", "Kept")
SUMMED = "Costs and totals are sums over all the dates. The curves are of the hardest date, {}."
SHOWN_POINTS = 20
SHOWN_ROWS = 40


def sections(compared: Comparison) -> list[Section]:
    """From the finding down to what each policy means."""
    charging = {name: policy.charging_mw for name, policy in compared.policies.items()}
    opening = [
        finding(compared.finding, "finding" if compared.proven else "warning"),
        *_promises(compared),
        *([Text(SUMMED.format(compared.hardest))] if compared.dates else []),
        *loads.charts(charging, compared.base_load_mw, compared.horizon),
        *(loads.loading(compared) if compared.horizon.periods > 1 else []),
        *_shedding(compared),
        _outcomes(compared),
        *_bars(compared),
    ]
    return [
        Section("The finding", [*opening, *about(compared.notes)]),
        Section(
            "The feeders",
            [
                *side_by_side(dict(reversed(compared.flows.items())), compared.horizon),
                *first_rows(feeder_table(compared), upgrade_table(compared)),
            ],
        ),
        Section("The dates", [date_table(compared).largest("Saving", SHOWN_ROWS)] if compared.dates else []),
        Section("Who pays what", _payments(compared)),
        Section("What each policy builds", _building(compared)),
        Section("Overloaded connections", _overloads(compared)),
        Section("The policies", _meanings(compared)),
    ]


def finding(words: str, tone: Tone) -> Notice:
    """A finding with its first sentence as the headline."""
    first, *rest = re.split(r"(?<=\.)\s+(?=[A-Z])", words, maxsplit=1)
    return Notice(first, rest, tone)


def first_rows(*ranked: Table) -> list[Block]:
    """Those of these tables that have rows, each cut to a length that can be read."""
    blocks: list[Block] = []
    for table in filter(len, ranked):
        columns = [replace(column, cells=column.cells[:SHOWN_ROWS]) for column in table.columns]
        cut = f"The first {SHOWN_ROWS} of {len(table):,} rows. " * (len(table) > SHOWN_ROWS)
        blocks.append(Table(table.title, columns, cut + table.note).filled())
    return blocks


def _outcome(policy: Policy) -> str:
    if policy.status == "optimal":
        return policy.outcome
    return f"{'cannot be served' if policy.status == 'infeasible' else policy.status}. {policy.reason}"


def _outcomes(compared: Comparison) -> Table:
    table = policy_table(compared)
    parts = [label for label in _cost_parts(table) if label != "Building cost"]
    name, _, *figures = table.without("Reason", "Gap", "Missing", *PROMISES, *parts).filled().columns
    outcome = Column("Outcome", [_outcome(policy) for policy in compared.policies.values()])
    kept = [c for c in figures if any(abs(float(cell or 0)) >= LEAST_SHOWN for cell in c.cells)]
    note = " ".join(NOTES[column.label] for column in kept if column.label in NOTES)
    return replace(table, columns=[name, outcome, *kept], note=note)


def _cost_parts(table: Table) -> list[str]:
    others = ("Total cost", "Loss cost", *PROMISES)
    return [c.label for c in table.columns if c.label.endswith(" cost") and c.label not in others]


def _promises(compared: Comparison) -> list[Block]:
    if not compared.actual:
        return []
    by_label = {column.label: column for column in policy_table(compared).columns}
    labels = ("Policy", "Promised cost", "Total cost", "Promised saving", "Saving", "Kept")
    note = (
        "Each policy keeps the schedule and the building that it chose on the forecast. "
        "All figures on this page but the promised ones are those of the actual grid."
    )
    return [Table("Promised and kept", [by_label[label] for label in labels], note)]


def _shedding(compared: Comparison) -> list[Block]:
    if any(own.totals and own.totals.unserved_mwh >= LEAST_SHOWN for own in compared.policies.values()):
        return [
            Text(
                "The charts show the load that was asked for. Some is shed, so the peaks below may be lower."
            )
        ]
    return []


def _building(compared: Comparison) -> list[Block]:
    chosen = {
        name: policy.model_copy(update={"built": [own for own in policy.built if own.amount >= LEAST_SHOWN]})
        for name, policy in compared.policies.items()
    }
    table = building_table(compared.model_copy(update={"policies": chosen}))
    story = (
        "Every policy builds at the same prices. One that is not coordinated pays for all the connection "
        "that its highest demand needs, even beyond the most that is allowed."
    )
    return [Text(story), table.largest("Cost", SHOWN_ROWS)] if len(table) else []


def _bars(compared: Comparison) -> list[Block]:
    policies, charts = compared.policies, list[Block]()
    savings = {name: saving(each, compared) for name, each in policies.items() if each.kind != "unmanaged"}
    if saved := {name: dollars for name, dollars in savings.items() if dollars is not None}:
        bars = Bars(list(saved), "policies", "Saving", money(compared.horizon), [Part(list(saved.values()))])
        charts.append(
            bar_chart("Saving against unmanaged charging", bars, "Below zero, a policy costs more.")
        )
    peaks = {name: policy.totals.peak_mw for name, policy in policies.items() if policy.totals}
    if peaks and compared.horizon.periods > 1:
        bars = Bars(list(peaks), "policies", "Peak", MW, [Part(list(peaks.values()), colour=VERMILION)])
        charts.append(bar_chart("Peak load", bars))
    return charts


def _payments(compared: Comparison) -> list[Block]:
    paid = {name: policy.payments for name, policy in compared.policies.items() if policy.payments}
    if not paid:
        return []
    dollars = money(compared.horizon)
    parts = [
        Part([getattr(payments, field) for payments in paid.values()], PAYMENTS[field], colour)
        for field, colour in (("en_route", BLUE), ("parked", GREEN), ("tolls", ORANGE), ("fees", PINK))
    ]
    energy = Bars(list(paid), "policies", "Energy bill", dollars, parts[:2])
    blocks: list[Block] = [
        Text("Payments pass from one party to another, so they are no part of the total cost."),
        bar_chart("What vehicles pay for energy", energy),
    ]
    if others := {name: own.other_load for name, own in paid.items() if own.other_load}:
        bars = Bars(list(others), "policies", "Bill", dollars, [Part(list(others.values()), colour=SKY)])
        blocks.append(bar_chart("What all other load pays", bars, "Charging moves everyone's prices."))
    blocks.append(payment_table(compared).filled())
    bills = {name: named(payments.by_operator) for name, payments in paid.items()}
    operators = list(dict.fromkeys(operator for own in bills.values() for operator in own))
    if len(operators) > 1:
        columns = [
            Column(name, [own.get(each) for each in operators], dollars) for name, own in bills.items()
        ]
        blocks.append(Table("Energy bills by operator", [Column("Operator", operators), *columns]))
    return blocks


def _overloads(compared: Comparison) -> list[Block]:
    excess = {name: each.over_limit_by_point for name, each in compared.policies.items()}
    worst: dict[str, float] = {}
    for point, mwh in (pair for by_point in excess.values() for pair in by_point.items()):
        worst[point] = max(worst.get(point, 0.0), mwh)
    points = sorted(
        (point for point in worst if worst[point] >= LEAST_SHOWN), key=lambda point: -worst[point]
    )
    shown = points[:SHOWN_POINTS]
    columns = [Column(name, [own.get(point, 0.0) for point in shown], MWH) for name, own in excess.items()]
    note = f"The worst {len(shown)} of {len(points):,} points." if shown != points else ""
    table = Table("Energy beyond a point's limit", [Column("Point", shown), *columns], note)
    story = (
        "These connections would have to be larger than the files allow. "
        "The costs above include that only at points that have a price for it."
    )
    return [Text(story), table] if points else []


def _meanings(compared: Comparison) -> list[Block]:
    policies, table = compared.policies, policy_table(compared)
    meanings = [
        Column("Policy", list(policies)),
        Column("Meaning", [KINDS[p.kind] for p in policies.values()]),
    ]
    wanted = ("Policy", "Total cost", *_cost_parts(table), "Gap")
    costs = Table(
        "Costs by part",
        [column for column in table.columns if column.label in wanted],
        "The gap is the most by which coordinated charging can miss the least possible cost.",
    )
    return [Table("What each means", meanings, TOLLS[compared.tolls]), costs.filled()]
