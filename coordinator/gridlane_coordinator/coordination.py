"""A whole run against the operators' URLs."""

import logging
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from gridlane_coordinator.driver import Watcher, drive, require_method
from gridlane_coordinator.results import RunResult
from gridlane_coordinator.settings import Endpoint, Settings
from gridlane_coordinator.transport.journal import Journal, new_run_id
from gridlane_coordinator.transport.recheck import Recheck
from gridlane_coordinator.transport.remote import Departure, RemoteOperator, connect
from gridlane_shared.errors import InputError, OperatorError, Problem
from gridlane_shared.kinds import FEEDERS, GRID, ROADS

MOST_BEGINNINGS = 4

log = logging.getLogger(__name__)


def coordinate(
    itso: Endpoint | Mapping[str, Endpoint],
    ipso: Endpoint,
    settings: Settings,
    *,
    journal_path: Path | None = None,
    resume: bool = False,
    watcher: Watcher | None = None,
    dsos: Mapping[str, Endpoint] | None = None,
    equilibrium: str = "",
) -> RunResult:
    """Drive the operators to a result, and journal every message. Several of a kind come by name.

    To resume, the scheme is played again from its first round under the journal's run id. An operator that
    still holds the run answers from memory, and one that does not rebuilds it. If the messages then depart
    from the journal although the operators' data are the same, the run begins again under a new id.
    """
    require_method(settings)
    roads = {"": itso} if isinstance(itso, Endpoint) else itso
    kinds = {ROADS: roads, FEEDERS: dsos or {}, GRID: {"": ipso}}
    endpoints = {kind.title(name): one for kind, own in kinds.items() for name, one in own.items()}

    def play(operators: list[RemoteOperator]) -> RunResult:
        itsos, resellers, grid = operators[: len(roads)], operators[len(roads) : -1], operators[-1]
        return drive(itsos, grid, settings, watcher, dsos=resellers, equilibrium=equilibrium)

    with Journal(settings, journal_path, resume=resume) as journal:
        try:
            _require_same_operators(endpoints, journal)
            result = _play(endpoints, settings, journal, play)
        except OperatorError as error:
            if journal_path is not None:
                error.add_note(f"The journal is in {journal_path}; --resume goes on from it.")
            raise
    return result.model_copy(update={"run": journal.run})


def _play(
    endpoints: Mapping[str, Endpoint],
    settings: Settings,
    journal: Journal,
    play: Callable[[list[RemoteOperator]], RunResult],
) -> RunResult:
    for _ in range(MOST_BEGINNINGS):
        with suppress(Departure), ExitStack() as stack:
            return play([stack.enter_context(connect(*entry, journal)) for entry in endpoints.items()])
        with suppress(Departure):
            _require_same_data(endpoints, journal)
            log.warning(
                "The journal's numbers are not repeated exactly, but still hold. Starting from round 1."
            )
            journal.begin_again(settings)
    raise OperatorError("operators", "keep giving other replies to the same calls")


def _require_same_operators(endpoints: Mapping[str, Endpoint], journal: Journal) -> None:
    earlier = journal.operators
    if journal.calls(GRID.title(), journal.run) and earlier != endpoints.keys():
        cause = f"the run was started with the {', the '.join(sorted(earlier))}"
        mend = "Give the same operators under the same names, or start afresh"
        raise InputError(Problem(cause, mend, str(journal.path)))


def _require_same_data(endpoints: Mapping[str, Endpoint], journal: Journal) -> None:
    for name, endpoint in endpoints.items():
        with connect(name, endpoint, journal, new_run_id()) as operator:
            recheck = Recheck(operator, (path for _, path in journal.calls(name, journal.run)))
            (recheck.grid if name == GRID.title() else recheck.reseller if operator.buys else recheck.roads)()
