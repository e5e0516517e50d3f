"""The text of the two scenario files, with comments for the person who will edit them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from gridlane.schemas import FileKind, schema_name
from gridlane_shared.reading.json_table import csv_text
from gridlane_shared.reading.toml import FORMAT

_REMARKS = {
    "value_of_time": "dollars per vehicle-minute",
    "length_unit": "km, m, mi or ft",
    "time_unit": "min, h or s",
    "demand_scale": "multiplies every trip, to give vehicles per hour",
    "load_scale": "multiplies its own load",
    "reserve_price": "dollars per MW of reserve; an assumption",
    "note": "shown with every result",
    "credit": "the map's licence asks that results show this",
    "supply": "a point of grid.toml",
    "transformer_price": "for each MVA added, for the horizon",
    "line_price": "for each MVA and km added, for the horizon",
    "voltage_price": "for each pu and hour outside the band",
    "prices": "any amount can be bought or sold at these",
    "currency": "the sign that results show",
    "timezone": "that of the local clock",
    "buses": "where the buses stand",
}
_OWNERS = {"roads": "road", "grid": "grid", "feeders": "distribution"}
_OPENING = "Paths are relative to this file. After an edit, run gridlane check."
_HEADINGS = {
    "feeders": "Networks with their voltage band. Remove a price to make that limit hard.",
    "vehicles": (
        "Each class makes its share of every trip, and the shares sum to 1. An EV starts with initial_kwh\n"
        "and must end with arrive_kwh or more."
    ),
    "stations": (
        "A stop buys one of options_kwh at kw, after a wait of\n"
        "minutes + delay_minutes * (vehicles per hour / capacity)^power. The point is a name in grid.toml."
    ),
    "points": "Where power is drawn: at which bus, if any, and the most MW that can be delivered there.",
    "trip_profile": "A factor on every trip for each period.",
    "parked": "Groups of vehicles that stay plugged in, and charge when it is cheapest.",
    "diaries": "Each vehicle's trips and stays, with its battery and plugs.",
    "trip_tables": "The trips of single periods, in vehicles per hour.",
    "network": "Links and trips. Every key below a heading in [ ] belongs to it, so add others above.",
    "columns": "The header to take for something, in the tables that this file names.",
    "time": "The periods, which must be the same in every operator's file.",
    "series": "Figures for each period. Here load_scale is a factor on the grid's own load.",
}


@dataclass(frozen=True, eq=False)
class Draft:
    """A scenario that is still to be written."""

    documents: dict[FileKind, dict[str, Any]]
    """A `Path` among their values is one of the user's files."""
    tables: dict[str, str]

    def texts(self, paths: Mapping[Path, str]) -> dict[str, str]:
        """Each file's text by its name, given where the user's files will stand."""

        def placed(value: Any) -> Any:
            if isinstance(value, dict):
                return {key: placed(item) for key, item in value.items()}
            if isinstance(value, list):
                return list(map(placed, value))
            return paths[value] if isinstance(value, Path) else value

        documents = self.documents.items()
        return self.tables | {f"{kind}.toml": render(kind, placed(keys)) for kind, keys in documents}


def schema_line(kind: FileKind) -> str:
    """The line that points an editor at the schema beside the file."""
    return f"#:schema ./{schema_name(kind)}\n"


def render(kind: FileKind, document: Mapping[str, Any]) -> str:
    """A file's text. Its keys keep their order, but for the tables, which must come last."""
    lines = [_comment(f"The {_OWNERS[kind]} operator's data. {_OPENING}"), f"format = {FORMAT}"]
    for key, value in sorted(
        document.items(), key=lambda item: isinstance(item[1], dict) or item[0] == "feeders"
    ):
        if key in _HEADINGS:
            lines += ["", _comment(_HEADINGS[key])]
        if key == "feeders":
            for record in value:
                lines += [f"[[{key}]]", *(_setting(name, item) for name, item in record.items())]
        elif isinstance(value, dict):
            lines += [f"[{key}]", *(_setting(name, item) for name, item in value.items())]
        elif isinstance(value, list) and all(isinstance(record, dict) for record in value):
            lines += [f"{key} = [", *(f"  {_value(record)}," for record in value), "]"]
        else:
            lines.append(_setting(key, value))
    return schema_line(kind) + "\n".join(lines) + "\n"


def table_text(records: Sequence[Mapping[str, Any]]) -> str:
    """Records as a CSV table, with a column for each key that any of them has."""
    keys = list(dict.fromkeys(key for row in records for key in row))
    return csv_text([keys, *(map(row.get, keys) for row in records)])


def as_text(name: str) -> str:
    """A name for a table that only people read, which a spreadsheet will not take for a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@")) else name


def _comment(text: str) -> str:
    return "\n".join(f"# {line}" for line in text.split("\n"))


def _setting(key: str, value: object) -> str:
    return f"{key} = {_value(value)}" + (f"  # {_REMARKS[key]}" if key in _REMARKS else "")


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, Sequence) and not isinstance(value, str):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return tomli_w.dumps({"key": value}).removeprefix("key = ").rstrip("\n")
