"""The record of every message sent and received, from which a run can be taken up again.

Each line is a JSON object with ``format`` and ``event``. A ``start`` line has the run's id and settings.
A ``sent`` or ``received`` line has the operator, the path and the body; ``received`` also has the status.
"""

import os
import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, BinaryIO, Literal, Self

from pydantic import Field, JsonValue, TypeAdapter, ValidationError

from gridlane_coordinator.settings import Settings
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.records import Record
from gridlane_shared.wire import RUN_ID_PATTERN

JOURNAL_FILE = "journal.jsonl"


class Start(Record):
    """The coordinator began the run, or took it up again."""

    format: Literal[1] = 1
    event: Literal["start"] = "start"
    run: str = Field(pattern=RUN_ID_PATTERN)
    settings: Settings


class Sent(Record):
    """A request, written down before it leaves."""

    format: Literal[1] = 1
    event: Literal["sent"] = "sent"
    operator: str
    method: str
    path: str
    body: JsonValue


class Received(Record):
    """A reply. The run builds on those that are `accepted`; the others are kept as text."""

    format: Literal[1] = 1
    event: Literal["received"] = "received"
    operator: str
    path: str
    status: int
    accepted: bool
    body: JsonValue


@dataclass(frozen=True)
class Answered:
    """A request with the first reply to it that was accepted."""

    request: JsonValue
    reply: JsonValue


Entry = Start | Sent | Received
_ENTRY: TypeAdapter[Entry] = TypeAdapter(Annotated[Entry, Field(discriminator="event")])


def read_journal(path: Path) -> list[Entry]:
    """The whole lines of a journal. A last line that a crash tore is left out."""
    try:
        lines = path.read_bytes().split(b"\n")[:-1]
    except OSError as error:
        cause = f"there is no journal to resume from ({error.strerror})"
        raise InputError(Problem(cause, "Start the run afresh", str(path))) from None
    entries = []
    for number, line in enumerate(lines, 1):
        try:
            entries.append(_ENTRY.validate_json(line))
        except ValidationError as error:
            if any(fault["loc"][-1:] == ("format",) for fault in error.errors()):
                cause, mend = "the journal has a format that this release does not know", "Upgrade Gridlane"
            elif number == len(lines):
                break
            else:
                cause, mend = "the journal is damaged", "Delete this line and all after it, or start afresh"
            raise InputError(Problem(cause, mend, str(path), f"line {number}")) from None
    return entries


def journaled_settings(path: Path) -> Settings | None:
    """The settings with which the run in a journal was last started, if that line was written."""
    starts = [entry for entry in read_journal(path) if isinstance(entry, Start)]
    return starts[-1].settings if starts else None


def holds_rounds(path: Path) -> bool:
    """Whether there is a journal here that got as far as a round, and so is worth keeping."""
    try:
        return any(isinstance(entry, Sent) and "/rounds/" in entry.path for entry in read_journal(path))
    except InputError:
        return path.exists()


class Journal:
    """An open journal. Without a path it only remembers, which is enough to rebuild an operator."""

    def __init__(self, settings: Settings, path: Path | None = None, *, resume: bool = False) -> None:
        self.path = path
        self.run = secrets.token_hex(12)
        self._sent: dict[tuple[str, str], JsonValue] = {}
        self._answered: dict[tuple[str, str], Answered] = {}
        self._file: BinaryIO | None = None
        if path is not None:
            self._open(path, resume)
        self.write(Start(run=self.run, settings=settings))

    def write(self, entry: Entry) -> None:
        """Append a line. It reaches the operating system at once, so killing the process cannot lose it."""
        self._remember(entry)
        if self._file is not None:
            try:
                self._file.write(entry.model_dump_json().encode() + b"\n")
                self._file.flush()
            except OSError as error:
                raise self._unwritable(error) from None

    def answered(self, operator: str, path: str) -> Answered | None:
        """What an operator replied at this path before, if it did."""
        return self._answered.get((operator, path))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        if self._file is not None:
            os.fsync(self._file.fileno())
            self._file.close()

    def _open(self, path: Path, resume: bool) -> None:
        entries = read_journal(path) if resume else []
        for entry in entries:
            self._remember(entry)
        try:
            self._file = path.open("r+b" if resume else "wb")
            for _ in entries:
                self._file.readline()
            self._file.truncate(self._file.tell())
        except OSError as error:
            raise self._unwritable(error) from None

    def _remember(self, entry: Entry) -> None:
        if isinstance(entry, Start):
            self.run = entry.run
            return
        key = (entry.operator, entry.path)
        if isinstance(entry, Sent):
            self._sent[key] = entry.body
        elif entry.accepted:
            self._answered.setdefault(key, Answered(self._sent.get(key), entry.body))

    def _unwritable(self, error: OSError) -> InputError:
        cause = f"the journal cannot be written ({error.strerror})"
        return InputError(Problem(cause, "Make room, or choose another folder", str(self.path)))
