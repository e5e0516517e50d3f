"""The tables of the feeders in a comparison or a search for the largest fleet, worst first."""

from collections import Counter

from gridlane.results import Capacity, Comparison
from gridlane.results.comparison import Upgrade
from gridlane_dso.view.tables import MVA
from gridlane_shared.pages.table import Column, Table
from gridlane_shared.pages.units import COUNT, MULTIPLE, MWH, PERCENT, Unit

PU = Unit("pu", "pu", 4)


def called(feeder: str, kind: str, name: str) -> str:
    """A part of a feeder, with its kind unless its name says that."""
    return f"{feeder}: {name if kind in name.lower() else f'{kind} {name}'}"


def feeder_table(compared: Comparison) -> Table:
    """A row for each feeder and policy. The feeders that unmanaged charging loads most come first."""
    rows = [(name, *pair) for name, policy in compared.policies.items() for pair in policy.feeders.items()]
    order = {feeder: (-own.max_loading, own.min_pu, feeder) for _, feeder, own in reversed(rows)}
    rows.sort(key=lambda row: order[row[1]])
    upgrades = Counter((name, one.feeder) for name, own in compared.policies.items() for one in own.upgrades)
    broken = {(name, one.feeder): str(one) for name, own in compared.policies.items() for one in own.breaches}
    columns = [
        Column("Feeder", [feeder for _, feeder, _ in rows]),
        Column("Policy", [name for name, _, _ in rows]),
        Column("Max loading", [100 * own.max_loading for _, _, own in rows], PERCENT),
        Column("Min", [own.min_pu for _, _, own in rows], PU),
        Column("Max", [own.max_pu for _, _, own in rows], PU),
        Column("Added loss", [own.added_loss_mwh for _, _, own in rows], MWH),
        Column("Upgrades", [upgrades[row[:2]] for row in rows], COUNT),
        Column("Broken limit", [broken.get(row[:2]) for row in rows]),
    ]
    return Table("Feeders by policy", columns, "Loading is of the ratings with what is built.")


def ranked_upgrades(compared: Comparison) -> dict[tuple[str, str, str], dict[str, Upgrade]]:
    """By feeder, kind and name, and then by policy. Transformers come first, and of each kind the fullest."""
    found: dict[tuple[str, str, str], dict[str, Upgrade]] = {}
    for name, policy in compared.policies.items():
        for own in policy.upgrades:
            found.setdefault((own.feeder, own.kind, own.name), {})[name] = own
    ranks = {key: (key[1] == "line", -max(one.loading for one in own.values())) for key, own in found.items()}
    return {key: found[key] for key in sorted(found, key=ranks.__getitem__)}


def upgrade_table(compared: Comparison) -> Table:
    """A row for each transformer or line, and each policy that takes it beyond its rating."""
    ranked, best = ranked_upgrades(compared).values(), compared.policies["coordinated"]
    rows = [(name, one, "coordinated" not in own) for own in ranked for name, one in own.items()]
    columns = [
        Column("Feeder", [own.feeder for _, own, _ in rows]),
        Column("Kind", [own.kind for _, own, _ in rows]),
        Column("Name", [own.name for _, own, _ in rows]),
        Column("Policy", [name for name, _, _ in rows]),
        Column("Loading", [100 * own.loading for _, own, _ in rows], PERCENT),
        Column("To add", [own.mva for _, own, _ in rows], MVA),
        Column("Priced", [own.priced for _, own, _ in rows]),
        Column("Deferred", [deferred if best.settled else None for _, _, deferred in rows]),
    ]
    note = "Loading is before the upgrade. It is deferred if coordinated charging does without it."
    return Table("Upgrades by policy", columns, note)


def threshold_table(found: Capacity) -> Table:
    """A row for each feeder's first limit and each transformer, by the fleet at which it is reached."""
    rows = found.upgrades
    columns = [
        Column("Feeder", [own.feeder for own in rows]),
        Column("Kind", [own.kind for own in rows]),
        Column("Name", [own.name for own in rows]),
        Column("Scale", [own.scale for own in rows], MULTIPLE),
        Column("Parked vehicles", [own.parked_vehicles for own in rows], COUNT),
        Column("Deferred", [own.deferred for own in rows]),
    ]
    note = "With unmanaged charging. It is deferred if that fleet, coordinated, needs no upgrade anywhere."
    return Table("When upgrades are needed", columns, note)
