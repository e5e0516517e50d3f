"""A run's settings and its results folder. Resuming goes on with the same run, and replaces no other."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypedDict

from pydantic import JsonValue

from gridlane.results import Result
from gridlane.saving import output
from gridlane.saving.contents import PROGRESS_FILE, names_of
from gridlane.saving.documents import RESULT_FILE
from gridlane.saving.folders import ResultsFolder, claim
from gridlane.scenario import scale_in_name
from gridlane_coordinator.results import Bound, DualStep, Scheme
from gridlane_coordinator.settings import Settings
from gridlane_coordinator.transport.journal import JOURNAL_FILE, Start, read_journal
from gridlane_shared.errors import InputError, Problem

_KEEP_OR_FORCE = "Choose another folder, or pass --force to replace it"


class SchemeOptions(TypedDict, total=False):
    """The fields of `Settings` as keywords, for type checkers. Defaults and checks stand there alone."""

    scheme: Scheme
    max_rounds: int | None
    step: float | None
    reserves: bool
    bound: Bound
    dual_step: DualStep | None


@dataclass(frozen=True)
class Job:
    """One run, with the folder that gets its journal and results if there is one."""

    settings: Settings
    owners_options: Mapping[str, JsonValue] = field(default_factory=dict)
    """What the operators were told, such as the demand scale. No journal has it."""
    folder: ResultsFolder | None = None
    resume: bool = False
    earlier: Result | None = None
    """What the same run saved before it was resumed."""

    def begin(self) -> Path | None:
        """Mark the folder as this run's, and give the path of its journal."""
        if self.folder is None:
            return None
        if not self.resume:
            self.folder.begin(self.owners_options)
        return self.folder.path / JOURNAL_FILE

    def finish(self, result: Result) -> Result:
        """Save the result. An optimum that the run reached before is not given up for less."""
        if self.folder is not None:
            if self.earlier and self.earlier.status == "optimal" and result.status != "optimal":
                cause = f"it holds an optimum, and the resumed run ended {result.status}"
                raise self.folder.refusal(cause, _KEEP_OR_FORCE)
            output.write(result, self.folder, self.owners_options)
        return result


@contextmanager
def prepared(
    options: SchemeOptions,
    owners_options: Mapping[str, JsonValue],
    out: output.Folder | None,
    *,
    resume: bool,
    force: bool,
) -> Iterator[Job]:
    """A job whose options are sound and whose folder is locked."""
    job = Job(Settings() if resume else Settings(**options), owners_options)
    if out is None:
        if resume:
            mend = "Name the earlier run's folder with --out"
            raise InputError(Problem("there is nothing to resume", mend))
        yield job
        return
    if resume and not Path(out).is_dir():
        raise InputError(Problem("there is no journal to resume from", "Start the run afresh", str(out)))
    with claim(Path(out), (*names_of(Result), JOURNAL_FILE), replacing=force or resume) as folder:
        yield _resumed(job, folder, options, force) if resume else replace(job, folder=folder)


def _resumed(job: Job, folder: ResultsFolder, options: SchemeOptions, force: bool) -> Job:
    """The journal's run. Only the number of rounds may change."""
    journal = folder.path / JOURNAL_FILE
    starts = [entry for entry in read_journal(journal) if isinstance(entry, Start)]
    earlier = None if force else _saved_by(starts, folder)
    before: dict[str, object] = dict(vars(starts[-1].settings)) if starts else {}
    if earlier and earlier.grid and not job.owners_options:
        raise folder.refusal("it holds the operators' own results, which this run would lose", _KEEP_OR_FORCE)
    if earlier and earlier.grid and not folder.ledger.job:
        before["tolls"] = (earlier.roads and earlier.roads.tolls) or "all"
        scale = scale_in_name(earlier.scenario)
        if f"{scale:g}" != f"{job.owners_options['demand_scale']:g}":
            before["demand_scale"] = scale
    before |= folder.ledger.job
    if before.get("dual_step") is None and options.get("dual_step"):
        before.pop("dual_step", None)  # the run took the default, which may be this one
    for key, value in {**options, **job.owners_options}.items():
        if key != "max_rounds" and value != before.get(key, value):
            cause = f"the run was started with {key} {before[key]}, not {value}"
            raise InputError(Problem(cause, "Give the same options as then, or start afresh", str(journal)))
    settings = replace(starts[-1].settings, **options) if starts else Settings(**options)
    if earlier and settings.last_round < earlier.rounds:
        cause = f"its run has already played {earlier.rounds} rounds, and ended {earlier.status}"
        raise folder.refusal(cause, f"Give --max-rounds {earlier.rounds} or more, or leave it out")
    return replace(job, settings=settings, folder=folder, resume=True, earlier=earlier)


def _saved_by(starts: list[Start], folder: ResultsFolder) -> Result | None:
    """The result that the journal's run saved, if it did. Any other result is refused."""
    if folder.ours([PROGRESS_FILE]):
        raise folder.refusal("it holds the points of an unfinished sweep", _KEEP_OR_FORCE)
    name = folder.result_to_keep()
    if name is None:
        return None
    earlier = output.read_result(folder.path) if name == RESULT_FILE else None
    if earlier and earlier.scheme == "central":
        raise folder.refusal("it holds a finished central run, which has no rounds to resume", _KEEP_OR_FORCE)
    if earlier is None or earlier.run not in {start.run for start in starts}:
        raise folder.refusal(f"its {name} does not come from the run in its journal", _KEEP_OR_FORCE)
    return earlier
