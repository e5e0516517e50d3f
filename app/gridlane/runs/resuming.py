"""Resuming goes on with the journal's own run, and replaces no other result."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gridlane.results import Result
from gridlane.saving import output
from gridlane.saving.contents import PROGRESS_FILE
from gridlane.saving.documents import RESULT_FILE
from gridlane.saving.folders import ResultsFolder
from gridlane.scenario import scale_in_name
from gridlane_coordinator.settings import Settings
from gridlane_coordinator.transport.journal import JOURNAL_FILE, Start, read_journal
from gridlane_shared.errors import InputError, Problem

KEEP_OR_FORCE = "Choose another folder, or pass --force to replace it"


def resumed(
    folder: ResultsFolder, options: Mapping[str, Any], owners_options: Mapping[str, Any], *, force: bool
) -> tuple[Settings, Result | None]:
    """The journal's settings, and what its run has saved. Only the number of rounds may change."""
    journal = folder.path / JOURNAL_FILE
    starts = [entry for entry in read_journal(journal) if isinstance(entry, Start)]
    earlier = None if force else _saved_by(starts, folder)
    before: dict[str, object] = dict(vars(starts[-1].settings)) if starts else {}
    if earlier and earlier.grid and not owners_options:
        raise folder.refusal("it holds the operators' own results, which this run would lose", KEEP_OR_FORCE)
    if earlier and earlier.grid and not folder.ledger.job:
        before["tolls"] = (earlier.roads and earlier.roads.tolls) or "all"
        scale = scale_in_name(earlier.scenario)
        if f"{scale:g}" != f"{owners_options['demand_scale']:g}":
            before["demand_scale"] = scale
    before |= folder.ledger.job
    if before.get("dual_step") is None and options.get("dual_step"):
        before.pop("dual_step", None)  # the run took the default, which may be this one
    for key, value in {**options, **owners_options}.items():
        if key != "max_rounds" and value != before.get(key, value):
            cause = f"the run was started with {key} {before[key]}, not {value}"
            raise InputError(Problem(cause, "Give the same options as then, or start afresh", str(journal)))
    settings = replace(starts[-1].settings, **options) if starts else Settings(**options)
    if earlier and settings.last_round < earlier.rounds:
        cause = f"its run has already played {earlier.rounds} rounds, and ended {earlier.status}"
        raise folder.refusal(cause, f"Give --max-rounds {earlier.rounds} or more, or leave it out")
    return settings, earlier


def _saved_by(starts: list[Start], folder: ResultsFolder) -> Result | None:
    """The result that the journal's run saved, if it did. Any other result is refused."""
    if folder.ours([PROGRESS_FILE]):
        raise folder.refusal("it holds the points of an unfinished sweep", KEEP_OR_FORCE)
    name = folder.result_to_keep()
    if name is None:
        return None
    earlier = output.read_result(folder.path) if name == RESULT_FILE else None
    if earlier and earlier.scheme == "central":
        raise folder.refusal("it holds a finished central run, which has no rounds to resume", KEEP_OR_FORCE)
    if earlier is None or earlier.run not in {start.run for start in starts}:
        raise folder.refusal(f"its {name} does not come from the run in its journal", KEEP_OR_FORCE)
    return earlier
