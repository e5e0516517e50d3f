"""How near a proven cover comes to the proven lower bound."""

import time

import gridlane
from benchmarks.measure import data_folder

GRIDS = {"corridor": "Corridor", "siouxfalls": "118_ieee__api", "chicago": "2000_goc"}


def main() -> None:
    """Size reserves for an imbalance and overloads of 10 MW."""
    print("| Grid | Lower bound (MW) | Cover (MW) | Ratio | Seconds |\n|---|---|---|---|---|")
    for case, name in GRIDS.items():
        model = gridlane.load_grid(data_folder() / "cases" / case / "grid.toml")
        started = time.perf_counter()
        held = gridlane.size_reserves(model, 10, 10)
        seconds, ratio = time.perf_counter() - started, held.cost / held.lower_bound_cost
        print(f"| {name} | {held.lower_bound_mw:,.1f} | {held.total_mw:,.1f} | {ratio:.3f} | {seconds:.1f} |")
