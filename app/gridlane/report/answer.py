"""What a report opens with: the status, the gap, and prices and MW by point."""

from dataclasses import replace

from gridlane.results import Result
from gridlane.saving.tables import point_table
from gridlane_coordinator.results import Scheme, Status
from gridlane_shared.pages.bars import MOST_NAMED, Bars, Part, bar_chart
from gridlane_shared.pages.canvas import GREEN
from gridlane_shared.pages.page import Block, Fact, Facts, Notice, Text, Tone
from gridlane_shared.pages.units import GAP, HOURLY, MW, PRICE, counted
from gridlane_shared.wire import AGREED_MW

SHOWN_POINTS = 500
BUSIEST_POINTS = 18

SCHEMES: dict[Scheme, str] = {
    "admm": "Under admm, each side answers a price and the other's MW, and is pulled towards agreement.",
    "central": "Under central, one planner holds both operators' data and solves the whole problem at once.",
    "subgradient": "Under subgradient (dual decomposition), the grid moves its prices in small steps.",
    "greedy": "Under greedy, the grid prices the last demand that it saw, as if drivers would not react.",
}
"""From the scheme whose answer a comparison trusts most to the one that it trusts least."""

STATUSES: dict[Status, tuple[str, Tone]] = {
    "optimal": ("Optimal: no other routes and dispatch cost less, to within the gap", "good"),
    "not_converged": ("Not converged: these prices are not proven to be the best", "warning"),
    "oscillating": ("Oscillating: prices never settle", "warning"),
    "infeasible": ("Infeasible: the grid cannot serve the demand", "bad"),
}
"""From the best outcome to the worst."""


def verdict(result: Result) -> Notice:
    """The status and its reason."""
    title, tone = STATUSES[result.status]
    return Notice(title, [result.reason], tone)


def headline_figures(result: Result) -> Facts:
    """The few numbers that a reader would quote."""
    rounds = counted(result.rounds, "round") if result.rounds else "no rounds"
    facts = [Fact("Status", result.status, f"{result.scheme}, {rounds}")]
    if result.gap is not None:
        served = result.certificate is None or result.certificate.shortfall_mw <= AGREED_MW
        meaning = "at most this far above the optimum" if served else "for a demand that is not all served"
        facts.append(Fact("Gap", GAP.amount(result.gap), meaning))
    if result.missing_mw is not None:
        facts.append(Fact("Missing", MW.amount(result.missing_mw), "that the grid cannot deliver"))
    if result.prices:
        last = "" if result.status == "optimal" else ", when the run ended"
        where = f"at {counted(len(result.prices), 'point')}{last}"
        facts.append(Fact("Charging", MW.amount(sum(result.demand_mw.values())), where))
        if result.status != "infeasible":
            facts.append(Fact("Price", PRICE.span(result.prices.values()), where))
    if costs := result.costs:
        facts.append(Fact("Total cost", HOURLY.amount(costs.total), "travel time and generation"))
    return Facts(facts)


def by_point(result: Result) -> list[Block]:
    """Prices and MW, as charts and as a table."""
    if not result.prices:
        return [] if result.status == "infeasible" else [Text("There is no delivery point to price.")]
    names = list(result.prices)
    prices = Bars(names, "points", "Price", PRICE, [Part(list(result.prices.values()))])
    blocks: list[Block] = []
    if result.status == "infeasible":
        blocks.append(Text("These are the last prices tried and the demand that they drew, not a solution."))
    blocks += [
        bar_chart("Price by delivery point", prices),
        bar_chart("Charging demand by delivery point", _demand_at(names, result)),
    ]
    table = point_table(result).largest("Demand", SHOWN_POINTS)
    if len(names) <= MOST_NAMED:
        return [*blocks, replace(table, setting="folded")]
    busiest = sorted(names, key=lambda name: -result.demand_mw.get(name, 0.0))[:BUSIEST_POINTS]
    leaders = bar_chart(f"The {BUSIEST_POINTS} busiest points", _demand_at(busiest, result))
    return [*blocks, replace(table, setting="half"), leaders]


def _demand_at(names: list[str], result: Result) -> Bars:
    demand_mw = Part([result.demand_mw.get(name, 0.0) for name in names], colour=GREEN)
    return Bars(names, "points", "Demand", MW, [demand_mw])
