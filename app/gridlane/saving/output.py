"""Saving a result to a folder, reading it back, and drawing its report again."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from pydantic import JsonValue

from gridlane import report
from gridlane.results import Capacity, Comparison, Result, Saved, Sweep
from gridlane.saving import contents
from gridlane.saving.contents import PROGRESS_FILE, REPORT_FILE, names_of
from gridlane.saving.documents import (
    DATA_FILES,
    NAME_ANOTHER,
    RESULT_FILE,
    SWEEP_FILE,
    SavedT,
    document,
    json_text,
    read,
)
from gridlane.saving.folders import ResultsFolder, claim, locked
from gridlane.scenario import Folder
from gridlane_coordinator.transport.journal import JOURNAL_FILE
from gridlane_shared import currency
from gridlane_shared.errors import InputError, Problem


def save(result: Result | Comparison | Capacity, folder: Folder) -> Path:
    """Write the JSON file, the tables and the report, in that order. Returns the report's path.

    They replace an earlier result. A file that Gridlane did not write is never replaced or removed.
    """
    with locked(Path(folder)) as claimed:
        return write(result, claimed)


def save_sweep(sweep: Sweep, folder: Folder) -> Path:
    """Write ``sweep.json``, the tables and the report, as `save` does. Returns the report's path."""
    with locked(Path(folder)) as claimed:
        return write(sweep, claimed)


def write(saved: Saved, folder: ResultsFolder, job: Mapping[str, JsonValue] | None = None) -> Path:
    """Save into a folder that is locked already, with the options of the job that gave the result."""
    kind = next(kind for kind in DATA_FILES if isinstance(saved, kind))
    folder.require_ours(names_of(kind))
    folder.replace_result(DATA_FILES[kind], json_text(document(saved)), job or {})
    folder.write(contents.data_beside(saved))
    folder.write(contents.pages(saved))
    return folder.path / REPORT_FILE


@contextmanager
def destination(kind: type[Saved], out: Folder | None, *, force: bool) -> Iterator[ResultsFolder | None]:
    """The folder for a result that is yet to be worked out, if one is named. It is checked beforehand."""
    if out is None:
        yield None
        return
    with claim(Path(out), names_of(kind), replacing=force) as folder:
        yield folder


def read_result(folder: Folder) -> Result:
    """The run that was saved in a folder."""
    return read(Result, Path(folder))


def read_sweep(folder: Folder) -> Sweep:
    """The sweep that was saved in a folder."""
    return read(Sweep, Path(folder))


def read_comparison(folder: Folder) -> Comparison:
    """The comparison that was saved in a folder."""
    return read(Comparison, Path(folder))


def read_capacity(folder: Folder) -> Capacity:
    """The capacity study that was saved in a folder."""
    return read(Capacity, Path(folder))


def redraw(folder: Folder) -> Path:
    """Draw the report of a saved result, or of a folder whose subfolders hold results."""
    path = Path(folder)
    names = _names_in(path)
    kind = next((kind for kind, name in DATA_FILES.items() if name in names), None)
    pages = contents.pages(read(kind, path)) if kind else pages_below(path)
    with locked(path) as claimed:
        claimed.write(pages)
    return path / REPORT_FILE


def pages_below(path: Path) -> dict[str, str]:
    """The page for all the results that are saved one folder down."""
    runs, sweeps = _below(Result, path), _below(Sweep, path)
    comparisons, capacities = _below(Comparison, path), _below(Capacity, path)
    if everything := [*runs.values(), *sweeps.values(), *comparisons.values(), *capacities.values()]:
        with currency.using(*everything):
            return {REPORT_FILE: report.folder_page(runs, sweeps, comparisons, capacities)}
    if _names_in(path) & {JOURNAL_FILE, PROGRESS_FILE}:
        raise InputError(Problem("this run did not finish", "Go on with it using --resume", str(path)))
    cause = f"there is no {RESULT_FILE} or {SWEEP_FILE} here or one folder down, nor any other result"
    raise InputError(Problem(cause, NAME_ANOTHER, str(path)))


def _below(kind: type[SavedT], path: Path) -> dict[str, SavedT]:
    return {file.parent.name: read(kind, file.parent) for file in sorted(path.glob(f"*/{DATA_FILES[kind]}"))}


def _names_in(folder: Path) -> set[str]:
    try:
        return {path.name for path in folder.iterdir()}
    except NotADirectoryError:
        raise InputError(Problem("this is a file", "Name the folder that holds it", str(folder))) from None
    except OSError as error:
        cause = f"the folder cannot be read ({error.strerror})"
        raise InputError(Problem(cause, NAME_ANOTHER, str(folder))) from None
