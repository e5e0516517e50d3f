"""An account of what crossed the wire, from the coordinator's own count."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from gridlane.results import Result
from gridlane_coordinator.results import CallCount
from gridlane_shared.pages.page import Block, Text
from gridlane_shared.pages.table import Column, Table
from gridlane_shared.pages.units import COUNT, Unit, counted

KILOBYTES = Unit("kB", "kb", 1, fine=True)

FIELDS = {
    "prices": "prices",
    "demand_mw": "MW drawn",
    "supply_mw": "MW delivered",
    "target_mw": "the other side's MW",
    "time": "the periods",
    "strictly_convex": "whether all costs are curved",
    "rho": "slope ρ",
    "shortfall_mw": "MW short",
    "imbalance_mw": "imbalance",
    "overload_mw": "worst overload",
    "total_mw": "total reserves",
    "cost": "their cost",
    "bound_mw": "their bound",
}


def account(results: Iterable[Result]) -> list[Block]:
    """Each kind of exchange with each operator, summed over the runs."""
    everything = [traffic for result in results for traffic in result.traffic]
    if not everything:
        return []
    count = counted(sum(traffic.count for traffic in everything), "exchange")
    size = KILOBYTES.amount(sum(traffic.bytes for traffic in everything) / 1000)
    summary = (
        f"The coordinator had {count} with the operators, {size} in all. Besides the names of delivery "
        "points and the ids of runs and rounds, they held only what is listed here: no link, trip, station, "
        "bus, line or generator. A regret is what one side could still save alone; the two add up to the gap."
    )
    caveat = (
        "This keeps each side's data at home, but it is not secrecy. Prices can reveal how the grid is laid "
        "out, and demand how drivers react to them."
    )
    operators = sorted({traffic.operator for traffic in everything})
    return [Text(summary), *(_exchanges(operator, everything) for operator in operators), Text(caveat)]


def _exchanges(operator: str, everything: Sequence[CallCount]) -> Table:
    by_call: defaultdict[str, list[CallCount]] = defaultdict(list)
    for traffic in everything:
        if traffic.operator == operator:
            by_call[traffic.call].append(traffic)
    groups = by_call.values()
    columns = [
        Column("Call", list(by_call)),
        Column("It was told", [_in_words(group[0].sent_fields) for group in groups]),
        Column("It replied with", [_in_words(group[0].received_fields) for group in groups]),
        Column("Times", [sum(traffic.count for traffic in group) for group in groups], COUNT),
        Column("Size", [sum(traffic.bytes for traffic in group) / 1000 for group in groups], KILOBYTES),
    ]
    return Table(f"With the {operator}", columns)


def _in_words(fields: Sequence[str]) -> str:
    return ", ".join(FIELDS.get(field, field) for field in fields) or "nothing"
