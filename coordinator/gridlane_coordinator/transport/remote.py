"""An operator behind a URL. It is rebuilt from the journal whenever it has lost the run."""

import json
import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus

from pydantic import JsonValue, ValidationError

from gridlane_coordinator.operators import wrong_points
from gridlane_coordinator.settings import Endpoint
from gridlane_coordinator.transport.connection import QUOTED_CHARACTERS, Connection, Reply
from gridlane_coordinator.transport.journal import Journal, Received
from gridlane_shared.errors import InputError, OperatorError, Problem
from gridlane_shared.wire import Call, Message, Points, ReplyT, RequestT, RunOpened

MOST_REBUILDS = 5
"""How often in a row an operator may lose the run before one more call succeeds."""
REPLAY_TOLERANCE = 1e-7
"""Solvers repeat themselves exactly on one machine; this leaves room for another processor's rounding."""

log = logging.getLogger(__name__)


class RefusalError(OperatorError):
    """An operator answered a request with an error that asking again would not cure."""

    def __init__(self, operator: str, cause: str, path: str = "") -> None:
        super().__init__(operator, cause)
        self.path = path


class _RunLost(Exception):
    """The operator does not know the run: it was restarted, or the run expired."""


class RemoteOperator:
    """Puts calls to an operator over HTTP, checks its replies and writes both into the journal."""

    def __init__(self, name: str, connection: Connection, journal: Journal) -> None:
        self.name = name
        self.points: tuple[str, ...] = ()
        self.run_path = f"/v1/runs/{journal.run}"
        self._connection = connection
        self._journal = journal
        self._done: list[tuple[str, JsonValue, type[Message]]] = []

    def open(self) -> None:
        """Learn the operator's points, and open the run there."""
        self.points = tuple(self._send("GET", "/v1/points", None, Points).points)
        if len(set(self.points)) < len(self.points):
            raise OperatorError(self.name, "names a point twice")
        self._send("PUT", self.run_path, None, RunOpened)

    def ask(self, call: Call[RequestT, ReplyT], round_id: int, request: RequestT) -> ReplyT:
        """The operator's reply to a call."""
        path = f"{self.run_path}/rounds/{round_id}/{call.name}"
        body = request.model_dump(mode="json")
        for losses in range(MOST_REBUILDS + 1):
            with suppress(_RunLost):
                if losses:
                    self._rebuild()
                reply = self._send("PUT", path, body, call.reply)
                self._done.append((path, body, call.reply))
                return reply
        raise OperatorError(self.name, f"lost the run {MOST_REBUILDS + 1} times in a row")

    def _rebuild(self) -> None:
        log.warning("The %s has lost the run; repeating its %d calls.", self.name, len(self._done))
        self.open()
        for path, body, kind in self._done:
            self._send("PUT", path, body, kind)

    def _send(self, method: str, path: str, body: JsonValue, kind: type[ReplyT]) -> ReplyT:
        """One exchange. Where the journal has it already, the operator must say the same again."""
        before = self._journal.answered(self.name, path)
        if before is not None and before.request != body:
            cause = f"the run now departs from its journal at {path}"
            mend = "Resume it with the same options and release, or start afresh"
            raise InputError(Problem(cause, mend, str(self._journal.path)))
        raw = self._connection.request(method, path, body)
        try:
            reply = self._checked(raw, path, kind)
            document = reply.model_dump(mode="json")
            if before is not None and not _alike(before.reply, document):
                raise OperatorError(
                    self.name,
                    "no longer gives the replies in the journal, so its data or options have changed. "
                    "Restore them to go on with this run, or start a new one",
                )
        except (OperatorError, _RunLost):
            self._connection.set_aside(raw)
            raise
        self._journal.write(
            Received(operator=self.name, path=path, status=raw.status, accepted=True, body=document)
        )
        return reply if before is None else kind.model_validate(before.reply)

    def _checked(self, raw: Reply, path: str, kind: type[ReplyT]) -> ReplyT:
        if raw.status == HTTPStatus.NOT_FOUND and path.startswith(f"{self.run_path}/"):
            raise _RunLost
        if raw.status >= HTTPStatus.MULTIPLE_CHOICES:
            raise RefusalError(self.name, f"refused the request with HTTP {raw.status}{_detail(raw)}", path)
        try:
            reply = kind.model_validate_json(raw.content)
        except ValidationError as error:
            first = error.errors()[0]
            fault: str | None = f"{'.'.join(map(str, first['loc'])) or 'body'}: {first['msg']}"
        else:
            fault = wrong_points(reply, self.points)
        if fault:
            raise OperatorError(self.name, f"sent a reply that cannot be used: {fault[:QUOTED_CHARACTERS]}")
        return reply


@contextmanager
def connect(name: str, endpoint: Endpoint, journal: Journal) -> Iterator[RemoteOperator]:
    """Open the journal's run at an operator, and close it afterwards; the journal can always rebuild it."""
    with Connection(name, endpoint, journal) as connection:
        operator = RemoteOperator(name, connection, journal)
        operator.open()
        try:
            yield operator
        finally:
            connection.tell("DELETE", operator.run_path)


def _detail(raw: Reply) -> str:
    """The explanation in a problem document, if the reply is one."""
    try:
        return f": {json.loads(raw.content)['detail']}"[:QUOTED_CHARACTERS]
    except (ValueError, TypeError, KeyError, RecursionError):
        return ""


def _alike(one: JsonValue, other: JsonValue) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_alike(one[key], other[key]) for key in one)
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=REPLAY_TOLERANCE, abs_tol=REPLAY_TOLERANCE)
    return one == other
