"""Which files a scenario file names. The forms say which keys hold paths, so no list of keys is kept here."""

import os
import posixpath
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

from gridlane_dso.files import read_network
from gridlane_dso.files.forms import FeederForm
from gridlane_itso.files.gmns import gmns_tables
from gridlane_itso.files.network_forms import TripTableForm
from gridlane_shared.reading.entries import read_table_entries
from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.forms import FilePath, Form
from gridlane_shared.reading.text import split_sheet
from gridlane_shared.reading.toml import read_toml

Locate = Callable[[str], Path]
"""Where a path that starts at the scenario's folder is found."""


def named_files(
    form: type[Form], name: str, locate: Locate, foreign: frozenset[str] = frozenset()
) -> set[str]:
    """A scenario file and all that it needs. Of a folder that it names, the `foreign` files are left out."""
    found = {name}
    for key, written in _paths(form, read_toml(locate(name), Findings(name))):
        path = _plain(written)
        if key == "gmns":
            # Only the tables: the folder may be the scenario's own, with the grid's files in it.
            folder = posixpath.dirname(path) if path.casefold().endswith(".csv") else path
            tables = gmns_tables(locate(folder)).values()
            found |= {
                _plain(posixpath.join(folder, table.name)) for table in tables if os.path.lexists(table)
            }
        elif key == "case" and locate(path).is_dir():
            tables = [file for file in locate(path).iterdir() if file.suffix.casefold() in (".csv", ".json")]
            found |= {_plain(posixpath.join(path, table.name)) for table in tables} - foreign
        else:
            found |= _network_files(path, locate) if key == "network" else {_without_sheet(path)}
        if key == "feeders":
            rows = read_table_entries(FeederForm, locate(path), Findings(name))
            tables = [row.form.model_dump(exclude_unset=True) for row in rows if row.form]
            for _, inner in _paths(list[FeederForm], tables):
                found |= _network_files(_plain(inner), locate)
        if key == "trip_tables":
            rows = read_table_entries(TripTableForm, locate(path), Findings(name))
            trips = (posixpath.join(posixpath.dirname(path), row.form.trips) for row in rows if row.form)
            found |= {_without_sheet(_plain(table)) for table in trips}
    return found


def _network_files(path: str, locate: Locate) -> set[str]:
    """An OpenDSS master file names others."""
    if not path.casefold().endswith(".dss"):
        return {_without_sheet(path)}
    parts = read_network(locate(path), Findings(path)).files(locate(path))
    return {_plain(posixpath.join(posixpath.dirname(path), part)) for part in parts}


def _paths(hint: object, value: object, key: str = "") -> Iterator[tuple[str, str]]:
    """Each text in a value that its type takes as a path, with its key."""
    origin, inner = get_origin(hint), get_args(hint)
    if hint == FilePath:
        yield from [(key, value)] if isinstance(value, str) else []
    elif origin is list:
        for item in value if isinstance(value, list) else ():
            yield from _paths(inner[0], item, key)
    elif origin is dict:
        for item in value.values() if isinstance(value, dict) else ():
            yield from _paths(inner[1], item, key)
    elif isinstance(hint, type) and issubclass(hint, Form) and isinstance(value, dict):
        hints = get_type_hints(hint, include_extras=True)
        for name, field in hint.model_fields.items():
            yield from _paths(hints[name], value.get(field.alias or name), name)
    elif not any(get_origin(choice) is Literal and value in get_args(choice) for choice in inner):
        for choice in inner:
            yield from _paths(choice, value, key)


def _plain(written: str) -> str:
    return posixpath.normpath(written.replace("\\", "/"))


def _without_sheet(path: str) -> str:
    return split_sheet(Path(path))[0].as_posix()
