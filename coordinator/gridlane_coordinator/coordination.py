"""A whole run against two URLs."""

from pathlib import Path

from gridlane_coordinator.driver import Watcher, drive, require_method
from gridlane_coordinator.operators import IPSO, ITSO
from gridlane_coordinator.results import RunResult
from gridlane_coordinator.settings import Endpoint, Settings
from gridlane_coordinator.transport.journal import Journal
from gridlane_coordinator.transport.remote import connect
from gridlane_shared.errors import OperatorError


def coordinate(
    itso: Endpoint,
    ipso: Endpoint,
    settings: Settings,
    *,
    journal_path: Path | None = None,
    resume: bool = False,
    watcher: Watcher | None = None,
) -> RunResult:
    """Drive two operators to a result, writing every message to the journal.

    To resume, the scheme is played again from its first round under the journal's run id. An operator that
    still holds the run answers from memory, one that does not rebuilds it, and either must agree with
    the journal.
    """
    require_method(settings)
    with Journal(settings, journal_path, resume=resume) as journal:
        try:
            with connect(ITSO, itso, journal) as roads, connect(IPSO, ipso, journal) as grid:
                result = drive(roads, grid, settings, watcher)
        except OperatorError as error:
            if journal_path is not None:
                error.add_note(f"The journal is in {journal_path}; --resume goes on from it.")
            raise
    return result.model_copy(update={"run": journal.run})
