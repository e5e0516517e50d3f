"""PyPSA networks, with and without outages, beside PyPSA with HiGHS. Times are CPU, with model building.

Each run has a process of its own, so that its peak memory is its own. ``--alone`` leaves PyPSA out.
"""

import logging
import sys
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import tomli_w

from benchmarks.measure import Run, apart, data_folder, measured
from gridlane_ipso.files import load_grid
from gridlane_ipso.pricing.dispatch import dispatch

BACKUP_MW, BACKUP_PRICE = 10_000, 1_000
"""A generator at every bus, without which SciGRID cannot be made secure."""

REPEATS = 3
"""A short solve is at the mercy of the machine: the median counts, of so many before PyPSA's and after."""


@dataclass(frozen=True)
class Work:
    """A network, and its cost as PyPSA or a separate linear program found it."""

    label: str
    file: str
    cost: float
    target: str
    secure: bool = False
    backed_up: bool = False
    periods: int = 24


SECURE_HOUR = Work(
    "SciGRID, 1 hour, line outages",
    "scigrid-de.nc",
    945_397.264,
    "100×, 500 MB",
    secure=True,
    backed_up=True,
    periods=1,
)
WORKS = (
    Work("SciGRID, 24 hours", "scigrid-de.nc", 6_684_817.324, "10×"),
    Work("RTS-GMLC, 24 hours, outages", "rts-july.nc", 1_630_405.923, "30×", secure=True),
    SECURE_HOUR,
)
SECURE_DAY = replace(
    SECURE_HOUR,
    label="SciGRID, 24 hours, line outages",
    cost=20_358_174.35,
    target="1×, 1,500 MB",
    periods=24,
)


def _network(path: Path) -> Any:
    import pypsa

    pypsa.options.general.allow_network_requests = False
    warnings.simplefilter("ignore")
    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.ERROR)
    return pypsa.Network(path)


def prepare(work: Work, folder: Path) -> None:
    """Write the network that both tools read, and a ``grid.toml`` with the outages that split nothing."""
    import networkx

    network = _network(data_folder() / "data" / "pypsa" / work.file)
    network.set_snapshots(network.snapshots[: work.periods])
    if work.backed_up:
        buses = network.buses.index
        network.add("Generator", buses, " backup", bus=buses, p_nom=BACKUP_MW, marginal_cost=BACKUP_PRICE)
    network.export_to_netcdf(folder / "network.nc")
    keys: dict[str, Any] = {"case": "network.nc"}
    if work.secure:
        graph = network.graph(branch_components=["Line", "Transformer"])
        bridges = set(map(frozenset, networkx.bridges(networkx.MultiGraph(graph))))
        ends = zip(network.lines.index, network.lines.bus0, network.lines.bus1, strict=True)
        keys["security"] = {"outages": [name for name, *buses in ends if frozenset(buses) not in bridges]}
    (folder / "grid.toml").write_text(tomli_w.dumps(keys), encoding="utf-8")


def by_gridlane(folder: Path) -> Run:
    """From the model as read to the result's tables."""
    model = load_grid(folder / "grid.toml")
    return measured(lambda: dispatch(model).cost or float("nan"))


def by_pypsa(folder: Path) -> Run:
    """From the network as read to its results."""
    model, network = load_grid(folder / "grid.toml"), _network(folder / "network.nc")
    options = {"solver_name": "highs", "progress": False, "solver_options": {"output_flag": False}}

    def solve() -> float:
        if model.security:
            outages = [model.branches.labels[line] for line in model.security.outages]
            network.optimize.optimize_security_constrained(branch_outages=outages, **options)
        else:
            network.optimize(**options)
        return float(network.objective)

    return measured(solve)


def _shown(run: Run, work: Work) -> str:
    error = abs(run.cost / work.cost - 1)
    verdict = "right" if error <= 1e-6 else "WRONG"
    return f"{run.seconds:7.2f} s {run.peak_mb:6,.0f} MB   cost {verdict} (off by {error:.0e})"


def main(*, alone: bool = False) -> None:
    """Print each tool's time, memory and error. The secure day is set against PyPSA's secure hour."""
    print("PyPSA networks: CPU time from the data as read to the results, and the process's peak memory")
    theirs = None
    for work in (*WORKS, SECURE_DAY):
        with TemporaryDirectory() as name:
            apart(prepare, work, Path(name))
            print(f"  {work.label}", flush=True)
            runs = [apart(by_gridlane, Path(name)) for _ in range(REPEATS if work in WORKS else 1)]
            if work in WORKS and not alone:
                theirs = apart(by_pypsa, Path(name))
                print(f"    PyPSA    {_shown(theirs, work)}")
                runs += [apart(by_gridlane, Path(name)) for _ in range(REPEATS)]
        runs.sort(key=lambda run: run.seconds)
        ours = runs[len(runs) // 2]
        print(f"    Gridlane {_shown(ours, work)}; {runs[0].seconds:.2f} to {runs[-1].seconds:.2f} s in all")
        if theirs:
            peer = "PyPSA" if work in WORKS else "PyPSA's one hour"
            print(f"    {theirs.seconds / ours.seconds:,.1f}× faster than {peer} (target {work.target})")


if __name__ == "__main__":
    main(alone="--alone" in sys.argv)
