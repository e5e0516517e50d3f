"""The set-up container: it makes tokens once, and copies each operator's files into its own volume.

Its arguments are the folder above the mounts, and the services for further road operators.
"""

import os
import posixpath
import secrets
import shutil
import sys
from collections.abc import Collection, Iterable, Sequence
from functools import partial
from pathlib import Path

from named_files import named_files

from gridlane.scenario import road_files
from gridlane_coordinator.transport.endpoints import token_variable
from gridlane_ipso.files.forms import GridFile
from gridlane_itso.files.forms import RoadsFile
from gridlane_shared import atomic
from gridlane_shared.errors import InputError, Problem

LEVELS = 2
"""``source/n`` is the folder n levels above the scenario, and a volume keeps it that far below its top."""
HOME = Path("files/scenario")
OWN_FILE = Path("files/operator.txt")
"""Holds the name of the file to serve. A service whose volume lacks it is not needed, and sleeps."""


def make_tokens(tokens: Path, service: str) -> None:
    """Give an operator a peer and an owner token, and the coordinator the peer token."""
    for role in ("peer", "owner"):
        if not (tokens / service / role).exists():
            atomic.write_text(tokens / service / role, secrets.token_urlsafe(32) + "\n")
    atomic.write_text(tokens / "coordinator" / service, (tokens / service / "peer").read_text())


def stage_scenario(
    root: Path, source: Path, road_services: Sequence[str], grid_service: str
) -> dict[str, str]:
    """Hand out a scenario's files, and say which service each road operator has got."""
    locate = partial(_locate, source)
    roads = road_files(locate("."))
    if len(roads) > len(road_services):
        cause = f"it has {len(roads)} road operators, and there are services for {len(road_services)}"
        mend = "Add services as docs/deployment.md shows, or use `gridlane run`"
        raise InputError(Problem(cause, mend, where="GRIDLANE_SCENARIO"))
    services = dict(zip(roads, road_services, strict=False))
    files = {name: named_files(RoadsFile, file.name, locate) for name, file in roads.items()}
    for name, service in services.items():
        _fill(root, service, source, roads[name].name, files[name])
    grid_files = named_files(GridFile, "grid.toml", locate, frozenset().union(*files.values()))
    _fill(root, grid_service, source, "grid.toml", grid_files)
    return services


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


def _instruct_coordinator(folder: Path, services: dict[str, str], *, with_day: bool) -> None:
    """Write where the operators are and where their tokens lie, one argument or variable on each line."""
    arguments = [f"--itso={name}{'=' * bool(name)}http://{host}:8000" for name, host in services.items()]
    arguments.append("--ipso=http://ipso:8000")
    variables = {token_variable("GRIDLANE_ITSO", name): service for name, service in services.items()}
    if with_day:
        arguments += ["--day-itso=http://itso-day:8000", "--day-ipso=http://ipso-day:8000"]
        variables |= {"GRIDLANE_DAY_ITSO_TOKEN": "itso-day", "GRIDLANE_DAY_IPSO_TOKEN": "ipso-day"}
    _write_lines(folder / "arguments", arguments)
    _write_lines(folder / "variables", (f"{key}_FILE=/run/tokens/{host}" for key, host in variables.items()))


def _write_lines(path: Path, lines: Iterable[str]) -> None:
    atomic.write_text(path, "".join(f"{line}\n" for line in lines))


def main(root: Path, further_services: Sequence[str]) -> None:
    """Set up the volumes that are mounted below `root`. By default the bundled day comes too."""
    os.umask(0)  # the mounts keep the sides apart; a later set-up may run as another user
    with_day = not os.environ.get("GRIDLANE_SCENARIO")
    for old in list((root / "stage").glob("*/*")):
        shutil.rmtree(old)
    try:
        services = stage_scenario(root, root / "source", ["itso", *further_services], "ipso")
        if with_day:
            stage_scenario(root, root / "day", ["itso-day"], "ipso-day")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    _instruct_coordinator(root / "tokens" / "coordinator", services, with_day=with_day)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
