"""What was built, and what building more would save."""

from collections.abc import Sequence
from dataclasses import replace

from gridlane_shared.building import UNITS, Built, Value, ranked
from gridlane_shared.horizon import Horizon
from gridlane_shared.pages.page import Block, Text
from gridlane_shared.pages.periods import whole
from gridlane_shared.pages.table import Column, Table
from gridlane_shared.pages.units import Unit, counted, money

AMOUNT = Unit("", "", 2, fine=True)
"""MW or stops an hour, as a column beside it says."""
LEAST_AMOUNT = 0.005
"""Less is what a run leaves within its gap, and no reason to build."""
LEAST_SAVING = 0.005
ONE_OF = {"stops/h": "stop an hour", "0.01 pu": "0.01 pu of voltage band"}
MOST_RANKED = 10
SHOWN_BUILT = 100
NOTES = {
    "Due to charging": "The order is by the part due to charging: the saving, less that with no charging.",
    "Kink": "At a kink, one more unit may save less than this, and one less may cost more.",
    "Unsettled": "An unsettled value is only an estimate.",
}


def built_table(built: Sequence[Built], horizon: Horizon) -> Table:
    """A row for each expansion that the scenario allowed."""
    columns = [
        Column("Kind", [each.kind for each in built]),
        Column("Name", [each.name for each in built]),
        Column("Built", [each.amount for each in built], AMOUNT),
        Column("Most allowed", [each.limit for each in built], AMOUNT),
        Column("Unit", [UNITS[each.kind] for each in built]),
        Column("Cost", [each.cost for each in built], money(horizon)),
    ]
    return Table("What was built", columns)


def value_table(values: Sequence[Value], horizon: Horizon) -> Table:
    """A row for each thing of which one more unit has a value."""
    columns = [
        Column("Kind", [value.kind for value in values]),
        Column("Name", [value.name for value in values]),
        Column("Saving", [value.saving for value in values], money(horizon)),
        Column("Per", [UNITS[value.kind] for value in values]),
        Column("Kink", [value.kink for value in values]),
        Column("Due to charging", [value.due_to_charging for value in values], money(horizon)),
        Column("Unsettled", [value.unsettled for value in values]),
        Column("Where", [value.where or None for value in values]),
    ]
    return Table("The value of one more unit", columns)


def blocks(built: Sequence[Built], values: Sequence[Value], horizon: Horizon) -> list[Block]:
    """The expansions that were chosen, and a ranking for each unit of measure."""
    shown: list[Block] = []
    if built:
        chosen = sum(each.amount >= LEAST_AMOUNT for each in built)
        cost = money(horizon).amount(sum(each.cost for each in built))
        story = f"Building pays at {chosen} of {counted(len(built), 'place')}, and costs {cost}."
        shown += [Text(story), _chosen(built, horizon)]
    worthy = ranked(value for value in values if value.saving >= LEAST_SAVING)
    if worthy:
        story = (
            f"What one more unit would save over {whole(horizon)}. Building pays where a unit costs less "
            "than that for the same time. Each value holds for a small step, with all else unchanged."
        )
        shown.append(Text(story))
    for unit in dict.fromkeys(UNITS.values()):
        if alike := [value for value in worthy if UNITS[value.kind] == unit]:
            shown.append(_ranking(f"One more {ONE_OF.get(unit, unit)}", alike, horizon))
    return shown


def _chosen(built: Sequence[Built], horizon: Horizon) -> Table:
    """The dearest first, and the limit last, since a phone shows only the first columns."""
    rows = [
        each if each.amount >= LEAST_AMOUNT else each.model_copy(update={"amount": 0.0, "cost": 0.0})
        for each in sorted(built, key=lambda each: -each.cost)
    ]
    table = built_table(rows, horizon)
    columns = sorted(table.columns, key=lambda column: column.label == "Most allowed")
    return replace(table, columns=columns).largest("Cost", SHOWN_BUILT)


def _unbroken(column: Column) -> Column:
    return replace(
        column, cells=[cell and str(cell).replace(" ", "\N{NO-BREAK SPACE}") for cell in column.cells]
    )


def _ranking(title: str, values: Sequence[Value], horizon: Horizon) -> Table:
    """The first few, with only the marks that some of them have."""
    table = value_table(values[:MOST_RANKED], horizon).without("Per").filled()
    table = table.without(
        *(label for label in ("Kink", "Unsettled") if not any(table.by_header[label.lower()]))
    )
    # On a phone the ends lie beyond the edge, where many short lines would make every row tall.
    table = replace(table, columns=[_unbroken(own) if own.label == "Where" else own for own in table.columns])
    notes = [f"The first {MOST_RANKED} of {len(values):,}."] * (len(values) > MOST_RANKED)
    notes += [NOTES[column.label] for column in table.columns if column.label in NOTES]
    wide = any(value.ends for value in values)
    return replace(table, title=f"{title}, ranked", note=" ".join(notes), setting="wide" if wide else "half")
