"""An account of what crossed the wire, from the coordinator's own count."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from gridlane.results import Result
from gridlane_coordinator.results import Traffic
from gridlane_shared.pages.page import Block, Text
from gridlane_shared.pages.table import Column, Table
from gridlane_shared.pages.units import COUNT, Unit, counted

KILOBYTES = Unit("kB", "kb", 1, fine=True)

FIELDS = {
    "prices": "prices",
    "demand_mw": "MW drawn",
    "supply_mw": "MW delivered",
    "target_mw": "the other side's MW",
    "rho": "slope ρ",
    "shortfall_mw": "MW short",
    "imbalance_mw": "imbalance",
    "overload_mw": "worst overload",
    "total_mw": "total reserves",
    "cost": "their cost",
    "bound_mw": "their bound",
}


def account(results: Iterable[Result]) -> list[Block]:
    """Each kind of exchange, summed over the runs."""
    kinds: defaultdict[tuple[str, str], list[Traffic]] = defaultdict(list)
    for result in results:
        for traffic in result.traffic:
            kinds[traffic.operator, traffic.call].append(traffic)
    if not kinds:
        return []
    groups = [kinds[kind] for kind in sorted(kinds, key=lambda kind: kind[0], reverse=True)]
    counts = [sum(traffic.count for traffic in group) for group in groups]
    sizes_kb = [sum(traffic.bytes for traffic in group) / 1000 for group in groups]
    columns = [
        Column("Operator", [group[0].operator for group in groups]),
        Column("Call", [group[0].call for group in groups]),
        Column("It was told", [_in_words(group[0].sent_fields) for group in groups]),
        Column("It replied with", [_in_words(group[0].received_fields) for group in groups]),
        Column("Times", counts, COUNT),
        Column("Size", sizes_kb, KILOBYTES),
    ]
    summary = (
        f"The coordinator had {counted(sum(counts), 'exchange')} with the operators, "
        f"{KILOBYTES.amount(sum(sizes_kb))} in all. Besides the names of delivery points and the ids of runs "
        "and rounds, they held only what the table lists: no link, trip, station, bus, line or generator."
    )
    caveat = (
        "This keeps each side's data at home, but it is not secrecy. Prices can reveal how the grid is laid "
        "out, and demand how drivers react to them."
    )
    note = "A regret is how many dollars an hour one side could still save alone. The two add up to the gap."
    return [Text(summary), Table("Exchanges", columns, note), Text(caveat)]


def _in_words(fields: Sequence[str]) -> str:
    return ", ".join(FIELDS.get(field, field) for field in fields) or "nothing"
