"""PyPSA's limits on sums over all snapshots: CO2, a carrier's output, and a generator's own."""

from collections.abc import Iterator, Mapping

import numpy as np

from gridlane_ipso.files.pypsa.parts import Parts
from gridlane_ipso.files.pypsa.power import per_output
from gridlane_ipso.files.pypsa.snapshots import Window
from gridlane_ipso.schedules import Budget
from gridlane_shared.arrays import Floats
from gridlane_shared.reading.findings import quoted

_ON_BUILDING = (
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
    "tech_capacity_expansion_limit",
)


def read_budgets(parts: Mapping[str, Parts], window: Window) -> tuple[Budget, ...]:
    """The global constraints, and then the generators' own limits."""
    budgets = (*_global(parts, window), *_own(parts["generators"], window))
    if budgets and (periods := len(window.budget_hours)) < window.total:
        cause = f"limits on CO2 or energy for {window.total:,} snapshots hold in full for these {periods}"
        parts["global_constraints"].findings.warn(cause, "Scale them in PyPSA if they should bind")
    return budgets


def _global(parts: Mapping[str, Parts], window: Window) -> Iterator[Budget]:
    limits, units, carriers = parts["global_constraints"], parts["generators"], parts["carriers"]
    kinds = limits.texts("type")
    senses = limits.texts("sense")
    constants = limits.numbers("constant", endless=True)
    applied = np.isin(kinds, ("primary_energy", "operational_limit"))
    limits.warn(
        ~applied & ~np.isin(kinds, _ON_BUILDING),
        "its type is unknown, and it is left out",
        "The cost may differ",
    )
    limits.refuse(
        applied & ~np.isin(senses, ("<=", ">=", "==", "=")), "sense is unknown", "Give <=, >= or =="
    )
    dated = applied & ~np.isnan(limits.numbers("investment_period"))
    limits.refuse(dated, "it is for an investment period, and there are none", "Clear investment_period")
    fuels, stored, sign = units.texts("carrier"), _depleting_carriers(parts), _sign(units)
    for k, subject in enumerate(limits.texts("carrier_attribute")):
        if not applied[k]:
            continue
        if kinds[k] == "operational_limit":
            rates = {subject: 1.0}
            per_mwh = np.array([fuel == subject for fuel in fuels], dtype=np.float64)[:, None]
        else:
            lacking = subject != "co2_emissions" and subject not in carriers.table.columns
            cause = f"the carriers have no attribute {quoted(subject)}"
            limits.refuse((np.arange(len(limits)) == k) & lacking, cause, "Correct carrier_attribute")
            rates = dict(zip(carriers.index, carriers.numbers(subject).tolist(), strict=False))
            per_mwh = per_output(units, np.array([rates.get(fuel, 0.0) for fuel in fuels]))
        per_level = np.array([0.0 if carrier is None else rates.get(carrier, 0.0) for carrier in stored])
        chosen, stores = np.flatnonzero(per_mwh.any(axis=1)), np.flatnonzero(per_level)
        least = -np.inf if senses[k] == "<=" else constants[k]
        most = np.inf if senses[k] == ">=" else constants[k]
        if (len(chosen) or len(stores)) and np.isfinite(constants[k]):
            per_mw = (per_mwh * window.budget_hours / sign)[chosen]
            yield Budget(
                f"The limit {quoted(limits.names[k])}", least, most, chosen, per_mw, stores, per_level[stores]
            )


def _depleting_carriers(parts: Mapping[str, Parts]) -> list[str | None]:
    """The carrier of each store of the model, or None for one that ends as it starts."""
    units, stores, buses = parts["storage_units"], parts["stores"], parts["buses"]
    at_bus = dict(zip(buses.index, buses.texts("carrier"), strict=False))
    own = zip(stores.texts("carrier"), stores.texts("bus"), strict=True)
    carriers = units.texts("carrier") + [carrier or at_bus.get(bus, "") for carrier, bus in own]
    cyclic = np.append(units.flags("cyclic_state_of_charge"), stores.flags("e_cyclic"))
    return [None if wraps else carrier for carrier, wraps in zip(carriers, cyclic, strict=True)]


def _own(units: Parts, window: Window) -> Iterator[Budget]:
    least, most = (units.numbers(f"e_sum_{end}", endless=True) for end in ("min", "max"))
    crossed = (least > most) | (least == np.inf) | (most == -np.inf)
    units.refuse(crossed, "no energy lies from e_sum_min to e_sum_max", "Correct one")
    sign, no_store = _sign(units), np.zeros(0, dtype=np.int64)
    for k in np.flatnonzero(np.isfinite(least) | np.isfinite(most)):
        name = f"The limit on the energy of generator {quoted(units.names[k])}"
        yield Budget(
            name, least[k], most[k], np.array([k]), window.budget_hours / sign[[k]], no_store, np.zeros(0)
        )


def _sign(units: Parts) -> Floats:
    sign = units.numbers("sign")[:, None]
    return np.where(sign == 0, 1.0, sign)
