"""A compose file with a container for each of a scenario's operators."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from gridlane_shared import atomic
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.kinds import KINDS, Kind

COMPOSE_FILE = "docker-compose.yml"
_RIVALS = ("compose.yaml", "compose.yml", "docker-compose.yaml")
"""Compose may read one of these instead."""
MOST_OF_A_KIND = 250
"""The Dockerfile makes mount points for this many."""
CHECKOUT = Path(__file__).parents[3]
"""Where the Dockerfile is, unless Gridlane was installed from a wheel."""


@dataclass(frozen=True)
class Container:
    """One operator's. The set-up hands out the files of a kind in this same order."""

    kind: Kind
    number: int
    file: str

    @property
    def service(self) -> str:
        """Such as ``itso`` or ``itso-2``."""
        return self.kind.name + self._suffix

    @property
    def network(self) -> str:
        """What it shares with the coordinator alone."""
        return self.kind.stem + self._suffix

    @property
    def port(self) -> str:
        """On the host's loopback. Docker picks one for all but the first of a kind."""
        return "" if self._suffix else f"${{GRIDLANE_{self.kind.name.upper()}_PORT:-{self.kind.port}}}"

    @property
    def _suffix(self) -> str:
        return f"-{self.number}" if self.number > 1 else ""


def containers(folder: Path) -> list[Container]:
    """Those that the scenario in a folder needs."""
    found = []
    for kind in KINDS.values():
        files = kind.files(folder).values()
        if missing := [file for file in files if not os.path.isfile(file)]:  # noqa: PTH113
            mend = "Name the folder that holds roads.toml and grid.toml; `gridlane init` makes one"
            raise InputError(Problem("there is no such file", mend, str(missing[0])))
        if len(files) > MOST_OF_A_KIND:
            cause = f"it has {len(files)} {kind.noun}s, and the image has room for {MOST_OF_A_KIND}"
            raise InputError(Problem(cause, "Join some, or use `gridlane run`", str(folder)))
        found += [Container(kind, number, file.name) for number, file in enumerate(files, 1)]
    return found


def can_build() -> bool:
    """Whether a compose file can say how to build the image."""
    return (CHECKOUT / "Dockerfile").is_file() and (CHECKOUT / "docker" / "stage.py").is_file()


def write_compose_file(folder: Path, file: Path, *, force: bool = False) -> list[Container]:
    """Write the file, with paths that start from it, and say which operators it has."""
    operators = containers(folder)
    if not force and os.path.lexists(file):
        raise InputError(Problem("the file is already there", "Pass --force to replace it", str(file)))
    for rival in (file.with_name(name) for name in _RIVALS if file.name == COMPOSE_FILE):
        if os.path.lexists(rival):
            mend = "Name a file with --out, and give it to Compose with -f"
            raise InputError(Problem(f"Compose could read this in place of {file.name}", mend, str(rival)))
    environment = Environment(
        loader=PackageLoader(__name__, "."), undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["quoted"] = _quoted
    text = environment.get_template("compose.yml.jinja").render(
        operators=operators,
        scenario=_seen_from(file, folder),
        checkout=_seen_from(file, CHECKOUT) if can_build() else None,
    )
    atomic.write_text(file, text + "\n")
    return operators


def _seen_from(file: Path, folder: Path) -> str:
    with suppress(ValueError):  # on Windows no relative path leads to another drive
        path = Path(os.path.relpath(folder.resolve(), file.parent.resolve())).as_posix()
        return path if path.partition("/")[0] in (".", "..") else f"./{path}"
    return folder.resolve().as_posix()


def _quoted(text: str) -> str:
    """A YAML string in which Compose finds no variable."""
    signs = (sign if sign.isprintable() and sign not in '"\\' else f"\\U{ord(sign):08x}" for sign in text)
    return '"' + "".join(signs).replace("$", "$$") + '"'
