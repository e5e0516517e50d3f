"""A comparison's outcome in plain words. It names no cause and no gain that the results do not show."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from gridlane.results import Policy
from gridlane.scenario import Scenario
from gridlane.studies.accounts import Outcome
from gridlane.studies.ties import TiedOffers
from gridlane_itso.results import TollRule
from gridlane_shared.building import UNITS
from gridlane_shared.horizon import by_period
from gridlane_shared.pages.units import DOLLARS, MW, MWH, TONNES, counted, listed

NOTABLE_SHARE = 1e-3
"""A change of the peak, of CO2 or of a part of the saving is mentioned from this share on."""
LEAST_DOLLARS = 0.005
"""Less would be printed as no money."""
LEAST_MWH = 1e-4
"""Less shed load or overload is what a run leaves within its gap, even at a single home."""
HOURS_A_YEAR = 8760

_MW = replace(MW, decimals=1, fine=True)
_MWH = replace(MWH, decimals=2, least=LEAST_MWH)
_SPANS = {1.0: "an hour", 24.0: "a day", 168.0: "a week"}
_PARTS = {
    "generation": "generation",
    "travel": "travel time",
    "wear": "battery wear",
    "building": "building",
    "voltage": "voltages outside the band",
}
_ASSETS = {
    "connection": "connections",
    "storage": "storage",
    "station": "stations",
    "transformer": "transformers",
    "cable": "lines",
}
_UNDER = {
    "unmanaged": "With unmanaged charging",
    "day-ahead": "At day-ahead prices",
    "coordinated": "With coordination",
    "hindsight": "With hindsight",
}
_TOLLS = {
    "all": "Every policy assumes a toll on each congested road and a fee at each busy station.",
    "stations": "Every policy assumes a fee at each busy station, and no road tolls.",
    "none": "Every policy assumes no tolls and no fees at stations.",
}


def finding(
    outcomes: Mapping[str, Outcome],
    scenario: Scenario,
    tolls: TollRule,
    grid_alone_cost: float | None,
    dates: int,
    vehicles: float | None,
) -> str:
    """What coordination saves and where, what each policy builds, sheds and overloads, and the tolls."""
    unmanaged, best = outcomes["unmanaged"], outcomes["coordinated"]
    span = _SPANS.get(scenario.horizon.hours, f"in {scenario.horizon.hours:g} hours")
    span = span if dates == 1 else f"over {dates:,} dates"
    if "hindsight" in outcomes:
        sentences = _kept(best.policy, outcomes["hindsight"].policy, span)
    else:
        sentences = [_worth(best.policy, span)]
    if best.policy.status == "locally_optimal":
        sentences.append("The coordinated plan is only locally optimal, so another might save more.")
    if best.policy.settled and best.policy.saving:
        sentences.append(_share_of_generation(unmanaged.policy, best.policy, grid_alone_cost))
        less = _sources(unmanaged.policy, best, scenario.grid.unserved_price or 0.0)
        sentences.append(_spending("Coordination", less))
        if vehicles and (dates > 1 or scenario.dsos):
            times = HOURS_A_YEAR / (dates * scenario.horizon.hours) if dates > 1 else 1.0
            each = {noun: times * amount / vehicles for noun, amount in less.items()}
            who = f"For each of the {vehicles:,.0f} EVs{' and a year of such dates' * (dates > 1)}, it"
            sentences.append(_spending(who, each))
        if best.policy.saving < 0:
            sentences += _causes_of_loss(unmanaged, best, tolls)
        if "hindsight" not in outcomes:
            sentences.append(_side_effects(unmanaged, best, scenario))
    sentences += [_needs(name, own, unmanaged.policy, scenario) for name, own in outcomes.items()]
    sentences.append(_deferred(unmanaged.policy, best.policy))
    if dates > 1 and any(own.policy.costs and own.policy.costs.building for own in outcomes.values()):
        sentences.append("What is built is sized for its hardest date, and paid for on every date.")
    driven = any(own.has_network for own in scenario.operators.values())
    sentences.append(_TOLLS[tolls] if driven else "There are no roads, so no tolls are assumed.")
    return " ".join(filter(None, sentences))


def _dollars(amount: float) -> str:
    return replace(DOLLARS, decimals=0 if abs(amount) >= 100 else 2).amount(abs(amount))


def _worth(best: Policy, span: str) -> str:
    if best.status == "infeasible":
        return "Even with coordination, the grid cannot serve this fleet within its limits."
    if not best.settled or best.costs is None:
        return f"The coordinated run ended {best.status}, so what coordination is worth is not proven."
    if best.saving is None:
        return "With coordination the grid can serve this fleet."
    if not best.saving:
        return "Coordination saves nothing that can be measured against unmanaged charging."
    if best.saving < 0:
        return f"Coordination costs {_dollars(best.saving)} {span} more than unmanaged charging."
    return f"Coordination saves {_dollars(best.saving)} {span} against unmanaged charging."


def _kept(best: Policy, hindsight: Policy, span: str) -> list[str]:
    """What the forecast promised, what the actual grid left of it, and what was to be had."""

    def gain(saving: float) -> str:
        return (
            f"a {'saving' if saving > 0 else 'loss'} of {_dollars(saving)} {span}" if saving else "no saving"
        )

    if best.status == "failed":
        return ["The coordinated schedule could not be costed on the actual grid."]
    if not best.settled and not (best.status == "infeasible" and best.promised_costs):
        return [f"On the forecast, the coordinated run ended {best.status}, so it promised no saving."]
    promise = "On the forecast, unmanaged charging had no cost to compare coordination with"
    if best.promised_saving is not None:
        promise = f"On the forecast, coordination promised {gain(best.promised_saving)}"
    if best.costs is None:
        came = "but the actual grid cannot serve the coordinated schedule"
    elif best.saving is None:
        came = "and the actual grid serves the coordinated schedule"
    elif best.saving > 0 and (share := best.kept_share):
        came = f"and on the actual grid it kept {_dollars(best.saving)}, or {share:.0%}"
    else:
        came = f"and on the actual grid coordination made {gain(best.saving)}"
    sentences = [f"{promise}, {came}."]
    if hindsight.settled and hindsight.saving is not None:
        sentences.append(f"Hindsight would have made {gain(hindsight.saving)}.")
    elif hindsight.settled:
        sentences.append("With hindsight the grid could have served this fleet.")
    elif hindsight.status != "infeasible":
        sentences.append(f"The run with hindsight ended {hindsight.status}.")
    return sentences


def _shed_mwh(policy: Policy) -> float:
    return policy.totals.unserved_mwh if policy.totals and policy.totals.unserved_mwh >= LEAST_MWH else 0.0


def _share_of_generation(unmanaged: Policy, best: Policy, grid_alone_cost: float | None) -> str:
    if grid_alone_cost is None or not (unmanaged.costs and best.costs and best.saving):
        return ""
    if _shed_mwh(unmanaged) or max(unmanaged.costs.building, best.costs.building) >= LEAST_DOLLARS:
        return ""
    added = unmanaged.costs.generation - grid_alone_cost
    if 0.01 * added <= best.saving <= added:
        return f"That is {best.saving / added:.0%} of what such charging adds to the cost of generation."
    return ""


def _sources(unmanaged: Policy, outcome: Outcome, unserved_price: float) -> dict[str, float]:
    """How much less coordination spends on each part of the cost, largest first."""
    best = outcome.policy
    less = {noun: getattr(unmanaged.costs, part) - getattr(best.costs, part) for part, noun in _PARTS.items()}
    less["shed load"] = unserved_price * (_shed_mwh(unmanaged) - _shed_mwh(best))
    less["losses"] = unmanaged.loss_cost - best.loss_cost
    less["energy" if best.feeders else "generation"] = (
        less.pop("generation") - less["shed load"] - less["losses"]
    )
    least = max(NOTABLE_SHARE * abs(best.saving or 0.0), outcome.error, LEAST_DOLLARS)
    return {
        noun: less[noun]
        for noun in sorted(less, key=lambda noun: -abs(less[noun]))
        if abs(less[noun]) > least
    }


def _spending(who: str, less: Mapping[str, float]) -> str:
    parts = [f"{_dollars(own)} {'less' if own > 0 else 'more'} on {noun}" for noun, own in less.items()]
    return f"{who} spends {listed(parts)}." if parts else ""


def _causes_of_loss(unmanaged: Outcome, best: Outcome, tolls: TollRule) -> list[str]:
    causes = []
    if unmanaged.policy.over_limit_mwh >= LEAST_MWH:
        causes.append("Coordination keeps the points' limits, which unmanaged charging breaks.")
    if unmanaged.policy.breaches:
        causes.append("Coordination keeps the feeders' limits, which unmanaged charging breaks.")
    if tolls != "all" and _detours_delay_others(unmanaged, best, tolls):
        causes.append("Without every toll, drivers who move to cheaper power delay others.")
    return causes


def _detours_delay_others(unmanaged: Outcome, best: Outcome, tolls: TollRule) -> bool:
    """Whether drivers moved to cheaper power, travel costs more, and those who stayed are slower."""
    saved = slower = travel = 0.0
    for name, after in best.roads.items():
        before = unmanaged.roads[name]
        travel += after.travel_cost - before.travel_cost
        for old, new in zip(before.stations, after.stations, strict=True):
            moved_mw = by_period(old.demand_mw) - new.demand_mw
            saved += after.horizon.period_hours * float(moved_mw @ by_period(best.policy.prices[new.point]))
            if tolls == "none":
                slower += float(by_period(old.flow) @ (by_period(new.wait_minutes) - old.wait_minutes))
        for was, now in zip(before.links, after.links, strict=True):
            slower += float(by_period(was.flow) @ (by_period(now.minutes) - was.minutes))
    return slower > 0 and min(saved, travel) > max(best.policy.gap or 0.0, LEAST_DOLLARS)


def _side_effects(unmanaged: Outcome, best: Outcome, scenario: Scenario) -> str:
    """Changes that hold for every plan of the same cost, and that shed load does not explain."""
    before, after = unmanaged.policy.totals, best.policy.totals
    if not (before and after and unmanaged.grid and best.grid):
        return ""
    changes = []
    highest_mw, shed_mwh = best.policy.peak_at_most_mw, [_shed_mwh(own.policy) for own in (unmanaged, best)]
    fall_mw = before.peak_mw - (after.peak_mw if highest_mw is None else highest_mw)
    if _has_peak(scenario) and not any(shed_mwh) and abs(fall_mw) > NOTABLE_SHARE * abs(before.peak_mw):
        if highest_mw is None:
            changes.append(f"{_way(fall_mw)} the peak load by {_MW.amount(abs(fall_mw))}")
        elif fall_mw > 0:
            changes.append(f"lowers the peak load by at least {_MW.amount(fall_mw)}")
    fall_t = before.co2_t - after.co2_t
    same_load = abs(shed_mwh[0] - shed_mwh[1]) <= NOTABLE_SHARE * max(shed_mwh)
    if same_load and abs(fall_t) > max(NOTABLE_SHARE * abs(before.co2_t), TONNES.least):
        swing_t = sum(TiedOffers(scenario.grid, own).co2_swing_t() for own in (unmanaged.grid, best.grid))
        if swing_t <= NOTABLE_SHARE * abs(fall_t):
            changes.append(f"{_way(fall_t)} CO2 by {TONNES.amount(abs(fall_t))}")
        elif swing_t < abs(fall_t):
            changes.append(f"{_way(fall_t)} CO2 by at least {TONNES.amount(abs(fall_t) - swing_t)}")
    return f"Coordinated charging {' and '.join(changes)}." if changes else ""


def _has_peak(scenario: Scenario) -> bool:
    """A grid that is only a price does not know the feeders' own load, so their loading is what counts."""
    return not (scenario.grid.price_only and scenario.dsos)


def _way(fall: float) -> str:
    return "lowers" if fall > 0 else "raises"


def _needs(name: str, outcome: Outcome, unmanaged: Policy, scenario: Scenario) -> str:
    """What a policy builds, overloads and sheds, and any peak that it adds."""
    policy, needs = outcome.policy, []
    if policy.status == "infeasible" and policy.kind != "coordinated":
        has_prices = policy.charging_mw is not None or policy.kind != "day-ahead"
        needs.append("the grid cannot serve the demand" if has_prices else "there is no schedule to cost")
    if policy.status == "failed":
        needs.append("the solve failed")
    if policy.kind in ("tariff", "day-ahead") and policy.totals and unmanaged.totals and _has_peak(scenario):
        rise_mw = policy.totals.peak_mw - unmanaged.totals.peak_mw
        if rise_mw > NOTABLE_SHARE * abs(unmanaged.totals.peak_mw) and not _shed_mwh(unmanaged):
            needs.append(f"the peak is {_MW.amount(rise_mw)} higher than with unmanaged charging")
    if building := _building(policy):
        needs.append(building)
    if policy.over_limit_mwh >= LEAST_MWH:
        needs.append(f"the points are overloaded by {_MWH.amount(policy.over_limit_mwh)}")
    if shed_mwh := _shed_mwh(policy):
        needs.append(f"{_MWH.amount(shed_mwh)} of other load is shed")
    needs += _on_feeders(policy)
    under = _UNDER.get(policy.kind, f'Under the tariff "{name}"')
    return f"{under}, {listed(needs)}." if needs else ""


def _on_feeders(policy: Policy) -> list[str]:
    feeders = policy.feeders.values()
    if not feeders:
        return []
    loading, lowest = max(own.max_loading for own in feeders), min(own.min_pu for own in feeders)
    said = [f"the highest loading is {loading:.0%}"] * (loading >= 0.005)
    said.append(f"the lowest voltage is {lowest:.3f} pu")
    if highest := [own.worst for own in policy.breaches if own.kind == "high voltage"]:
        said.append(f"the highest is {max(highest):.3f} pu")
    if broken := {own.feeder for own in policy.breaches}:
        said.append(
            f"{counted(len(broken), 'feeder')} {'breaks its' if len(broken) == 1 else 'break their'} limits"
        )
    return said + ["a feeder's voltage would collapse, so its figures are too good"] * policy.collapses


def _deferred(unmanaged: Policy, best: Policy) -> str:
    """Which upgrades unmanaged charging needs, and how many of them coordination does without."""
    if not unmanaged.upgrades:
        return ""
    kinds = Counter(own.kind for own in unmanaged.upgrades)
    needs = listed([counted(kinds[kind], kind) for kind in ("transformer", "line") if kinds[kind]])
    unpriced = sum(not own.priced for own in unmanaged.upgrades)
    sentence = f"Unmanaged charging needs an upgrade of {needs}"
    sentence += f" ({unpriced:,} with no price, and so not in its cost)" * bool(unpriced)
    if best.settled:
        still = {(own.feeder, own.kind, own.name) for own in best.upgrades}
        deferred = sum((own.feeder, own.kind, own.name) not in still for own in unmanaged.upgrades)
        sentence += f", and coordination defers {deferred:,} of them"
    return f"{sentence}."


def _building(policy: Policy) -> str:
    """A trace that a run leaves within its gap is not building."""
    least = max(policy.gap or 0.0, LEAST_DOLLARS)
    parts, cost = [], 0.0
    for kind, noun in _ASSETS.items():
        built = [own for own in policy.built if own.kind == kind]
        free = any(own.amount >= NOTABLE_SHARE * own.limit > 0 and not own.cost for own in built)
        if free or sum(own.cost for own in built) > least:
            amount = replace(_MW, symbol=UNITS[built[0].kind]).amount(sum(own.amount for own in built))
            parts.append(f"{amount} of {noun}")
            cost += sum(own.cost for own in built)
    beyond = " (more than the files allow)" * any(own.amount > 1.001 * own.limit for own in policy.built)
    return f"building {listed(parts)}{beyond} costs {_dollars(cost)}" if parts else ""
