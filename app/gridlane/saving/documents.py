"""The JSON file that holds a result whole: its name, its text, and reading it back."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from gridlane.results import Capacity, Comparison, Dispatch, Result, Saved, Sweep
from gridlane_shared.errors import InputError, Problem

RESULT_FILE = "result.json"
SWEEP_FILE = "sweep.json"
DATA_FILES: dict[type[Any], str] = {
    Result: RESULT_FILE,
    Sweep: SWEEP_FILE,
    Comparison: "comparison.json",
    Capacity: "capacity.json",
    Dispatch: "dispatch.json",
}
NAME_ANOTHER = "Name a folder that was written with --out"

_RESTORE = "Restore it, or run the scenario again"
_OWNERS_KEYS = ("costs", "totals", "built", "values", "roads", "roads_name", "others", "grid")

SavedT = TypeVar("SavedT", bound=Saved)


def document(saved: Saved, without: Collection[str] = ()) -> dict[str, Any]:
    """What the JSON file holds. A run against URLs has no key for what only the operators know."""
    lacking = set(without)
    if isinstance(saved, Result):
        empty = {key for key in _OWNERS_KEYS if not getattr(saved, key)}
        lacking |= empty - {"built", "values"} if saved.costs else empty
    return saved.model_dump(mode="json", exclude=lacking)


def json_text(content: object) -> str:
    """A document as its file holds it."""
    return json.dumps(content, ensure_ascii=False, allow_nan=False) + "\n"


def read(kind: type[SavedT], folder: Path) -> SavedT:
    """The result of this kind that was saved in a folder."""
    file = folder / DATA_FILES[kind]

    def refusal(cause: str, mend: str = _RESTORE, where: str = "") -> InputError:
        return InputError(Problem(cause, mend, str(file), where))

    try:
        content = json.loads(file.read_bytes())
    except OSError as error:
        raise refusal(f"the file cannot be read ({error.strerror})", NAME_ANOTHER) from None
    except json.JSONDecodeError as error:
        raise refusal(f"the file is damaged: {error.msg}", where=f"line {error.lineno}") from None
    except (ValueError, RecursionError):
        raise refusal("the file is damaged: it is not JSON text") from None
    version = content.get("format") if isinstance(content, dict) else None
    if not isinstance(version, int):
        raise refusal("the file has no format number, so Gridlane did not write it")
    newest = max(get_args(kind.model_fields["format"].annotation))
    if version > newest:
        raise refusal(f"the file has format {version}, and this release reads {newest}", "Upgrade Gridlane")
    try:
        saved: Any = kind.model_validate(content)
    except ValidationError as error:
        fault = error.errors()[0]
        raise refusal(f"the file is damaged: {fault['msg'].lower()}", where=_key(fault["loc"])) from None
    if fault_in_it := _unlisted_node(saved) or _wrong_length(saved):
        raise refusal(f"the file is damaged: {fault_in_it[1]}", where=fault_in_it[0])
    return saved  # type: ignore[no-any-return]


def _key(place: tuple[int | str, ...]) -> str:
    """Such as ``history[1].prices``, without the names that pydantic gives a union's members."""
    parts = [part for part in place if part not in ("float", "str", "list[float]")]
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in parts).lstrip(".")


def _unlisted_node(saved: Saved) -> tuple[str, str] | None:
    for roads in saved.operators.values() if isinstance(saved, Result) else ():
        used = {node for link in roads.links for node in (link.tail, link.head)}
        used.update((station.node for station in roads.stations), *(route.nodes for route in roads.routes))
        if unlisted := used - {node.name for node in roads.nodes}:
            return "roads.nodes", f'it does not list the node "{min(unlisted)}"'
    return None


def _wrong_length(saved: Saved) -> tuple[str, str] | None:
    """In a record, sequences are tuples, and only a figure by period is a list."""
    periods = saved.horizon.periods
    pending: list[tuple[str, object]] = [("", saved)]
    while pending:
        key, value = pending.pop()
        if isinstance(value, list) and len(value) != periods:
            return key, f"it has {len(value)} values for {periods} periods"
        if isinstance(value, tuple):
            pending += [(key, inner) for inner in value]
        elif isinstance(value, dict) or hasattr(type(value), "model_fields"):
            named = value if isinstance(value, dict) else vars(value)
            pending += [(name, inner) for name, inner in named.items() if not isinstance(inner, float | str)]
    return None
