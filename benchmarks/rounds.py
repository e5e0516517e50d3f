"""Rounds to ``optimal`` with default settings, on seeded couplings."""

from statistics import median

import gridlane
from benchmarks.couplings import KINDS, coupling
from benchmarks.measure import data_folder

SEEDS = range(66)


def main() -> None:
    """Print each coupling's outcome, and the median and the worst by kind."""
    print("Rounds: admm with default settings. Fleets, stations and bus links are synthetic")
    print(f"  {'Seed':>4} {'Coupling':<58} {'Points':>6} {'Capped':>6} {'Lines':>5} {'Rounds':>6}  Status")
    rounds: dict[str, list[int]] = {kind: [] for kind in KINDS}
    failures = 0
    for seed in SEEDS:
        result = gridlane.solve(coupling(data_folder(), seed))
        capped = sum(point.connection > 0.01 for point in result.grid.points)
        binding = sum(line.shadow_price > 0.01 for line in result.grid.lines)
        print(
            f"  {seed:>4} {result.scenario:<58} {len(result.prices):>6} {capped:>6} {binding:>5} "
            f"{result.rounds:>6}  {result.status}",
            flush=True,
        )
        if result.status == "optimal":
            rounds[result.scenario.split()[-1]].append(result.rounds)
        failures += result.status not in ("optimal", "infeasible")
    rounds["all"] = [count for counts in rounds.values() for count in counts]
    for kind, counts in rounds.items():
        print(f"  {kind:<9} {len(counts):>3} optimal: median {median(counts):g}, worst {max(counts)}")
    print(f"  {failures} neither optimal nor proven infeasible (targets: none, median 15, worst 50)")
