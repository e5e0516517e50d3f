"""The tables of a comparison of policies, and of a search for the largest fleet."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from gridlane.results import Capacity, Comparison, Headroom, Policy
from gridlane.tables.outcomes import cost_columns, total_columns
from gridlane.tables.policy_feeders import feeder_table, threshold_table, upgrade_table
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Figure, Horizon
from gridlane_shared.pages.building import built_table
from gridlane_shared.pages.periods import PeriodTable, Varying, spells
from gridlane_shared.pages.table import Column, Table
from gridlane_shared.pages.units import COUNT, MULTIPLE, MW, MWH, PERCENT, PRICE, money, terms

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
    return {
        "policies": policy_table(compared),
        "policy_periods": _period_table(compared),
        "policy_points": _point_table(compared),
        "payments": payment_table(compared),
        "policy_built": building_table(compared),
        "policy_generators": _generator_table(compared),
        "policy_feeders": feeder_table(compared),
        "policy_upgrades": upgrade_table(compared),
        "policy_dates": date_table(compared),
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
        Column("Gap", [policy.gap for policy in policies], terms(horizon).gap),
        Column("Reason", [policy.reason for policy in policies]),
        Column("Peak at most", [policy.peak_at_most_mw for policy in policies], MW),
    ]
    if any(policy.feeders for policy in policies):
        columns.append(
            Column("Loss cost", [own.loss_cost if own.costs else None for own in policies], money(horizon))
        )
    if count := compared.vehicles:
        each = [None if own.saving is None else own.saving / count for own in policies]
        columns.append(Column("Saving per EV", each, money(horizon)))
    return Table("Policies", columns + _promises(policies, horizon) * compared.actual)


def date_table(compared: Comparison) -> Table:
    """A row for each date and policy."""
    rows = compared.dates
    columns = [
        Column("Date", [own.date for own in rows]),
        Column("Policy", [own.policy for own in rows]),
        Column("Status", [own.status for own in rows]),
        Column("Saving", [own.saving for own in rows], money(compared.horizon)),
        *cost_columns([own.costs for own in rows], compared.horizon),
        *total_columns([own.totals for own in rows]),
    ]
    return Table("Policies by date", columns, "Here each date builds only what it needs itself.")


def building_table(compared: Comparison) -> Table:
    """A row for each policy and each thing that it could expand."""
    pairs = [(name, own) for name, policy in compared.policies.items() for own in policy.built]
    table = built_table([own for _, own in pairs], compared.horizon)
    return replace(table, columns=[Column("Policy", [name for name, _ in pairs]), *table.columns])


def saving(policy: Policy, compared: Comparison) -> float | None:
    """How much less a policy costs than unmanaged charging, if the grid can serve both."""
    if policy.saving is not None:
        return policy.saving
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
        "capacity_periods": _load_table(charging, found.base_load_mw, found.horizon).tidy(),
        "capacity_upgrades": threshold_table(found),
    }


def headrooms(found: Capacity) -> dict[str, Headroom]:
    """Both ways of charging by name, and then both with the feeders as they stand."""
    standing = {f"{name}, no upgrades": own for name, own in found.without_upgrades.items()}
    if found.same_road_stops:
        standing["coordinated, no upgrades or added stops"] = found.same_road_stops
    return {"unmanaged": found.unmanaged, "coordinated": found.coordinated, **standing}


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


def _promises(policies: Sequence[Policy], horizon: Horizon) -> list[Column]:
    costs = [own.promised_costs.total if own.promised_costs else None for own in policies]
    return [
        Column("Promised cost", costs, money(horizon)),
        Column("Promised saving", [own.promised_saving for own in policies], money(horizon)),
        Column(
            "Kept", [None if own.kept_share is None else 100 * own.kept_share for own in policies], PERCENT
        ),
    ]


def _point_table(compared: Comparison) -> Table:
    horizon = compared.horizon
    rows = [(name, own, point) for name, own in compared.policies.items() for point in own.demand_mw]
    demand_mw = horizon.array(own.demand_mw[point] for _, own, point in rows)
    worked = [(own.workings, point) for _, own, point in rows]
    en_route_mw = horizon.array(own.en_route_mw.get(at, 0.0) if own else None for own, at in worked)
    columns: list[Column | Varying] = [
        Column("Policy", [name for name, _, _ in rows]),
        Column("Point", [point for _, _, point in rows]),
        Varying("Price", [own.prices.get(point) for _, own, point in rows], PRICE),
        Varying("Demand", demand_mw, MW),
        Varying("En route", en_route_mw, MW),
        Varying("Parked", [own.parked_mw.get(at, 0.0) if own else None for own, at in worked], MW),
        Varying("Grid price", [own.grid_prices.get(at) if own else None for own, at in worked], PRICE),
        Column("Limit", [own.limit_mw.get(at) if own else None for own, at in worked], MW),
    ]
    return PeriodTable("Points by policy", horizon, columns).tidy()


def _period_table(compared: Comparison) -> Table:
    horizon = compared.horizon
    drawn = {name: own for name, own in compared.policies.items() if own.charging_mw is not None}
    table = _load_table(
        {name: own.charging_mw for name, own in drawn.items()}, compared.base_load_mw, horizon
    )

    def worked(field: str) -> Floats:
        return horizon.array(getattr(own.workings, field, None) for own in drawn.values())

    further = [
        Varying("Unserved", worked("unserved_mw"), MW),
        Varying("Served", table.figures("Total load") + worked("loss_mw") - worked("unserved_mw"), MW),
        Varying("Added loss", worked("loss_mw"), MW),
        *(Varying(PAYMENTS[own], worked(own), money(horizon)) for own in ("tolls", "fees", "other_load")),
    ]
    return replace(table, columns=[*table.columns, *further]).tidy()


def _generator_table(compared: Comparison) -> Table:
    outputs = {name: own.workings.output_mw for name, own in compared.policies.items() if own.workings}
    rows = [(name, row, mw) for name, own in outputs.items() for row, mw in own.items()]
    columns: list[Column | Varying] = [
        Column("Policy", [name for name, _, _ in rows]),
        Column("Generator", [int(row) for _, row, _ in rows]),
        Varying("Output", [mw for _, _, mw in rows], MW),
    ]
    return PeriodTable("Generators by policy", compared.horizon, columns).tidy()


def _load_table(charging_mw: Mapping[str, Figure | None], base_mw: Figure, horizon: Horizon) -> PeriodTable:
    known = {name: mw for name, mw in charging_mw.items() if mw is not None}
    charging = horizon.array(known.values())
    base = np.broadcast_to(horizon.array([base_mw]), charging.shape)
    columns: list[Column | Varying] = [
        Column("Policy", list(known)),
        Varying("Charging", charging, MW),
        Varying("Load", base, MW),
        Varying("Total load", base + charging, MW),
    ]
    return PeriodTable("Load by policy", horizon, columns)
