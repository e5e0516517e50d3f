"""Rounds to ``optimal`` with default settings, on seeded one-hour couplings."""

from statistics import median

import gridlane
from benchmarks.couplings import KINDS, coupling
from benchmarks.measure import data_folder

SEEDS = range(66)
TARGETS = {"admm": "all, median 15, worst 50", "subgradient": "95%, median 15"}


def main() -> None:
    """Print each coupling's outcome under both schemes, and the median and the worst by kind."""
    print("Rounds: default settings. Fleets, stations and bus links are synthetic")
    heads = "".join(f" {scheme:<17}" for scheme in TARGETS)
    print(f"  {'Seed':>4} {'Coupling':<54} {'Points':>6} {'Capped':>6} {'Lines':>5}{heads}")
    outcomes: dict[str, list[tuple[str, str, int]]] = {scheme: [] for scheme in TARGETS}
    for seed in SEEDS:
        scenario = coupling(data_folder(), seed)
        results = {scheme: gridlane.solve(scenario, scheme=scheme) for scheme in TARGETS}
        grid = results["admm"].grid
        capped = sum(point.connection > 0.01 for point in grid.points)
        binding = sum(line.shadow_price > 0.01 for line in grid.lines)
        cells = "".join(f" {result.rounds:>3} {result.status:<13}" for result in results.values())
        print(
            f"  {seed:>4} {scenario.name:<54} {len(grid.points):>6} {capped:>6} {binding:>5}{cells}",
            flush=True,
        )
        for scheme, result in results.items():
            outcomes[scheme].append((scenario.name.split()[-1], result.status, result.rounds))
    for scheme, target in TARGETS.items():
        _summarise(scheme, outcomes[scheme], target)


def _summarise(scheme: str, outcomes: list[tuple[str, str, int]], target: str) -> None:
    print(f"  {scheme}")
    for kind in (*KINDS, "all"):
        counts = [rounds for own, status, rounds in outcomes if status == "optimal" and kind in (own, "all")]
        print(f"    {kind:<9} {len(counts):>3} optimal: median {median(counts):g}, worst {max(counts)}")
    decided = sum(status in ("optimal", "infeasible") for _, status, _ in outcomes)
    print(f"    {decided} of {len(outcomes)} optimal or proven infeasible (targets: {target})")
