"""The base of the models that describe scenario files, and their faults in plain words."""

from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    WithJsonSchema,
)
from pydantic_core import ErrorDetails, PydanticCustomError

from gridlane_shared.errors import suggestion
from gridlane_shared.reading.findings import Findings, quoted
from gridlane_shared.reading.numbers import LARGEST_NUMBER, SMALLEST_SIZE
from gridlane_shared.reading.text import standard_name
from gridlane_shared.reading.toml import FORMAT
from gridlane_shared.reading.zones import zone_named

LONGEST_NAME = 200


class Form(BaseModel):
    """A table of a scenario file: strict about types, finite, and with no key but those declared."""

    model_config = ConfigDict(
        frozen=True,
        strict=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )


F = TypeVar("F", bound=Form)


def fault(cause: str, mend: str, key: str = "") -> PydanticCustomError:
    """The error that a form's own rule raises."""
    return PydanticCustomError("rule", "{cause}", {"cause": cause, "mend": mend, "key": key})


def as_name(value: object) -> str | None:
    """The name that a value stands for, or None if it can be none."""
    if type(value) is str or (isinstance(value, int | float) and _is_whole(value)):
        name = standard_name(value)
        return name if 0 < len(name) <= LONGEST_NAME else None
    return None


def _is_whole(value: float) -> bool:
    return not isinstance(value, bool) and abs(value) < 2**63 and value == int(value)


def _name(value: object) -> str:
    name = as_name(value)
    if name is None:
        mend = f"Give a whole number, or 1 to {LONGEST_NAME} characters in quotes"
        raise fault(f"{_shown(value)} is no name", mend)
    return name


def _not_tiny(value: float) -> float:
    if value < SMALLEST_SIZE:
        raise fault(f"{value} is too near to 0", f"Give a number of {SMALLEST_SIZE:g} or more")
    return value


def _zone(name: str) -> str:
    if zone_named(name) is None:
        raise fault(f"{quoted(name)} is no time zone", "Give a name such as Europe/Berlin or America/Denver")
    return name


Zone = Annotated[str, Field(max_length=100), AfterValidator(_zone)]
Name = Annotated[str, BeforeValidator(_name), WithJsonSchema({"type": ["string", "integer"]})]
Amount = Annotated[float, Field(ge=0, le=LARGEST_NUMBER)]
Positive = Annotated[float, Field(gt=0, le=LARGEST_NUMBER), AfterValidator(_not_tiny)]
FilePath = Annotated[str, Field(min_length=1, max_length=4096)]


class ScenarioFile(Form):
    """What both operators' files start with."""

    format: Annotated[int, Field(ge=1, le=FORMAT)] = FORMAT
    """The version of this file's format."""
    note: Annotated[str, Field(max_length=2000)] = ""
    """A remark that is shown with every result, such as which data is synthetic."""
    timezone: Zone | None = None
    """That of the local clock, such as Europe/Berlin. Tables that state another zone are turned into it."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The header to take for something in this file's tables, such as { price = "Belgien" }."""


_EXPECTED = {
    "float_type": "a number, without quotes",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "string_too_short": "some text",
    "string_too_long": "at most {max_length} characters",
    "list_type": "a list in [ ]",
    "too_short": "a list of at least {min_length}",
    "too_long": "a list of at most {max_length}",
    "model_type": "a table of keys in {{ }}",
    "dict_type": "a table of keys in {{ }}",
    "literal_error": "{expected}",
    "greater_than": "a number above {gt:g}",
    "greater_than_equal": "a number of {ge:g} or more",
    "less_than_equal": "a number of at most {le:g}",
}


def validate(form: type[F], data: object, findings: Findings, where: Callable[[str], str]) -> F | None:
    """The form filled from the data, or None with each fault noted at the place of its key."""
    try:
        return form.model_validate(data)
    except ValidationError as error:
        _explain(form, error, findings, where)
        return None


def validate_rest(form: type[F], data: Mapping[str, Any], findings: Findings) -> F:
    """A form whose keys all have defaults, filled from those that are sound, so that reading can go on."""
    try:
        return form.model_validate(data)
    except ValidationError as error:
        _explain(form, error, findings, str)
        faulty = {detail["loc"][0] for detail in error.errors()}
        return form.model_validate({key: value for key, value in data.items() if key not in faulty})


def _explain(form: type[F], error: ValidationError, findings: Findings, where: Callable[[str], str]) -> None:
    keys = [field.alias or name for name, field in form.model_fields.items()]
    details = error.errors(include_url=False)
    mistyped = set()
    for detail in sorted(details, key=lambda detail: detail["type"] == "missing"):
        if findings.full:
            return
        key = "".join(_steps(detail)).lstrip(".")[:LONGEST_NAME]
        if detail["type"] == "extra_forbidden":
            hint = suggestion(key, keys)
            mistyped.add(hint)
            findings.refuse("this key is unknown", hint or f"The keys here are {', '.join(keys)}", where(key))
        elif detail["type"] != "missing":
            findings.refuse(*_cause_and_mend(detail), where(key))
        elif suggestion(key, keys) not in mistyped:
            findings.refuse(f"{key} is missing", "Add it", where(key))


def _steps(detail: ErrorDetails) -> Iterator[str]:
    for step in (*detail["loc"], detail.get("ctx", {}).get("key", "")):
        if step != "":
            yield f"[{step + 1}]" if isinstance(step, int) else f".{step}"


def _cause_and_mend(detail: ErrorDetails) -> tuple[str, str]:
    context = detail.get("ctx", {})
    if detail["type"] == "rule":
        return context["cause"], context["mend"]
    expected = _EXPECTED.get(detail["type"])
    mend = f"Give {expected.format(**context)}" if expected else detail["msg"]
    return f"{_shown(detail['input'])} cannot be used", mend


def _shown(value: object) -> str:
    if isinstance(value, list | dict):
        return "this list" if isinstance(value, list) else "this table"
    if isinstance(value, int) and abs(value) >= 2**63:
        return "so large a number"
    return quoted(value) if isinstance(value, str) else str(value).lower().replace("nan", "NaN")
