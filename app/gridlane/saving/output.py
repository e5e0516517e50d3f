"""A results folder: saving a run or a sweep, reading it back, and drawing its report again."""

import json
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from gridlane import report
from gridlane.results import Result, Sweep
from gridlane.saving import tables
from gridlane_coordinator.transport.journal import JOURNAL_FILE
from gridlane_itso.view.geography import geojson
from gridlane_shared.atomic import write_text
from gridlane_shared.errors import InputError, Problem

FORMAT = 1
RESULT_FILE = "result.json"
SWEEP_FILE = "sweep.json"
REPORT_FILE = "report.html"
FILES = (
    RESULT_FILE,
    SWEEP_FILE,
    REPORT_FILE,
    *(f"{name}.csv" for name in (*tables.NAMES, *tables.NAMES_OF_SWEEP)),
    "links.geojson",
    "stations.geojson",
)
"""Every file that a save may write. A save replaces or removes each of them, and touches no other."""

_RESTORE = "Restore it, or run the scenario again"
_NAME_ANOTHER = "Name a folder that was written with --out"

Folder = str | PathLike[str]
SavedT = TypeVar("SavedT", Result, Sweep)


def document(result: Result | Sweep) -> dict[str, Any]:
    """What the JSON file holds. A run against URLs has no key for what only the operators know."""
    private = ("costs", "roads", "grid") if isinstance(result, Result) else ()
    return result.model_dump(mode="json", exclude={key for key in private if getattr(result, key) is None})


def save(result: Result, folder: Folder) -> Path:
    """Write ``result.json``, the tables and the report, in that order. Returns the report's path."""
    path = Path(folder)
    _save_data(result, path / RESULT_FILE)
    for name, text in (geojson(result.roads) if result.roads else {}).items():
        write_text(path / f"{name}.geojson", text)
    return _draw(path, report.run_page(result))


def save_sweep(sweep: Sweep, folder: Folder) -> Path:
    """Write ``sweep.json``, the tables and the report, in that order. Returns the report's path."""
    path = Path(folder)
    _save_data(sweep, path / SWEEP_FILE)
    return _draw(path, report.sweep_page(sweep))


def read_result(folder: Folder) -> Result:
    """The run that was saved in a folder."""
    file = Path(folder) / RESULT_FILE
    result = _read(Result, file)
    if roads := result.roads:
        used = {node for link in roads.links for node in (link.tail, link.head)}
        used.update((station.node for station in roads.stations), *(route.nodes for route in roads.routes))
        if unlisted := used - {node.name for node in roads.nodes}:
            cause = f'the file is damaged: it does not list the node "{min(unlisted)}"'
            raise InputError(Problem(cause, _RESTORE, str(file), "roads.nodes"))
    return result


def read_sweep(folder: Folder) -> Sweep:
    """The sweep that was saved in a folder."""
    return _read(Sweep, Path(folder) / SWEEP_FILE)


def redraw(folder: Folder) -> Path:
    """Draw the report of a run, of a sweep, or of a folder whose subfolders are runs and sweeps."""
    path = Path(folder)
    names = _names_in(path)
    if RESULT_FILE in names:
        return _draw(path, report.run_page(read_result(path)))
    if SWEEP_FILE in names:
        return _draw(path, report.sweep_page(read_sweep(path)))
    runs = {file.parent.name: read_result(file.parent) for file in sorted(path.glob(f"*/{RESULT_FILE}"))}
    sweeps = {file.parent.name: read_sweep(file.parent) for file in sorted(path.glob(f"*/{SWEEP_FILE}"))}
    if runs or sweeps:
        return _draw(path, report.folder_page(runs, sweeps))
    if JOURNAL_FILE in names:
        raise InputError(Problem("this run did not finish", "Go on with it using --resume", str(path)))
    cause = f"there is no {RESULT_FILE} or {SWEEP_FILE} here or one folder down"
    raise InputError(Problem(cause, _NAME_ANOTHER, str(path)))


def _save_data(result: Result | Sweep, file: Path) -> None:
    write_text(file, json.dumps(document(result), ensure_ascii=False, allow_nan=False) + "\n")
    for stale in (file.with_name(name) for name in FILES if name != file.name):
        try:
            stale.unlink(missing_ok=True)
        except OSError as error:
            cause = f"it stands where results go, and cannot be removed ({error.strerror})"
            raise InputError(Problem(cause, "Move it, or choose another folder", str(stale))) from None
    for name, table in tables.tables(result).items():
        write_text(file.with_name(f"{name}.csv"), table.csv())


def _draw(folder: Path, html: str) -> Path:
    write_text(folder / REPORT_FILE, html)
    return folder / REPORT_FILE


def _names_in(folder: Path) -> set[str]:
    try:
        return {path.name for path in folder.iterdir()}
    except NotADirectoryError:
        raise InputError(Problem("this is a file", "Name the folder that holds it", str(folder))) from None
    except OSError as error:
        cause = f"the folder cannot be read ({error.strerror})"
        raise InputError(Problem(cause, _NAME_ANOTHER, str(folder))) from None


def _read(kind: type[SavedT], file: Path) -> SavedT:
    def refusal(cause: str, mend: str = _RESTORE, where: str = "") -> InputError:
        return InputError(Problem(cause, mend, str(file), where))

    try:
        content = json.loads(file.read_bytes())
    except OSError as error:
        cause = f"the file cannot be read ({error.strerror})"
        raise refusal(cause, _NAME_ANOTHER) from None
    except json.JSONDecodeError as error:
        raise refusal(f"the file is damaged: {error.msg}", where=f"line {error.lineno}") from None
    except (ValueError, RecursionError):
        raise refusal("the file is damaged: it is not JSON text") from None
    version = content.get("format") if isinstance(content, dict) else None
    if not isinstance(version, int):
        raise refusal("the file has no format number, so Gridlane did not write it")
    if version > FORMAT:
        raise refusal(f"the file has format {version}, and this release reads {FORMAT}", "Upgrade Gridlane")
    try:
        return kind.model_validate(content)
    except ValidationError as error:
        fault = error.errors()[0]
        key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in fault["loc"])
        raise refusal(f"the file is damaged: {fault['msg'].lower()}", where=key.lstrip(".")) from None
