"""The distance from each known answer. Fleets, stations and bus links of the coupled cases are synthetic."""

from collections.abc import Mapping

import gridlane
from benchmarks.all_cases import package_folder
from benchmarks.measure import data_folder, reference
from benchmarks.roads import network


def farthest(found: Mapping[str, float], known: Mapping[str, float]) -> float:
    """The largest difference under any known name."""
    return max((abs(found[name] - value) for name, value in known.items()), default=0.0)


def coupled() -> None:
    """``gridlane run`` with default settings."""
    for name, known in reference()["coupled"].items():
        result = gridlane.run(data_folder() / "cases" / name)
        print(
            f"  {name:<14} {result.status} in {result.rounds:>2} rounds, ${result.costs.total:,.3f}/h "
            f"(off by {result.costs.total - known['total_cost']:+.3f}, gap {result.gap:.3f}), "
            f"prices off by {farthest(result.prices, known['prices']):.3f}"
        )


def days() -> None:
    """Each day's grid alone, its run and its unmanaged charging, and then an hour without tolls."""
    for name, known in reference()["days"].items():
        scenario = gridlane.load(data_folder() / "cases" / name)
        alone, result = gridlane.dispatch(scenario.grid).cost, gridlane.solve(scenario)
        print(
            f"  {name:<14} {result.status} in {result.rounds:>2} rounds, ${result.costs.total:,.2f} "
            f"(off by {result.costs.total - known['total_cost']:+.2f}, gap {result.gap:.2f}), "
            f"grid alone off by {abs(alone / known['grid_alone_cost'] - 1):.0e}"
        )
        if usual := known.get("unmanaged"):
            found = gridlane.compare(scenario, coordinated=result).policies["unmanaged"]
            print(
                f"    unmanaged: cost off by {found.costs.total - usual['total_cost']:+.2f}, "
                f"peak by {found.totals.peak_mw - usual['peak_mw']:+.2f} MW"
            )
    for name, known in reference()["no_tolls"].items():
        result = gridlane.run(data_folder() / "cases" / name, tolls="none")
        print(
            f"  {name} without tolls: cost off by {abs(result.costs.total / known['total_cost'] - 1):.0e}, "
            f"prices by {farthest(result.prices, known['prices']):.3f}"
        )


def roads() -> None:
    """The drivers' equilibrium, and their total minutes under tolls."""
    for name, known in reference()["roads"].items():
        model = network(name)
        selfish, tolled = (gridlane.assign(model, objective="user", tolls=tolls) for tolls in (False, True))
        print(
            f"  {name:<14} objective off by {abs(selfish.beckmann / known['beckmann'] - 1):.0e}, "
            f"minutes under tolls by {abs(tolled.total_minutes / known['system_total_minutes'] - 1):.0e}"
        )


def grids() -> None:
    """Every grid with a known cost, then the corridor's prices and reserves."""
    costs, lmps = [], []
    for known in reference()["grids"].values():
        package, file = known["file"].split("/", 1)
        result = gridlane.dispatch(gridlane.load_grid(package_folder(package) / file))
        costs.append(abs(result.cost / known["cost"] - 1))
        lmps.append(farthest(result.lmp, known.get("lmp", {})))
    print(f"  {len(costs)} grids: cost off by {max(costs):.0e}, LMPs by {max(lmps):.0e} $/MWh")
    grid, rows = gridlane.load().grid, reference()["table_ii"]["rows"]
    errors = [farthest(gridlane.dispatch(grid, row["demand_mw"]).prices, row["prices"]) for row in rows]
    print(f"  Table II: prices off by {max(errors):.3f} $/MWh")
    for known in reference()["reserves"]:
        exact, safe = (
            gridlane.size_reserves(grid, known["imbalance_mw"], known["overload_mw"], method).total_mw
            for method in ("exact", "conservative")
        )
        print(f"  Reserves: known {known['total_mw']}, exact {exact:.4f}, conservative {safe:.4f} MW")


def main() -> None:
    """Print the worst errors."""
    print("Validation against the known answers")
    coupled()
    days()
    roads()
    grids()
