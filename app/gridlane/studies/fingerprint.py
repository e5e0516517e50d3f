"""A digest of a model's data, which tells whether two are the same."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass

import numpy as np

NOT_DATA = ("source", "warnings", "note")
"""Fields that change no result."""


def fingerprint(value: object) -> str:
    """Equal for equal data, wherever its files lie."""
    digest = hashlib.sha256()
    for part in _parts(value):
        digest.update(part)
    return digest.hexdigest()


def _parts(value: object) -> Iterator[bytes]:
    if is_dataclass(value):
        value = {own.name: getattr(value, own.name) for own in fields(value) if own.name not in NOT_DATA}
    if isinstance(value, Mapping):
        value = list(value.items())
    if isinstance(value, np.ndarray) and value.dtype != object:
        yield repr(value.shape).encode() + value.tobytes()
    elif isinstance(value, list | tuple | np.ndarray):
        yield f"[{len(value)}".encode()
        for inner in value:
            yield from _parts(inner)
    else:
        yield f"{value!r},".encode(errors="backslashreplace")
