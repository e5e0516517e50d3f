"""The runs that a service holds, and the rules that make their rounds safe to repeat.

All of this lives on the event loop. Only a session's own methods run on other threads, one at a time.
"""

import asyncio
import hashlib
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, TypeVar

from pydantic_core import to_json

from gridlane_shared.errors import RequestError
from gridlane_shared.records import Record
from gridlane_shared.service.limits import FINISHED_RUNS, KEPT_REPLY_BYTES, Limits
from gridlane_shared.service.problems import Refusal, busy, refusal_for
from gridlane_shared.service.solves import Solves
from gridlane_shared.wire import Call, Message

SessionT = TypeVar("SessionT")
T = TypeVar("T")


class RunSummary(Record):
    """A run that the owner can look at."""

    run: str
    state: Literal["open", "closed"]
    round: int | None
    """The latest round that was answered."""


@dataclass(frozen=True)
class _Answer:
    digest: bytes
    """Of the request."""
    reply: asyncio.Task[str | Refusal]


@dataclass(eq=False)
class _Run(Generic[SessionT]):
    id: str
    used_at: float = field(default_factory=time.monotonic)
    session: SessionT | None = None
    """Made by the first call, on its thread."""
    round: int | None = None
    solving: bool = False
    answers: dict[tuple[int, str], _Answer] = field(default_factory=dict)
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)
    """Held by whoever is using the session: a call, or the owner."""
    sizes: dict[tuple[int, str], int] = field(default_factory=dict)
    """Of the replies that are kept, oldest first."""

    def answered(self, round_id: int, call: str, size: int) -> None:
        """Move on to this round, and forget the oldest replies if there are too many."""
        self.round = round_id
        self.sizes[round_id, call] = size
        while (oldest := next(iter(self.sizes)))[0] < round_id and sum(
            self.sizes.values()
        ) > KEPT_REPLY_BYTES:
            del self.sizes[oldest]
            self.answers.pop(oldest, None)


class Runs(Generic[SessionT]):
    """Open runs, and the last few closed ones."""

    def __init__(self, open_session: Callable[[], SessionT], solves: Solves, limits: Limits) -> None:
        self._open_session = open_session
        self._solves = solves
        self._limits = limits
        self._open: dict[str, _Run[SessionT]] = {}
        self._closed: dict[str, _Run[SessionT]] = {}

    def open(self, run_id: str) -> None:
        """Open a run, unless it is open already."""
        self._expire()
        if run_id not in self._open:
            if len(self._open) >= self._limits.max_runs:
                raise busy(f"The limit of {self._limits.max_runs} open runs is reached (--max-runs).")
            self._closed.pop(run_id, None)
            self._open[run_id] = _Run(run_id)
        self._open[run_id].used_at = time.monotonic()

    def close(self, run_id: str) -> None:
        """Close a run, if it is open. Its session stays for the owner until later runs displace it."""
        run = self._open.pop(run_id, None)
        if run and run.answers:
            run.answers.clear()
            self._closed[run_id] = run
            if len(self._closed) > FINISHED_RUNS:
                del self._closed[next(iter(self._closed))]

    async def answer(
        self, run_id: str, round_id: int, call: Call[Any, Any], request: Message
    ) -> str | Refusal:
        """A call's reply as JSON. It is solved once, however often it is asked and whoever stays to wait."""
        self._expire()
        run = self._open.get(run_id)
        if run is None:
            raise Refusal(404, "This run is not open; it may have expired. Open it and repeat its rounds.")
        run.used_at = time.monotonic()
        digest = _digest(request)
        answer = run.answers.get((round_id, call.name))
        if answer is None:
            if run.round is not None and round_id < run.round:
                raise Refusal(
                    409, f"Round {round_id} is out of order: the run has reached round {run.round}."
                )
            if run.solving:
                raise busy("Another call of this run is being solved.")
            run.solving = True
            answer = _Answer(digest, asyncio.create_task(self._solve(run, round_id, call, request)))
            run.answers[round_id, call.name] = answer
        if answer.digest != digest:
            raise Refusal(409, f'"{call.name}" was asked in round {round_id} with another body.')
        return await asyncio.shield(answer.reply)

    def summaries(self) -> list[RunSummary]:
        """Every run that is held, the one used last first."""
        self._expire()
        runs = sorted([*self._open.values(), *self._closed.values()], key=lambda run: -run.used_at)
        return [
            RunSummary(run=run.id, state="open" if run.id in self._open else "closed", round=run.round)
            for run in runs
        ]

    async def inspect(self, run_id: str, read: Callable[[SessionT], T | None]) -> T | None:
        """Read from a run's session, between its calls. A run that has had no call has nothing."""
        run = self._find(run_id)
        if run:
            async with run.turn:
                if self._find(run_id) is run:
                    session = run.session
                    return None if session is None else await self._solves.run(lambda: read(session))
        raise Refusal(404, f"There is no such run. Of closed runs, only the last {FINISHED_RUNS} are kept.")

    async def _solve(
        self, run: _Run[SessionT], round_id: int, call: Call[Any, Any], request: Message
    ) -> str | Refusal:
        def work() -> str:
            if run.session is None:
                run.session = self._open_session()
            reply: Message = call.answer(run.session, request)
            return reply.model_dump_json()

        async with run.turn:
            try:
                reply = await self._solves.run(work)
            except Exception as error:
                run.answers.pop((round_id, call.name), None)
                if not isinstance(error, RequestError | Refusal):
                    self._drop(run)
                return refusal_for(error, to_owner=False)
            finally:
                run.solving, run.used_at = False, time.monotonic()
        run.answered(round_id, call.name, len(reply))
        return reply

    def _find(self, run_id: str) -> _Run[SessionT] | None:
        return self._open.get(run_id) or self._closed.get(run_id)

    def _drop(self, run: _Run[SessionT]) -> None:
        """Forget a run whose session a failed solve may have left half changed."""
        for runs in (self._open, self._closed):
            if runs.get(run.id) is run:
                del runs[run.id]

    def _expire(self) -> None:
        oldest = time.monotonic() - self._limits.max_idle_seconds
        for run in [run for run in self._open.values() if run.used_at < oldest and not run.solving]:
            self.close(run.id)


def _digest(request: Message) -> bytes:
    """The same for the same request in the same version, whatever the order of its points."""
    fields = [sorted(value.items()) if isinstance(value, dict) else value for _, value in request]
    return hashlib.sha256(to_json([type(request).__module__, fields])).digest()
