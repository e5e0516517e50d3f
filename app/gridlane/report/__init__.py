"""``report.html`` for a run, a sweep, or a folder of them."""

from collections.abc import Mapping

from gridlane.results import Result, Sweep
from gridlane.tables import point_table, sweep_table
from gridlane_shared.pages.page import Section, render


def run_page(result: Result) -> str:
    """The report of one run."""
    return render(result.scenario, result.reason, [Section("The answer", [point_table(result)])])


def sweep_page(sweep: Sweep) -> str:
    """The report of one sweep."""
    return folder_page({}, {sweep.parameter: sweep})


def folder_page(runs: Mapping[str, Result], sweeps: Mapping[str, Sweep]) -> str:
    """The report that compares runs and sweeps, each under the name of its folder."""
    sections = [Section(name, [point_table(run)]) for name, run in runs.items()]
    sections += [Section(name, [sweep_table(sweep)]) for name, sweep in sweeps.items()]
    return render("Results", "", sections)
