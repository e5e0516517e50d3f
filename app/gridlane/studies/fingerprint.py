"""A digest of a model's data, which tells whether two are the same."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, Field, fields, is_dataclass
from typing import Any

import numpy as np

NOT_DATA = ("source", "warnings", "note")
"""Fields that change no result."""
FIRST_FIELDS = {
    "GridModel": 19,
    "Buses": 6,
    "Branches": 9,
    "Generators": 12,
    "Point": 5,
    "Series": 7,
    "Store": 8,
    "DcLine": 9,
    "Security": 3,
    "RoadModel": 18,
    "Nodes": 3,
    "Links": 10,
    "Trips": 3,
    "Vehicle": 3,
    "Battery": 4,
    "Station": 12,
    "ParkedGroup": 13,
    "Horizon": 4,
}
"""How many fields each class had when sweeps first kept a digest. A field that is added after these counts
only once it leaves its default, so that such a sweep can still be resumed."""


def fingerprint(value: object) -> str:
    """Equal for equal data."""
    digest = hashlib.sha256()
    for part in _parts(value):
        digest.update(part)
    return digest.hexdigest()


def _parts(value: object) -> Iterator[bytes]:
    if is_dataclass(value):
        every = fields(value)
        first = FIRST_FIELDS.get(type(value).__name__, len(every))
        counted = [*every[:first], *(own for own in every[first:] if not _is_default(own, value))]
        value = {own.name: getattr(value, own.name) for own in counted if own.name not in NOT_DATA}
    if isinstance(value, Mapping):
        value = list(value.items())
    if hasattr(value, "tocoo"):
        value = [*value.tocoo().coords, value.tocoo().data]
    if isinstance(value, np.ndarray) and value.dtype != object:
        yield repr(value.shape).encode() + value.tobytes()
    elif isinstance(value, list | tuple | np.ndarray):
        yield f"[{len(value)}".encode()
        for inner in value:
            yield from _parts(inner)
    else:
        yield f"{value!r},".encode(errors="backslashreplace")


def _is_default(own: Field[Any], record: object) -> bool:
    default = own.default if own.default_factory is MISSING else own.default_factory()
    return fingerprint(getattr(record, own.name)) == fingerprint(default)
