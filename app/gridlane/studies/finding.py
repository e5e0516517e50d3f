"""A comparison's outcome in plain words."""

from collections.abc import Mapping

from gridlane.results import Policy
from gridlane_shared.horizon import Horizon

NOTABLE_SHARE = 1e-3
"""A change of the peak or of CO2 is mentioned from this share on."""

_SPANS = {1.0: "an hour", 24.0: "a day", 168.0: "a week"}


def finding(policies: Mapping[str, Policy], horizon: Horizon, grid_alone_cost: float | None) -> str:
    """What coordination saves, and what goes wrong under the other policies."""
    unmanaged, best = policies["unmanaged"], policies["coordinated"]
    sentences = [_worth(unmanaged, best, horizon, grid_alone_cost), _side_effects(unmanaged, best)]
    sentences += [_trouble(name, own, unmanaged) for name, own in policies.items() if own is not best]
    return " ".join(filter(None, sentences))


def _worth(unmanaged: Policy, best: Policy, horizon: Horizon, grid_alone_cost: float | None) -> str:
    if best.status == "infeasible":
        return "Even with coordination, the grid cannot serve this fleet within its limits."
    if best.status != "optimal" or best.costs is None:
        return f"The coordinated run ended {best.status}, so what coordination is worth is not proven."
    if unmanaged.costs is None:
        return "With coordination the grid can serve this fleet."
    span = _SPANS.get(horizon.hours, f"in {horizon.hours:g} hours")
    saving = unmanaged.costs.total - best.costs.total
    if abs(saving) <= max(best.gap or 0.0, 0.005):
        return "Coordination saves nothing that can be measured against unmanaged charging."
    amount = f"${abs(saving):,.{0 if abs(saving) >= 100 else 2}f}"
    if saving < 0:
        loses = f"Coordination costs {amount} {span} more than unmanaged charging."
        if not unmanaged.over_limit_mwh and best.costs.travel > unmanaged.costs.travel:
            return f"{loses} Without every toll, drivers who detour for cheap power delay others."
        return loses
    added = 0.0 if grid_alone_cost is None else unmanaged.costs.generation - grid_alone_cost
    saves = f"Coordination saves {amount} {span} against unmanaged charging."
    if 0.01 * added <= saving <= added:
        return f"{saves} That is {saving / added:.0%} of what such charging adds to the cost of generation."
    return saves


def _side_effects(unmanaged: Policy, best: Policy) -> str:
    before, after = unmanaged.totals, best.totals
    if before is None or after is None or best.status != "optimal":
        return ""
    changes = [
        f"{'lowers' if new < old else 'raises'} {noun} by {abs(new - old):,.1f} {unit}"
        for noun, unit, old, new in (
            ("the peak load", "MW", before.peak_mw, after.peak_mw),
            ("CO2", "t", before.co2_t, after.co2_t),
        )
        if abs(new - old) > max(NOTABLE_SHARE * abs(old), 0.05)
    ]
    return f"Coordinated charging {' and '.join(changes)}." if changes else ""


def _trouble(name: str, policy: Policy, unmanaged: Policy) -> str:
    under = {"unmanaged": "With unmanaged charging", "day-ahead": "At day-ahead prices"}.get(
        policy.kind, f'Under the tariff "{name}"'
    )
    if policy.totals is None:
        return f"{under}, the grid cannot serve the demand." if policy.status == "infeasible" else ""
    troubles = []
    usual_mw = unmanaged.totals.peak_mw if unmanaged.totals else float("inf")
    if (rise_mw := policy.totals.peak_mw - usual_mw) > max(NOTABLE_SHARE * usual_mw, 0.05):
        troubles.append(f"the peak is {rise_mw:,.1f} MW higher than with unmanaged charging")
    if policy.over_limit_mwh >= 0.005:
        troubles.append(f"the points are overloaded by {policy.over_limit_mwh:,.2f} MWh")
    if policy.totals.unserved_mwh >= 0.005:
        troubles.append(f"{policy.totals.unserved_mwh:,.2f} MWh of other load is shed")
    return f"{under}, {' and '.join(troubles)}." if troubles else ""
