"""An operator behind a URL. It is rebuilt from the journal whenever it has lost the run.

An hour goes over ``/v1``, which every release serves and every journal may hold. Anything else takes ``/v2``,
and so does every distribution operator.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from http import HTTPStatus
from typing import Any

from pydantic import JsonValue

from gridlane_coordinator.settings import Endpoint, Settings
from gridlane_coordinator.transport.connection import LARGEST_REPLY_BYTES, PROBE_SECONDS, Connection
from gridlane_coordinator.transport.journal import Journal, Received
from gridlane_coordinator.transport.replies import RefusalError, alike, read_reply
from gridlane_shared.errors import OperatorError
from gridlane_shared.horizon import HOUR, Horizon
from gridlane_shared.kinds import FEEDERS
from gridlane_shared.wire import Call, Message, Points, ReplyT, RequestT, RunOpened, trade, v1, v2
from gridlane_shared.wire.versions import converted, twin

__all__ = ["ChangedError", "Departure", "RefusalError", "RemoteOperator", "connect", "horizon_at"]

MOST_REBUILDS = 5
"""How often in a row an operator may lose the run before one more call succeeds."""
SAME_REPLY = 1e-7
"""Solvers repeat themselves exactly on one machine; this leaves room for another processor's rounding."""
SAME_DATA = 1e-3
"""Within one release, a road operator's MW differ by more than this share only if its data do."""
HURRIED_SECONDS = 0.2
"""How long a goodbye may take after Ctrl-C."""

log = logging.getLogger(__name__)


class ChangedError(OperatorError):
    """An operator is not the one that the journal knows."""

    def __init__(self, operator: str, cause: str = "no longer gives the replies in the journal") -> None:
        mend = "Restore them to go on with this run, or start a new one"
        super().__init__(operator, f"{cause}, so its data or options have changed. {mend}")


class Departure(Exception):
    """The run no longer follows its journal. A newer solver or scheme can cause that, and so can new data."""


class _RunLost(Exception):
    """The operator does not know the run: it was restarted, or the run expired."""


class RemoteOperator:
    """Puts calls to an operator over HTTP, checks its replies and writes both into the journal."""

    def __init__(self, name: str, connection: Connection, journal: Journal, run: str) -> None:
        self.name = name
        self.points: tuple[str, ...] = ()
        self.buys: tuple[str, ...] = ()
        self.horizon = HOUR
        self._version = 1
        self._run = run
        self._connection = connection
        self._journal = journal
        self._done: list[tuple[str, type[Message]]] = []

    @property
    def run_path(self) -> str:
        """Where the operator holds the run."""
        return f"/v{self._version}/runs/{self._run}"

    @cached_property
    def strictly_convex(self) -> bool | None:
        """Whether all of a grid's costs are strictly convex. A service without ``/v2`` cannot say."""
        with suppress(RefusalError):
            return self._send("GET", "/v2/points", None, v2.Outline).strictly_convex
        return None

    def introduce(self) -> None:
        """Learn the operator's points and horizon."""
        outline = self._outline()
        self.points, self.buys = tuple(outline.points), tuple(getattr(outline, "buys", ()))
        self.horizon, self._version = outline.horizon, 2 if outline.time or self.buys else 1
        if len(set(self.points)) < len(self.points) or len(set(self.buys)) < len(self.buys):
            raise OperatorError(self.name, "names a point twice")
        needed = v2.largest_bytes(self.points + self.buys, self.horizon)
        self._connection.largest_reply_bytes = max(LARGEST_REPLY_BYTES, needed)

    def open(self) -> None:
        """Open the run there."""
        self.introduce()
        if any(not path.startswith(self.run_path) for _, path in self._journal.calls(self.name, self._run)):
            raise ChangedError(self.name, f"now covers {self.horizon}")
        self._send("PUT", self.run_path, None, RunOpened)

    def ask(self, call: Call[RequestT, ReplyT], round_id: int, request: RequestT) -> ReplyT:
        """The operator's reply to a call of ``/v2``."""
        if self._version == 2:
            return self._put(call, round_id, request)
        old = twin(call)
        return converted(self._put(old, round_id, converted(request, old.request)), call.reply)

    def journaled(self, call: Call[RequestT, ReplyT], path: str) -> tuple[RequestT, ReplyT]:
        """The request and the reply that the journal holds at a path, as messages of ``/v2``."""
        before = self._journal.answered(self.name, path)
        assert before is not None
        sent: Call[Any, Any] = call if self._version == 2 else twin(call)
        request, reply = sent.request.model_validate(before.request), sent.reply.model_validate(before.reply)
        if sent is call:
            return request, reply
        return converted(request, call.request), converted(reply, call.reply)

    def _outline(self) -> v2.Outline:
        if self.name.endswith(f"({FEEDERS.name.upper()})"):
            return self._send("GET", "/v2/points", None, trade.TradeOutline)
        try:
            return v2.Outline(points=self._send("GET", "/v1/points", None, Points).points)
        except RefusalError as refusal:
            if refusal.status != HTTPStatus.UNPROCESSABLE_ENTITY:
                raise
            return self._send("GET", "/v2/points", None, v2.Outline)

    def _put(self, call: Call[RequestT, ReplyT], round_id: int, request: RequestT) -> ReplyT:
        path = f"{self.run_path}/rounds/{round_id}/{call.name}"
        calls = self._journal.calls(self.name, self._run)
        if calls and round_id < calls[-1][0] and (round_id, path) not in calls:
            raise Departure
        body = request.model_dump()
        for losses in range(MOST_REBUILDS + 1):
            with suppress(_RunLost):
                if losses:
                    self._rebuild()
                reply = self._send("PUT", path, body, call.reply)
                self._done.append((path, call.reply))
                return reply
        raise OperatorError(self.name, f"lost the run {MOST_REBUILDS + 1} times in a row")

    def _rebuild(self) -> None:
        log.warning("The %s has lost the run; repeating its %d calls.", self.name, len(self._done))
        self.open()
        for path, kind in self._done:
            before = self._journal.answered(self.name, path)
            assert before is not None
            self._send("PUT", path, before.request, kind)

    def _send(self, method: str, path: str, body: JsonValue, kind: type[ReplyT]) -> ReplyT:
        """One exchange. Where the journal has it already, the same must be asked and answered again."""
        before = self._journal.answered(self.name, path)
        if before is not None and before.request != body:
            raise Departure
        raw = self._connection.request(method, path, body)
        try:
            if "/rounds/" in path and raw.status == HTTPStatus.NOT_FOUND:
                raise _RunLost
            if "/rounds/" in path and raw.status == HTTPStatus.CONFLICT and self._journal.resumed:
                raise Departure
            reply = read_reply(self.name, raw, kind, self.points, self.horizon, self.buys)
            document = reply.model_dump(mode="json")
            if before is not None and not alike(before.reply, document, SAME_REPLY):
                raise self._disagreement(path, kind, before.reply, document)
        except (OperatorError, Departure, _RunLost):
            self._connection.set_aside(raw)
            raise
        self._journal.write(
            Received(operator=self.name, path=path, status=raw.status, accepted=True, body=document)
        )
        return reply if before is None else kind.model_validate(before.reply)

    def _disagreement(self, path: str, kind: type[Message], before: JsonValue, now: JsonValue) -> Exception:
        same_solver = kind in (v1.Demand, v2.Demand) and self._journal.of_this_release
        if "/rounds/" not in path or (same_solver and not alike(before, now, SAME_DATA)):
            return ChangedError(self.name)
        return Departure()


@contextmanager
def connect(name: str, endpoint: Endpoint, journal: Journal, run: str = "") -> Iterator[RemoteOperator]:
    """Open a run at an operator, by default the journal's, and close it afterwards. It can be rebuilt."""
    with Connection(name, endpoint, journal) as connection:
        operator = RemoteOperator(name, connection, journal, run or journal.run)
        operator.open()
        seconds = PROBE_SECONDS
        try:
            yield operator
        except KeyboardInterrupt:
            seconds = HURRIED_SECONDS
            raise
        finally:
            connection.tell("DELETE", operator.run_path, seconds)


def horizon_at(name: str, endpoint: Endpoint) -> Horizon:
    """The horizon that a running operator covers."""
    with Journal(Settings()) as journal, Connection(name, endpoint) as connection:
        operator = RemoteOperator(name, connection, journal, journal.run)
        operator.introduce()
    return operator.horizon
