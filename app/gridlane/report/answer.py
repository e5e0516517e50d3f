"""What a report opens with: the status, the gap, and prices and MW by point."""

from dataclasses import replace

from gridlane.results import Costs, Result
from gridlane.results.runs import SOLVED
from gridlane.tables.runs import point_table
from gridlane_coordinator.results import Certificate, Scheme, Status
from gridlane_ipso.view import total_facts
from gridlane_shared.horizon import by_period
from gridlane_shared.pages.bars import MOST_NAMED, Bars, Part, bar_chart
from gridlane_shared.pages.canvas import GREEN
from gridlane_shared.pages.page import Block, Fact, Facts, Notice, Text, Tone
from gridlane_shared.pages.periods import summarised, whole
from gridlane_shared.pages.points import charging_fact
from gridlane_shared.pages.units import MW, MWH, PRICE, counted, listed, money, terms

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
    "locally_optimal": (
        "Locally optimal: the limits hold and no small change costs less, but a large one may",
        "good",
    ),
    "not_converged": ("Not converged: these prices are not proven to be the best", "warning"),
    "oscillating": ("Oscillating: prices never settle", "warning"),
    "infeasible": ("Infeasible: the grid cannot serve the demand", "bad"),
}
"""From the best outcome to the worst."""


def verdict(result: Result) -> Notice:
    """The status and its reason."""
    title, tone = STATUSES[result.status]
    if result.status == "infeasible" and result.surplus:
        title = "Infeasible: the grid has more power than it can use"
    if result.status == "optimal" and (rule := _toll_rule(result)):
        title = f"Optimal: this is the equilibrium {rule}, to within the gap"
    return Notice(title, [result.reason], tone)


def headline_figures(result: Result) -> Facts:
    """The few numbers that a reader would quote."""
    horizon = result.horizon
    rounds = counted(result.rounds, "round") if result.rounds else "no rounds"
    facts = [Fact("Status", result.status, f"{result.scheme}, {rounds}")]
    if result.gap is not None:
        served = result.certificate is None or is_served(result.certificate)
        meaning = "at most this far above the optimum" if served else "for a demand that is not all served"
        if served and _toll_rule(result):
            meaning = "the most that the two sides could still save"
        facts.append(Fact("Gap", terms(horizon).gap.amount(result.gap), meaning))
    if result.missing_mw is not None:
        missing, detail = MW.amount(result.missing_mw), "that the grid cannot deliver"
        if result.surplus:
            detail = "that has nowhere to go"
        if horizon.stated and result.missing_mwh is not None:
            missing, detail = MWH.amount(result.missing_mwh), f"{detail}; at most {missing}"
        facts.append(Fact("Surplus" if result.surplus else "Missing", missing, detail))
    if result.prices:
        last = "" if result.status in SOLVED else ", when the run ended"
        where, drawn_mw = f"at {counted(len(result.prices), 'point')}{last}", result.vehicles_mw
        facts.append(charging_fact(drawn_mw, horizon, f"at {counted(len(drawn_mw), 'point')}{last}"))
        if result.status != "infeasible":
            prices = horizon.array(result.prices.values())
            facts.append(Fact("Price", PRICE.span([prices.min(), prices.max()]), where))
    if costs := result.costs:
        span = f", for {whole(horizon)}" if horizon.stated else ""
        facts.append(Fact("Total cost", money(horizon).amount(costs.total), _parts_of(result, costs) + span))
        facts += total_facts(result.grid) if result.grid else []
    return Facts(facts)


def by_point(result: Result) -> list[Block]:
    """Prices and MW, as charts and as a table."""
    if not result.prices:
        return [] if result.status == "infeasible" else [Text("There is no delivery point to price.")]
    horizon, vehicles_mw = result.horizon, result.vehicles_mw
    names = list(vehicles_mw if result.resold_mw else result.prices)
    drawn = {
        name: float(by_period(vehicles_mw.get(name, 0.0)).sum()) * horizon.period_hours for name in names
    }

    def demand_at(points: list[str]) -> Bars:
        part = Part([drawn[name] for name in points], colour=GREEN)
        return Bars(points, "points", "Demand", terms(horizon).drawn, [part])

    means = [float(by_period(result.prices[name]).mean()) for name in names]
    price = summarised(horizon, "Mean", "Price")
    blocks: list[Block] = [
        bar_chart(f"{price} by delivery point", Bars(names, "points", price, PRICE, [Part(means)])),
        bar_chart("Charging demand by delivery point", demand_at(names)),
    ]
    table = point_table(result).overall().largest("Demand", SHOWN_POINTS)
    if len(names) <= MOST_NAMED:
        return [*blocks, replace(table, setting="folded")]
    busiest = sorted(names, key=lambda name: -drawn[name])[:BUSIEST_POINTS]
    leaders = bar_chart(f"The {BUSIEST_POINTS} busiest points", demand_at(busiest))
    return [*blocks, replace(table, setting="half"), leaders]


def caveat(result: Result) -> list[Block]:
    """What to make of the figures of a run that has no solution."""
    if result.status == "infeasible" and result.prices:
        return [Text("These are the last prices tried and the demand that they drew, not a solution.")]
    return []


def is_served(certificate: Certificate) -> bool:
    """Whether the grid can deliver the demand that a run ended on."""
    return certificate.shortfall_mw <= certificate.allowed_shortfall_mw


def _toll_rule(result: Result) -> str:
    """What drivers are not charged, in words; nothing where they pay for all the delay that they cause."""
    rules = {roads.tolls for roads in result.operators.values() if roads.links}
    return "without tolls or fees" if "none" in rules else "without road tolls" if "stations" in rules else ""


def _parts_of(result: Result, costs: Costs) -> str:
    further = (("battery wear", costs.wear), ("building", costs.building), ("voltage", costs.voltage))
    energy = "energy" if result.grid and result.grid.price_only else "generation"
    return listed(["travel time", energy, *(name for name, dollars in further if dollars >= 0.005)])
