"""The record of every message sent and received, from which a run can be taken up again.

Each line is a JSON object with ``format`` and ``event``. A ``start`` line has the run's id and settings.
A ``sent`` or ``received`` line has the operator, the path and the body; ``received`` also has the status.
"""

import os
import re
import secrets
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import SpooledTemporaryFile, gettempdir
from typing import IO, Annotated, Any, Literal, Self

from pydantic import Field, JsonValue, TypeAdapter, ValidationError
from pydantic_core import from_json

from gridlane_coordinator.settings import Settings
from gridlane_shared import __version__
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.records import Record
from gridlane_shared.wire import RUN_ID_PATTERN

JOURNAL_FILE = "journal.jsonl"
IN_MEMORY_BYTES = 16 * 2**20
"""A journal without a path moves to a temporary file at this size."""

_CALL_PATH = re.compile(r"/runs/([^/]+)/rounds/([0-9]+)/")


class Start(Record):
    """The coordinator began the run, or took it up again."""

    format: Literal[1] = 1
    event: Literal["start"] = "start"
    run: str = Field(pattern=RUN_ID_PATTERN)
    settings: Settings
    release: str | None = None
    """The version of Gridlane that wrote the lines which follow."""


class Sent(Record):
    """A request, written down before it leaves."""

    format: Literal[1] = 1
    event: Literal["sent"] = "sent"
    operator: str
    method: str
    path: str
    body: Any


class Received(Record):
    """A reply. The run builds on those that are `accepted`; the others are kept as text."""

    format: Literal[1] = 1
    event: Literal["received"] = "received"
    operator: str
    path: str
    status: int
    accepted: bool
    body: Any


@dataclass(frozen=True)
class Answered:
    """A request with the first reply to it that was accepted."""

    request: JsonValue
    reply: JsonValue


Entry = Start | Sent | Received
_ENTRY: TypeAdapter[Entry] = TypeAdapter(Annotated[Entry, Field(discriminator="event")])


def new_run_id() -> str:
    """An id that no other run has."""
    return secrets.token_hex(12)


def read_journal(path: Path) -> list[Entry]:
    """The whole lines of a journal. A last line that a crash tore is left out."""
    return [entry for entry, _ in _lines(path)]


def holds_rounds(path: Path) -> bool:
    """Whether there is a journal here that got as far as a round, and so is worth keeping."""
    try:
        return any(isinstance(entry, Sent) and "/rounds/" in entry.path for entry, _ in _lines(path))
    except InputError:
        return path.exists()


def _lines(path: Path) -> Iterator[tuple[Entry, int]]:
    """Each entry with its length in bytes, one at a time: a week's journal may not fit in memory."""
    try:
        file = path.open("rb")
    except OSError as error:
        cause = f"there is no journal to resume from ({error.strerror})"
        raise InputError(Problem(cause, "Start the run afresh", str(path))) from None
    with file:
        for number, line in enumerate(file, 1):
            if not line.endswith(b"\n"):
                return
            try:
                entry = _ENTRY.validate_json(line)
            except ValidationError as error:
                if any(fault["loc"][-1:] == ("format",) for fault in error.errors()):
                    cause = "the journal has a format that this release does not know"
                    mend = "Upgrade Gridlane"
                elif not file.readline().endswith(b"\n"):
                    return
                else:
                    cause = "the journal is damaged"
                    mend = "Delete this line and all after it, or start afresh"
                raise InputError(Problem(cause, mend, str(path), f"line {number}")) from None
            yield entry, len(line)


class Journal:
    """An open journal. It remembers where each message stands, and reads it back when it is needed.

    Without a path it lasts only for the run, which is enough to rebuild an operator. Threads may share it.
    """

    def __init__(self, settings: Settings, path: Path | None = None, *, resume: bool = False) -> None:
        self.path = path
        self.run = new_run_id()
        self.resumed = resume
        self.of_this_release = True
        """Whether no other version of Gridlane has had a part in the run."""
        self._lock = threading.Lock()
        self._size = 0
        self._sent: dict[tuple[str, str], int] = {}
        self._answered: dict[tuple[str, str], tuple[int | None, int]] = {}
        self._calls: dict[tuple[str, str], list[tuple[int, str]]] = {}
        self._file = self._open(resume)
        self.write(Start(run=self.run, settings=settings, release=__version__))

    def write(self, entry: Entry) -> None:
        """Append a line. It reaches the operating system at once, so killing the process cannot lose it."""
        line = entry.model_dump_json().encode() + b"\n"
        with self._lock:
            try:
                self._file.seek(self._size)
                self._file.write(line)
                self._file.flush()
            except OSError as error:
                raise self._unwritable(error) from None
            self._remember(entry, len(line))

    def begin_again(self, settings: Settings) -> None:
        """Go on under a new run id, which no earlier message binds."""
        self.write(Start(run=new_run_id(), settings=settings, release=__version__))

    def answered(self, operator: str, path: str) -> Answered | None:
        """What an operator replied at this path before, if it did."""
        places = self._answered.get((operator, path))
        return None if places is None else Answered(*map(self._body_at, places))

    def calls(self, operator: str, run: str) -> Sequence[tuple[int, str]]:
        """The round and the path of each call that an operator has answered in a run, in order."""
        return self._calls.get((operator, run), ())

    @property
    def operators(self) -> set[str]:
        """The names of all that have answered."""
        return {operator for operator, _ in self._answered}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        with self._lock, self._file:
            if self.path is not None:
                os.fsync(self._file.fileno())

    def _open(self, resume: bool) -> IO[bytes]:
        if self.path is None:
            return SpooledTemporaryFile(IN_MEMORY_BYTES)
        for entry, length in _lines(self.path) if resume else ():
            self._remember(entry, length)
        try:
            file = self.path.open("r+b" if resume else "w+b")
            file.truncate(self._size)
        except OSError as error:
            raise self._unwritable(error) from None
        return file

    def _remember(self, entry: Entry, length: int) -> None:
        place, self._size = self._size, self._size + length
        if isinstance(entry, Start):
            same_so_far = self.of_this_release or entry.run != self.run
            self.run, self.of_this_release = entry.run, same_so_far and entry.release == __version__
            return
        key = (entry.operator, entry.path)
        if isinstance(entry, Sent):
            self._sent[key] = place
        elif entry.accepted and key not in self._answered:
            self._answered[key] = self._sent.get(key), place
            if call := _CALL_PATH.search(entry.path):
                self._calls.setdefault((entry.operator, call[1]), []).append((int(call[2]), entry.path))

    def _body_at(self, place: int | None) -> JsonValue:
        if place is None:
            return None
        with self._lock:
            self._file.seek(place)
            body: JsonValue = from_json(self._file.readline())["body"]
        return body

    def _unwritable(self, error: OSError) -> InputError:
        cause = f"the journal cannot be written ({error.strerror})"
        return InputError(
            Problem(cause, "Make room, or choose another folder", str(self.path or gettempdir()))
        )
