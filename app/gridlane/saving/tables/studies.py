"""The tables of a comparison of policies, and of a search for the largest fleet."""

from collections.abc import Mapping

import numpy as np

from gridlane.results import Capacity, Comparison, Headroom, Policy
from gridlane.saving.tables.outcomes import cost_columns, total_columns
from gridlane_shared.horizon import Figure, Horizon
from gridlane_shared.pages.periods import PeriodTable, Varying, matrix, spells
from gridlane_shared.pages.table import Column, Table
from gridlane_shared.pages.units import COUNT, MULTIPLE, MW, MWH, PRICE, gap_unit, money

PAYMENTS = {
    "en_route": "Energy en route",
    "parked": "Energy parked",
    "tolls": "Tolls",
    "fees": "Fees",
    "charging_at_grid_prices": "Charging at grid prices",
    "other_load": "Other load",
}
"""Each field of `Payments`, with its column's label."""


def comparison_tables(compared: Comparison) -> dict[str, Table]:
    """Every table of a comparison, by name."""
    policies, horizon = compared.policies, compared.horizon
    pairs = [(name, policy, point) for name, policy in policies.items() for point in policy.demand_mw]
    by_point: list[Column | Varying] = [
        Column("Policy", [name for name, _, _ in pairs]),
        Column("Point", [point for _, _, point in pairs]),
        Varying("Price", [policy.prices.get(point) for _, policy, point in pairs], PRICE),
        Varying("Demand", [policy.demand_mw[point] for _, policy, point in pairs], MW),
    ]
    charging = {name: policy.charging_mw for name, policy in policies.items()}
    return {
        "policies": policy_table(compared),
        "policy_periods": _load_table(charging, compared.base_load_mw, horizon),
        "policy_points": PeriodTable("Points by policy", horizon, by_point).tidy(),
        "payments": payment_table(compared),
    }


def policy_table(compared: Comparison) -> Table:
    """A row for each policy, whether or not the grid can serve it."""
    policies, horizon = list(compared.policies.values()), compared.horizon
    total, *parts = cost_columns([policy.costs for policy in policies], horizon)
    columns = [
        Column("Policy", list(compared.policies)),
        Column("Status", [policy.status for policy in policies]),
        total,
        Column("Saving", [saving(policy, compared) for policy in policies], money(horizon)),
        *total_columns([policy.totals for policy in policies]),
        Column("Over limit", [policy.over_limit_mwh for policy in policies], MWH),
        Column("Missing", [policy.missing_mwh for policy in policies], MWH),
        *parts,
        Column("Gap", [policy.gap for policy in policies], gap_unit(horizon)),
        Column("Reason", [policy.reason for policy in policies]),
    ]
    return Table("Policies", columns)


def saving(policy: Policy, compared: Comparison) -> float | None:
    """How much less a policy costs than unmanaged charging, if the grid can serve both."""
    unmanaged = next((each.costs for each in compared.policies.values() if each.kind == "unmanaged"), None)
    return unmanaged.total - policy.costs.total if unmanaged and policy.costs else None


def payment_table(compared: Comparison) -> Table:
    """Who pays what under each policy."""
    paid = {name: policy.payments for name, policy in compared.policies.items() if policy.payments}
    columns = [
        Column(label, [getattr(payments, field) for payments in paid.values()], money(compared.horizon))
        for field, label in PAYMENTS.items()
    ]
    note = (
        "The first four are what vehicles pay. Whoever sells them energy buys it at the grid's prices, and "
        "bears the difference. Other load is the bill of all other users at the grid's prices."
    )
    return Table("Payments", [Column("Policy", list(paid)), *columns], note)


def capacity_tables(found: Capacity) -> dict[str, Table]:
    """Every table of a search for the largest fleet, by name."""
    charging = {name: room.charging_mw for name, room in headrooms(found).items()}
    return {
        "capacity": headroom_table(found),
        "capacity_limits": limit_table(found),
        "capacity_periods": _load_table(charging, found.base_load_mw, found.horizon),
    }


def headrooms(found: Capacity) -> dict[str, Headroom]:
    """Both ways of charging, by name."""
    return {"unmanaged": found.unmanaged, "coordinated": found.coordinated}


def headroom_table(found: Capacity) -> Table:
    """A row for each way of charging."""
    rooms = headrooms(found)
    columns = [
        Column("Policy", list(rooms)),
        Column("Scale", [room.scale for room in rooms.values()], MULTIPLE),
        Column("Parked vehicles", [room.parked_vehicles for room in rooms.values()], COUNT),
        Column("EV trips", [room.ev_trips for room in rooms.values()], COUNT),
        Column("Reason", [room.reason for room in rooms.values()]),
    ]
    return Table("The largest fleet", columns)


def limit_table(found: Capacity) -> Table:
    """A row for each thing that stops the fleet from growing."""
    pairs = [(name, limit) for name, room in headrooms(found).items() for limit in room.limits]
    horizon = found.horizon
    when = [spells(horizon, [n - 1 for n in limit.periods], horizon.periods) for _, limit in pairs]
    columns = [
        Column("Policy", [name for name, _ in pairs]),
        Column("Kind", [limit.kind for _, limit in pairs]),
        Column("Name", [limit.name for _, limit in pairs]),
        Column("When", [text if horizon.stated and text else None for text in when]),
        Column("Reason", [limit.text for _, limit in pairs]),
    ]
    return Table("Limits", columns)


def _load_table(charging_mw: Mapping[str, Figure | None], base_mw: Figure, horizon: Horizon) -> Table:
    known = {name: mw for name, mw in charging_mw.items() if mw is not None}
    charging = matrix(list(known.values()), horizon)
    base = np.broadcast_to(matrix([base_mw], horizon), charging.shape)
    columns: list[Column | Varying] = [
        Column("Policy", list(known)),
        Varying("Charging", charging, MW),
        Varying("Load", base, MW),
        Varying("Total load", base + charging, MW),
    ]
    return PeriodTable("Load by policy", horizon, columns).tidy()
