"""Lists of records, such as stations and points, written in a TOML file or in a CSV table that it names."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Generic, get_args, get_origin

from pydantic.fields import FieldInfo

from gridlane_shared.reading.findings import Findings, quoted, some
from gridlane_shared.reading.forms import LONGEST_NAME, F, Form, as_name, validate
from gridlane_shared.reading.table import Table, header_key, read_table, truth
from gridlane_shared.reading.text import beside

_LIST_SEPARATOR = re.compile(r",?[\s;|/]+")


@dataclass(frozen=True)
class Place:
    """Where a record stands."""

    findings: Findings
    label: str
    """Such as ``stations[3]`` or ``line 4``."""

    def of(self, key: str) -> str:
        """Where one of the record's keys stands."""
        joint = "." if self.label.endswith("]") else ", "
        return f"{self.label}{joint}{key}" if key else self.label

    def refuse(self, key: str, cause: str, mend: str) -> None:
        """Note a fault of one key."""
        self.findings.refuse(cause, mend, self.of(key))


@dataclass(frozen=True)
class Entry(Generic[F]):
    """One record. Its names can be checked against others even if the rest of it is at fault."""

    form: F | None
    written: Mapping[str, Any]
    place: Place

    def name(self, key: str) -> str | None:
        """The name under a key, if there is a sound one."""
        return as_name(self.written.get(key))


def read_entries(form: type[F], written: object, key: str, findings: Findings) -> list[Entry[F]]:
    """The records of a TOML list."""
    if not isinstance(written, list):
        raise findings.fatal(f"{key} must be a list of tables", f"Write {key} = [{{ ... }}, {{ ... }}]", key)
    places = (Place(findings, f"{key}[{number}]") for number in range(1, len(written) + 1))
    return [to_entry(form, record, place) for record, place in zip(written, places, strict=True)]


def read_listed(form: type[F], written: object, key: str, findings: Findings) -> list[Entry[F]]:
    """The records of a TOML list, or of the CSV table whose path stands in its place."""
    if not isinstance(written, str):
        return read_entries(form, written, key, findings)
    return read_table_entries(form, beside(Path(findings.file), written), findings)


def listed_under(form: type[F], document: Mapping[str, Any], key: str, findings: Findings) -> list[Entry[F]]:
    """The same for a key that may be missing. A fault is noted, and leaves no records."""
    return findings.attempt(read_listed, form, document.get(key, []), key, findings) or []


def read_table_entries(form: type[F], path: Path, findings: Findings) -> list[Entry[F]]:
    """The records of a CSV table whose columns are a form's keys."""
    required = [key for key, field in _fields(form).items() if field.is_required()]
    table = read_table(path, dict.fromkeys(_fields(form), ()), required, findings)
    return [to_entry(form, record, place) for record, place in table_records(form, table)]


def table_records(form: type[Form], table: Table) -> Iterator[tuple[dict[str, Any], Place]]:
    """Each row as TOML would hold it, without its empty cells."""
    judge_other_headers(form, table)
    fields = _fields(form)
    kinds = {key: _kind(fields[key].annotation) for key in table.cells}
    for row in range(len(table)):
        if table.findings.full:
            return
        place = Place(table.findings, table.where(row))
        cells = ((key, texts[row]) for key, texts in table.cells.items() if texts[row])
        yield {key: _value(table, key, kinds[key], text, place) for key, text in cells}, place


def refuse_repeats(entries: Sequence[Entry[F]], noun: str) -> None:
    """Note each record whose name an earlier one has."""
    first: dict[str, Place] = {}
    for entry in entries:
        name = entry.name("name")
        if name and first.setdefault(name, entry.place) is not entry.place:
            cause = f"the name {quoted(name)} is taken by {first[name].label}"
            entry.place.refuse("name", cause, f"Give each {noun} its own name")


def to_entry(form: type[F], record: object, place: Place) -> Entry[F]:
    """A record, validated."""
    filled = None if place.findings.full else validate(form, record, place.findings, place.of)
    return Entry(filled, record if isinstance(record, dict) else {}, place)


def _fields(form: type[Form]) -> dict[str, FieldInfo]:
    """By the key that files use."""
    return {field.alias or name: field for name, field in form.model_fields.items()}


def judge_other_headers(form: type[Form], table: Table) -> None:
    """Spreadsheets have columns of their own, but one that is nearly a key is a slip."""
    absent = {header_key(key): key for key in _fields(form) if key not in table.cells}
    for header in table.other_headers:
        written = header_key(header)[:LONGEST_NAME]
        for near in get_close_matches(written, [key for key in absent if key[0] == written[:1]], 1, 0.8):
            table.findings.refuse(
                f"the column {quoted(header)} is unknown", f'Did you mean "{absent[near]}"?'
            )
    if table.other_headers:
        mend = f"The columns that are read are {', '.join(_fields(form))}"
        table.findings.warn(f"these columns are left out: {some(table.other_headers)}", mend)


def _kind(annotation: object) -> object:
    """The plain type under the options and limits of an annotation."""
    if get_origin(annotation) is list:
        return list
    inner = get_args(annotation)
    return _kind(inner[0]) if inner else annotation


def _value(table: Table, key: str, kind: object, text: str, place: Place) -> object:
    if kind is bool:
        return text if truth(text) is None else truth(text)
    if kind is object and not math.isnan(table.number(text)):
        return table.number(text)
    if kind is list:
        return [_number(table, key, part, place) for part in _parts(table, key, text, place)]
    return _number(table, key, text, place) if kind is float else text


def _number(table: Table, key: str, text: str, place: Place) -> float:
    """A bad cell is noted here, and a harmless value stands in so that it is not noted twice."""
    value = table.number(text)
    if math.isnan(value):
        place.refuse("", table.fault(key, text), "Write a plain number, with no unit or thousands separator")
        return 1.0
    return value


def _parts(table: Table, key: str, text: str, place: Place) -> list[str]:
    """The items of a list in a cell. Where nothing else parts them, commas do, unless they are decimal."""
    parts = [part for part in _LIST_SEPARATOR.split(text.strip("[]()")) if part]
    if len(parts) != 1 or "," not in text:
        return parts
    items = parts[0].split(",")
    if table.separator == "," or len(items) > 2:
        return items
    if len(items[1]) > 1:
        cause = f"{key} is {quoted(text)}, which may be one number or two"
        place.refuse("", cause, "Put a space between the numbers of a list, or use a decimal point")
    return parts
