"""Where results go. An earlier run's folder is never overwritten unasked."""

import os
from itertools import count
from pathlib import Path

from gridlane_coordinator.transport.journal import JOURNAL_FILE, holds_rounds
from gridlane_shared.errors import InputError, Problem


def claim(folder: Path, *, force: bool = False) -> None:
    """Make sure that results can be written to a folder without replacing any."""
    from gridlane.saving.output import FILES

    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = f"the folder cannot be made ({error.strerror})"
        raise InputError(Problem(cause, "Choose another", str(folder))) from None
    if not os.access(folder, os.W_OK):
        raise InputError(Problem("the folder cannot be written to", "Choose another", str(folder)))
    if (folder / "roads.toml").exists() or (folder / "grid.toml").exists():
        cause = "it holds a scenario, whose tables the results could replace"
        raise InputError(Problem(cause, "Choose another folder, such as one inside it", str(folder)))
    if force:
        return
    earlier = [name for name in FILES if (folder / name).exists()]
    if earlier:
        mend = "Choose another folder, or pass --force to replace it"
        raise InputError(Problem(f"it holds an earlier result ({earlier[0]})", mend, str(folder)))
    if holds_rounds(folder / JOURNAL_FILE):
        mend = "Pass --resume to go on with it, --force to replace it, or choose another folder"
        raise InputError(Problem("it holds the journal of an unfinished run", mend, str(folder)))


def fresh(stem: str) -> Path:
    """The first of ``stem``, ``stem-2``, ... that is not in the current folder yet."""
    names = (Path(stem if number == 1 else f"{stem}-{number}") for number in count(1))
    return next(name for name in names if not name.exists())
