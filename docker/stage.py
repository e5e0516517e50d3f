"""The set-up container: it makes tokens once, and copies each operator's files into its own volume.

Its arguments are the folder above the mounts, and the operators' services besides ``itso`` and ``ipso``.
"""

import os
import posixpath
import secrets
import shutil
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path

from named_files import named_files

from gridlane_coordinator.transport.endpoints import token_variable
from gridlane_dso.files.forms import FeedersFile
from gridlane_ipso.files.forms import GridFile
from gridlane_itso.files.forms import RoadsFile
from gridlane_shared import atomic
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.kinds import KINDS, Kind

FORMS = {"itso": RoadsFile, "dso": FeedersFile, "ipso": GridFile}
LEVELS = 2
"""``source/n`` is the folder n levels above the scenario, and a volume keeps it that far below its top."""
HOME = Path("files/scenario")
OWN_FILE = Path("files/operator.txt")
"""Holds the name of the file to serve. A service whose volume lacks it is not needed, and sleeps."""
BUNDLED = ("day", "town")
"""The demo's further scenarios, whose services have names such as ``itso-day``."""


def make_tokens(tokens: Path, service: str) -> None:
    """Give an operator a peer and an owner token, and the coordinator the peer token."""
    for role in ("peer", "owner"):
        if not (tokens / service / role).exists():
            atomic.write_text(tokens / service / role, secrets.token_urlsafe(32) + "\n")
    atomic.write_text(tokens / "coordinator" / service, (tokens / service / "peer").read_text())


def stage_scenario(root: Path, source: Path, services: Sequence[str]) -> dict[str, tuple[Kind, str]]:
    """Hand out a scenario's files, and say which operator each service has got: its kind and name."""
    locate = partial(_locate, source)
    operators: dict[str, tuple[Kind, str]] = {}
    taken: frozenset[str] = frozenset()
    for kind in KINDS.values():
        files = kind.files(locate("."))
        own = [service for service in dict.fromkeys(services) if service.partition("-")[0] == kind.name]
        if len(files) > len(own):
            cause = f"it has {len(files)} {kind.noun}{'s' * (len(files) > 1)}, and room for {len(own)}"
            mend = "Write a compose file for it with `gridlane compose FOLDER`"
            raise InputError(Problem(cause, mend, where="GRIDLANE_SCENARIO"))
        for service, (name, file) in zip(own, files.items(), strict=False):
            needed = named_files(FORMS[kind.name], file.name, locate, taken)
            _fill(root, service, source, file.name, needed)
            operators[service], taken = (kind, name), taken | needed
    return operators


def _fill(root: Path, service: str, source: Path, own_file: str, files: Collection[str]) -> None:
    volume = root / "stage" / service
    for written in sorted(files):
        _copy(source, written, volume)
    (volume / OWN_FILE).write_text(own_file, encoding="utf-8")
    make_tokens(root / "tokens", service)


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


def _instruct_coordinator(folder: Path, operators: Mapping[str, tuple[Kind, str]]) -> None:
    """Write where the operators are and where their tokens lie, one argument or variable on each line."""
    arguments, variables = [], []
    for host, (kind, name) in operators.items():
        word = host.partition("-")[2]
        flag, prefix = (f"--{word}-", f"GRIDLANE_{word.upper()}") if word in BUNDLED else ("--", "GRIDLANE")
        arguments.append(f"{flag}{kind.name}={name}{'=' * bool(name)}http://{host}:8000")
        variables.append(f"{token_variable(kind, name, prefix)}_FILE=/run/tokens/{host}")
    _write_lines(folder / "arguments", arguments)
    _write_lines(folder / "variables", variables)


def _write_lines(path: Path, lines: Iterable[str]) -> None:
    atomic.write_text(path, "".join(f"{line}\n" for line in lines))


def main(root: Path, services: Sequence[str]) -> None:
    """Set up the volumes that are mounted below `root`. By default the bundled day and town come too."""
    os.umask(0)  # the mounts keep the sides apart; a later set-up may run as another user
    for old in list((root / "stage").glob("*/*")):
        shutil.rmtree(old)
    try:
        operators = stage_scenario(root, root / "source", ["itso", "ipso", *services])
        for word in () if os.environ.get("GRIDLANE_SCENARIO") else BUNDLED:
            operators |= stage_scenario(root, root / word, [f"{kind}-{word}" for kind in KINDS])
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    _instruct_coordinator(root / "tokens" / "coordinator", operators)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
