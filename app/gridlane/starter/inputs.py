"""Keeping a scenario whole: its folder holds every file that it names, so it can be moved or mounted."""

import os
import posixpath
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from gridlane_itso.files.gmns import gmns_tables
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.reading.text import split_sheet

INPUTS = "inputs"


@dataclass(frozen=True)
class Inputs:
    """Where the given files will stand, relative to the scenario's folder."""

    paths: dict[str, str]
    """By the key that names each."""
    copies: dict[str, Path | None]
    """The source of each copy. None marks a GMNS table that must be absent, because the source lacks it."""


def plan_inputs(files: dict[str, Path], folder: Path, networks: Mapping[Path, list[str]]) -> Inputs:
    """Files that are in the folder stay where they are. `networks` has the parts of each feeder."""
    inputs, home = Inputs({}, {}), Path(os.path.realpath(folder))
    for key, path in files.items():
        file, sheet = split_sheet(path)
        real = Path(os.path.realpath(file))
        if real.is_relative_to(home):
            inputs.paths[key] = real.relative_to(home).as_posix()
        elif key == "gmns" and file.is_dir():
            inputs.paths[key] = f"{INPUTS}/gmns"
            for name, table in gmns_tables(file).items():
                inputs.copies[f"{INPUTS}/gmns/{name}.csv"] = table if os.path.lexists(table) else None
        elif key == "case" and file.is_dir():
            inputs.paths[key] = f"{INPUTS}/case"
            inputs.copies.update(
                {f"{INPUTS}/case/{table.name}": table for table in sorted(file.glob("*.csv"))}
            )
        elif key.startswith("feeders/"):
            above = max(Path(part).parts.count("..") for part in networks[path])
            inner = posixpath.join(INPUTS, key, *(file.parent.resolve().parts[1:][-above:] if above else ()))
            inputs.paths[key] = f"{inner}/{file.name}"
            inputs.copies.update(
                {posixpath.normpath(f"{inner}/{part}"): file.parent / part for part in networks[path]}
            )
        else:
            clashes = inputs.copies.get(f"{INPUTS}/{file.name}", file) != file
            inputs.paths[key] = f"{INPUTS}/{key}-{file.name}" if clashes else f"{INPUTS}/{file.name}"
            inputs.copies[inputs.paths[key]] = file
        if sheet:
            inputs.paths[key] += f"#{sheet}"
    return inputs


def copy_inputs(inputs: Inputs, folder: Path) -> None:
    """Make the copies, byte for byte."""
    for name, source in inputs.copies.items():
        copy = folder / name
        try:
            copy.parent.mkdir(parents=True, exist_ok=True)
            if source is None:
                copy.unlink(missing_ok=True)
            elif not (copy.exists() and copy.samefile(source)):
                copy.unlink(missing_ok=True)  # a link must not lead the copy to another file
                shutil.copyfile(source, copy)
        except OSError as error:
            cause = f"the file cannot be written ({error.strerror})"
            raise InputError(Problem(cause, "Make room, or choose another folder", str(copy))) from None
