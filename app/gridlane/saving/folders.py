"""Where results go. One job at a time writes to a folder, and it replaces only what Gridlane wrote."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import JsonValue

from gridlane.saving.contents import FILES, PROGRESS_FILE
from gridlane.saving.documents import DATA_FILES
from gridlane.saving.ledger import LEDGER_FILE, Ledger, Provenance, digest
from gridlane_coordinator.transport.journal import JOURNAL_FILE, holds_rounds
from gridlane_shared.atomic import write_text
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.kinds import KINDS

LOCK_FILE = ".gridlane.lock"


class ResultsFolder:
    """A folder that this job alone may write to."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.ledger = Provenance(path).ledger

    def ours(self, names: Iterable[str]) -> dict[str, str]:
        """Those of these files that are here and that Gridlane wrote, each with its digest."""
        provenance = Provenance(self.path)
        return {name: proof for name in names if (proof := provenance.proof(name))}

    def require_ours(self, names: Iterable[str]) -> None:
        """Refuse if somebody else's file has one of these names."""
        present = [name for name in names if os.path.lexists(self.path / name)]
        ours = self.ours(present)
        cause = "results would replace this file, but Gridlane did not write it, or it has been changed since"
        mend = "Move or rename it, or choose another folder"
        if foreign := [Problem(cause, mend, str(self.path / name)) for name in present if name not in ours]:
            raise InputError(*foreign)

    def require_unused(self) -> None:
        """Refuse if there is an earlier result here, or the makings of one."""
        if earlier := self.ours(FILES):
            mend = "Choose another folder, or pass --force to replace it"
            raise self.refusal(f"it holds an earlier result ({next(iter(earlier))})", mend)
        begun = self.ours([JOURNAL_FILE, PROGRESS_FILE])
        mend = "Pass --resume to go on with it, --force to replace it, or choose another folder"
        if PROGRESS_FILE in begun:
            raise self.refusal("it holds the points of an unfinished sweep", mend)
        if JOURNAL_FILE in begun and holds_rounds(self.path / JOURNAL_FILE):
            raise self.refusal("it holds the journal of an unfinished run", mend)

    def result_to_keep(self) -> str | None:
        """The file of the result that is saved here, unless an unfinished job was told to replace it."""
        return None if self.ledger.unfinished else next(iter(self.ours(DATA_FILES.values())), None)

    def begin(self, job: Mapping[str, JsonValue]) -> None:
        """Note that a job with these options has started afresh."""
        for name in self.ours([PROGRESS_FILE]):
            self.remove(name)
        self._note(job=dict(job), unfinished=True)

    def replace_result(self, name: str, text: str, job: Mapping[str, JsonValue]) -> None:
        """Write a result's own file, and remove all that belonged to the one before."""
        plain_names = [own for own in self.ledger.files if Path(own).name == own]
        stale = self.ours(dict.fromkeys([*FILES, *plain_names]))
        self._note(files={own: (proof,) for own, proof in stale.items()})
        self.write({name: text})
        for own in stale.keys() - {name}:
            self.remove(own)
        self._note(files={name: self.ledger.files[name]}, job=dict(job), unfinished=False)

    def write(self, texts: Mapping[str, str]) -> None:
        """Write files. The ledger knows each before it is there, so that a crash leaves none in doubt."""
        self.require_ours(texts)
        old = self.ours(texts)
        new = {name: (digest(text.encode(errors="replace")),) for name, text in texts.items()}
        self._note(files=self.ledger.files | new | {name: (old[name], *new[name]) for name in old})
        for name, text in texts.items():
            write_text(self.path / name, text)
        if old:
            self._note(files=self.ledger.files | new)

    def remove(self, name: str) -> None:
        """Delete a file that is known to be ours."""
        try:
            (self.path / name).unlink(missing_ok=True)
        except OSError as error:
            cause = f"it belongs to an earlier result, and cannot be removed ({error.strerror})"
            mend = "Close it in other programs, or choose another folder"
            raise InputError(Problem(cause, mend, str(self.path / name))) from None

    def refusal(self, cause: str, mend: str) -> InputError:
        """An error about this folder."""
        return InputError(Problem(cause, mend, str(self.path)))

    def _note(self, **changes: object) -> None:
        self.ledger = Ledger.model_validate(dict(self.ledger) | changes)
        write_text(self.path / LEDGER_FILE, self.ledger.model_dump_json() + "\n")


@contextmanager
def locked(path: Path) -> Iterator[ResultsFolder]:
    """A folder, made if need be. The system frees its lock even if this process is killed."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        cause = f"the folder cannot be made ({getattr(error, 'strerror', error)})"
        raise InputError(Problem(cause, "Choose another", str(path))) from None
    lock = FileLock(path / LOCK_FILE, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        mend = "Wait for it to end, or choose another folder"
        raise InputError(Problem("another run is writing to this folder", mend, str(path))) from None
    except OSError:
        raise InputError(Problem("the folder cannot be written to", "Choose another", str(path))) from None
    try:
        yield ResultsFolder(path)
    finally:
        with suppress(OSError):  # Windows deletes no open file, and there the release does it
            (path / LOCK_FILE).unlink()
        lock.release()


@contextmanager
def claim(path: Path, names: Iterable[str], *, replacing: bool = False) -> Iterator[ResultsFolder]:
    """A folder where a job can later write these files. An earlier result is refused unless `replacing`."""
    if any(os.path.lexists(file) for kind in KINDS.values() for file in kind.files(path).values()):
        cause = "it holds a scenario, whose tables the results could replace"
        raise InputError(Problem(cause, "Choose another folder, such as one inside it", str(path)))
    with locked(path) as folder:
        folder.require_ours(names)
        if not replacing:
            folder.require_unused()
        yield folder


@contextmanager
def named_or_fresh(out: Path | None, stem: str | None) -> Iterator[Path | None]:
    """The folder that was named, or else a new one: the first of ``stem``, ``stem-2``, ... that is free.

    It is made at once, so that two commands never pick the same, and removed if nothing is put in it.
    """
    if out is not None or stem is None:
        yield out
        return
    for number in count(1):
        made = Path(stem if number == 1 else f"{stem}-{number}")
        try:
            made.mkdir()
            break
        except FileExistsError:
            continue
        except OSError as error:
            cause = f"the folder cannot be made ({error.strerror})"
            raise InputError(Problem(cause, "Name another with --out", str(made))) from None
    try:
        yield made
    finally:
        with suppress(OSError):
            made.rmdir()
