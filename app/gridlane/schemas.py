"""JSON Schemas of the scenario files, generated from the forms that validate them."""

import json
from typing import Any, Literal

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from gridlane_dso.files.forms import FeedersFile
from gridlane_ipso.files.forms import GridFile
from gridlane_itso.files.forms import RoadsFile
from gridlane_shared.reading.forms import Form

FileKind = Literal["roads", "grid", "feeders"]

_FORMS: dict[FileKind, type[Form]] = {"roads": RoadsFile, "grid": GridFile, "feeders": FeedersFile}


class _ForToml(GenerateJsonSchema):
    """TOML has no null: a key without a value is left out."""

    def nullable_schema(self, schema: core_schema.NullableSchema) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        if schema.get("default") in (None, ""):
            return self.generate_inner(schema["schema"])
        return super().default_schema(schema)

    def get_union_of_schemas(self, schemas: list[JsonSchemaValue]) -> JsonSchemaValue:
        """In a fixed order. Python caches equal unions, so theirs depends on what was imported first."""
        return super().get_union_of_schemas(sorted(schemas, key=json.dumps))

    def field_title_should_be_set(self, schema: object) -> bool:
        return False


def schema(kind: FileKind) -> dict[str, Any]:
    """The JSON Schema of ``roads.toml``, ``grid.toml`` or ``feeders.toml``."""
    form = _FORMS[kind]
    return {"$schema": _ForToml.schema_dialect, **form.model_json_schema(schema_generator=_ForToml)}


def schema_text(kind: FileKind) -> str:
    """A schema as its file holds it."""
    return json.dumps(schema(kind), indent=2) + "\n"


def schema_name(kind: FileKind) -> str:
    """What a schema's file is called."""
    return f"{kind}.schema.json"
