"""The set-up container: it makes tokens once, and copies each operator's files into its own volume."""

import os
import posixpath
import secrets
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from gridlane_itso.files import gmns
from gridlane_shared import atomic
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.toml import read_toml

SCENARIO_FILES = {"itso": "roads.toml", "ipso": "grid.toml"}
FILE_KEYS = ("case", "points", "stations", "tntp", "trips", "nodes")

LEVELS = 2
"""``source/n`` is the folder n levels above the scenario, and a volume keeps it that far below its top."""
HOME = Path("files/scenario")


def make_tokens(tokens: Path) -> None:
    """Give each operator a peer and an owner token, and the coordinator both peer tokens."""
    for side in SCENARIO_FILES:
        for role in ("peer", "owner"):
            if not (tokens / side / role).exists():
                atomic.write_text(tokens / side / role, secrets.token_urlsafe(32) + "\n")
        atomic.write_text(tokens / "coordinator" / side, (tokens / side / "peer").read_text())


def stage(source: Path, name: str, volume: Path) -> None:
    """Fill a volume with a scenario file and the files that it names, and with nothing else."""
    for old in volume.iterdir():
        shutil.rmtree(old)
    _copy(source, name, volume)
    for written in _named_files(source, name):
        _copy(source, written, volume)


def _named_files(source: Path, name: str) -> Iterator[str]:
    document = read_toml(_locate(source, name), Findings(name))
    for table in (document, document.get("network")):
        if not isinstance(table, dict):
            continue
        paths = {key: value.replace("\\", "/") for key, value in table.items() if isinstance(value, str)}
        yield from (paths[key] for key in FILE_KEYS if key in paths)
        if folder := paths.get("gmns"):
            # Only the tables: the folder may be the scenario's own, with the grid's files in it.
            folder = posixpath.dirname(folder) if folder.casefold().endswith(".csv") else folder
            found = (gmns.find_table(_locate(source, folder), stem) for stem in gmns.TABLES)
            yield from (posixpath.join(folder, path.name) for path in found if os.path.lexists(path))


def _locate(source: Path, written: str) -> Path:
    parts = Path(posixpath.normpath(written)).parts
    up = parts.count("..")
    if up > LEVELS or posixpath.isabs(written) or ":" in written[:2]:
        cause = f"the containers see only relative paths that go at most {LEVELS} folders up"
        raise InputError(Problem(cause, "Copy it into the scenario's folder, and name it there", written))
    return source.joinpath(str(up), *parts[up:])


def _copy(source: Path, written: str, volume: Path) -> None:
    original, copy = _locate(source, written), volume / HOME / written
    try:
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(original, copy)
    except OSError as error:
        mend = "Check GRIDLANE_SCENARIO and the path. A link must not lead out of the scenario's folder"
        if isinstance(error, PermissionError):
            mend = "Let the set-up read it as you: export GRIDLANE_SETUP_USER=$(id -u)"
        raise InputError(Problem(f"the file cannot be copied ({error.strerror})", mend, written)) from None


def main(root: Path) -> None:
    """Set up the volumes that are mounted below `root`."""
    os.umask(0)  # the mounts keep the sides apart; a later set-up may run as another user
    try:
        make_tokens(root / "tokens")
        for side, name in SCENARIO_FILES.items():
            stage(root / "source", name, root / "stage" / side)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
