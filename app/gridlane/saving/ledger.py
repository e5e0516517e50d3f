"""Telling the files that Gridlane wrote from everybody else's.

A results folder has a hidden ledger with a digest of each file. A folder without one, as release 1 saved
it, is judged by content: a table is ours if it holds just what the result beside it gives.
"""

import csv
import hashlib
import io
import json
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, JsonValue, ValidationError

from gridlane.saving.contents import PROGRESS_FILE, data_beside
from gridlane.saving.documents import DATA_FILES, json_text, read
from gridlane_coordinator.transport.journal import JOURNAL_FILE
from gridlane_shared.errors import InputError
from gridlane_shared.records import Record

LEDGER_FILE = ".gridlane.json"

_OPENING_EVENTS = {JOURNAL_FILE: "start", PROGRESS_FILE: "sweep"}
"""Files that grow line by line have no lasting digest, and are known by their first line."""


class Ledger(Record):
    """What Gridlane did in a folder."""

    format: Literal[1] = 1
    files: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    """The SHA-256 of each file. While one is being replaced, those of the old and the new text."""
    job: dict[str, JsonValue] = Field(default_factory=dict)
    """The options of the latest run or sweep, which resuming must not change."""
    unfinished: bool = False
    """Whether that job has yet to save. Any result in the folder is then one that it was told to replace."""


def digest(content: bytes) -> str:
    """What the ledger knows a file by."""
    return hashlib.sha256(content).hexdigest()


class Provenance:
    """Who wrote the files that a folder holds now."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.ledger = Ledger()
        with suppress(OSError, ValidationError):
            self.ledger = Ledger.model_validate_json((folder / LEDGER_FILE).read_bytes())
        present = {name: self._content(name) for name in DATA_FILES.values()}
        unlisted = [name for name, text in present.items() if text and not self._listed(name, text)]
        if self.ledger.files and unlisted and self._regenerated.keys() & set(unlisted):
            self.ledger = Ledger()  # a release that keeps no ledger has saved here since

    def proof(self, name: str) -> str | None:
        """The file's digest if Gridlane wrote it, and nothing if that cannot be shown."""
        content = self._content(name)
        if content is None:
            return None
        return digest(content) if self._listed(name, content) or self._recognised(name, content) else None

    def _content(self, name: str) -> bytes | None:
        """Gridlane makes no links, so one is somebody else's whatever it leads to."""
        path = self._folder / name
        with suppress(OSError):
            if path.is_file() and not path.is_symlink():
                with path.open("rb") as file:
                    return file.readline() if name in _OPENING_EVENTS else file.read()
        return None

    def _listed(self, name: str, content: bytes) -> bool:
        return digest(content) in self.ledger.files.get(name, ())

    def _recognised(self, name: str, content: bytes) -> bool:
        if name in _OPENING_EVENTS:
            opening = f'{{"format":1,"event":"{_OPENING_EVENTS[name]}"'.encode()
            return content[: len(opening)].replace(b'"format":2', b'"format":1') == opening[: len(content)]
        if name.endswith(".html"):
            drawn = b"Drawn by Gridlane " in content and content.rstrip().endswith(b"</html>")
            return drawn and name not in self.ledger.files
        if name not in self._regenerated:
            return False
        if name in DATA_FILES.values():
            return True
        parse = _columns if name.endswith(".csv") else json.loads
        try:
            return _within(parse(content.decode()), parse(self._regenerated[name]))
        except (ValueError, RecursionError, csv.Error):
            return False

    @cached_property
    def _regenerated(self) -> dict[str, str]:
        """The files that belong to each result here whose own file is just as Gridlane writes one."""
        files: dict[str, str] = {}
        for kind, name in DATA_FILES.items():
            with suppress(InputError):
                saved, content = read(kind, self._folder), self._content(name)
                if content and json_text(json.loads(content)).encode() == content:
                    files |= {name: "", **data_beside(saved)}
        return files


def _columns(text: str) -> dict[str, list[str]]:
    headers, *rows = csv.reader(io.StringIO(text.removeprefix("\ufeff"), newline=""))
    if len(set(headers)) < len(headers) or not text.startswith("\ufeff"):
        raise ValueError("Gridlane writes no such table")
    return {header: cells for header, *cells in zip(headers, *rows, strict=True)}


def _within(found: Any, known: Any) -> bool:
    """Whether both are equal, but for columns and keys that only a later release writes."""
    if isinstance(found, dict) and isinstance(known, dict):
        return bool(found) and all(key in known and _within(found[key], known[key]) for key in found)
    if isinstance(found, list) and isinstance(known, list):
        return len(found) == len(known) and all(map(_within, found, known))
    return bool(found == known)
