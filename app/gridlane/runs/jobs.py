"""A run's settings and its results folder. The code that saves is loaded only if there is a folder."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, Unpack, get_type_hints

from pydantic import JsonValue

from gridlane.results import Result
from gridlane.results.runs import SOLVED
from gridlane.scenario import Folder
from gridlane_coordinator.settings import Settings
from gridlane_coordinator.transport.journal import JOURNAL_FILE
from gridlane_shared.errors import InputError, Problem

if TYPE_CHECKING:
    from gridlane.saving.folders import ResultsFolder

    Setting = Any
else:
    Setting = Unpack[TypedDict("Setting", get_type_hints(Settings), total=False)]
"""The type of ``**options`` that are fields of `Settings`, where their names, defaults and checks stand."""


@dataclass(frozen=True)
class Job:
    """One run, with the folder that gets its journal and results if there is one."""

    settings: Settings
    owners_options: Mapping[str, JsonValue] = field(default_factory=dict)
    """What the operators were told, such as the demand scale. No journal has it."""
    folder: "ResultsFolder | None" = None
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
            from gridlane.runs.resuming import KEEP_OR_FORCE
            from gridlane.saving import output

            if (
                self.earlier
                and self.earlier.status in SOLVED
                and result.status not in ("optimal", self.earlier.status)
            ):
                cause = f"it holds an optimum, and the resumed run ended {result.status}"
                raise self.folder.refusal(cause, KEEP_OR_FORCE)
            output.write(result, self.folder, self.owners_options)
        return result


@contextmanager
def prepared(
    options: Mapping[str, Any],
    owners_options: Mapping[str, JsonValue],
    out: Folder | None,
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
    from gridlane.runs.resuming import resumed
    from gridlane.saving.contents import names_of
    from gridlane.saving.folders import claim

    if resume and not Path(out).is_dir():
        raise InputError(Problem("there is no journal to resume from", "Start the run afresh", str(out)))
    with claim(Path(out), (*names_of(Result), JOURNAL_FILE), replacing=force or resume) as folder:
        if resume:
            settings, earlier = resumed(folder, options, owners_options, force=force)
            job = replace(job, settings=settings, resume=True, earlier=earlier)
        yield replace(job, folder=folder)
