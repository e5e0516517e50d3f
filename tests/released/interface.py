"""Describes what users of Gridlane can rely on, as plain data.

Classes are named by how a user reaches them, such as ``load().grid.buses``, so inner modules may move.
At a release, and only then, add a snapshot: ``python -m tests.released.interface NUMBER``.
"""

import dataclasses
import enum
import inspect
import json
import re
import sys
import tempfile
import tomllib
import types
import typing
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path

import typer
from pydantic import BaseModel

import gridlane
from gridlane.cli.app import app
from gridlane_ipso.service.api import create_app as grid_service
from gridlane_ipso.service.operator import GridOperator
from gridlane_itso.service.api import create_app as road_service
from gridlane_itso.service.operator import RoadOperator
from gridlane_shared.service.limits import Limits
from gridlane_shared.tokens import Tokens
from tests import support
from tests.released.saved import DATES, write_town

SNAPSHOTS = sorted(Path(__file__).parent.glob("interface*.json"))

_ROADS, _GRID = gridlane.EXAMPLE / "roads.toml", gridlane.EXAMPLE / "grid.toml"
JSON_COMMANDS = {
    "run": (gridlane.EXAMPLE, "--selfish"),
    "check": (gridlane.EXAMPLE,),
    "assign": (_ROADS,),
    "route": (_ROADS, "--from", "Davis", "--to", "San Jose"),
    "dispatch": (_GRID, "--demand", "Davis=60"),
    "reserves": (_GRID, "--imbalance", 10, "--overload", 10),
    "sweep": (gridlane.EXAMPLE, "--demand-scale", "0.8,1", "--workers", 1),
    "run day": ("town", "--selfish"),
    "run infeasible day": ("town", "--demand-scale", 20),
    "check day": ("town",),
    "assign day": ("town/roads.toml",),
    "dispatch day": ("town/grid.toml", "--demand", "West=20"),
    "compare": ("town", "--tariff", "town/night.csv"),
    "capacity": ("town",),
    "sweep dates": ("town", "--start", DATES, "--workers", 1),
    "demo": (),
}
"""The first word of each name is the command."""


class PythonApi:
    """The public names, and all that they take and return."""

    def __init__(self):
        self.members = defaultdict(set, {"gridlane": set(gridlane.__all__)})
        self.signatures = {}
        for name in gridlane.__all__:
            value = getattr(gridlane, name)
            if inspect.isclass(value):
                self._add_class(name, value, ())
                if not issubclass(value, Exception) or inspect.isfunction(value.__init__):
                    self.signatures[name] = _parameters(value, {})
            elif callable(value):
                self._add_function(name, value, ())

    def _add_function(self, path, function, above):
        hints = _hints(function)
        self.signatures[path] = _parameters(function, hints)
        for name, hint in hints.items():
            self._follow(f"{path}({'' if name == 'return' else name})", hint, above)

    def _follow(self, path, hint, above):
        origin, parts = typing.get_origin(hint), typing.get_args(hint)
        if origin in (typing.Union, types.UnionType):
            for part in parts:
                self._follow(path, part, above)
        elif origin is Callable:
            for part in parts[0] if isinstance(parts[0], list) else ():
                self._follow(f"{path}<-", part, above)  # what a callback is given
        elif inspect.isclass(origin):
            for part in parts[1:] if issubclass(origin, Mapping) else parts:
                self._follow(f"{path}[]", part, above)
        elif inspect.isclass(hint) and _is_ours(hint) and hint not in above:
            self._add_class(path, hint, above)

    def _add_class(self, path, cls, above):
        above = (*above, cls)
        if issubclass(cls, Exception):
            self.members[f"{path} bases"] |= {base.__name__ for base in cls.__mro__[1:-2]}
            if inspect.isfunction(cls.__init__):
                self.members[path] |= set(re.findall(r"self\.([a-z]\w*) =", inspect.getsource(cls.__init__)))
        for name, hint in _fields(cls).items():
            self.members[path].add(name)
            self._follow(f"{path}.{name}", hint, above)
        for base in filter(_is_ours, reversed(cls.__mro__)):
            for name, member in vars(base).items():
                if name.startswith(("_", "model_")):
                    continue
                self.members[path].add(name)
                if isinstance(member, property | cached_property):
                    getter = member.fget if isinstance(member, property) else member.func
                    self._follow(f"{path}.{name}", _hints(getter).get("return"), above)
                elif inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
                    self._add_function(f"{path}.{name}", getattr(cls, name), above)


def _is_ours(cls):
    return cls.__module__.startswith("gridlane")


def _hints(thing):
    """Type hints. A name that is imported only for type checkers stands for any object."""
    unknown = {}
    while True:
        try:
            return typing.get_type_hints(thing, localns=unknown or None)
        except NameError as error:
            if error.name in unknown:
                raise
            unknown[error.name] = object


def _fields(cls):
    if issubclass(cls, BaseModel):
        return {name: field.annotation for name, field in cls.model_fields.items()}
    return {name: hint for name, hint in _hints(cls).items() if not name.startswith("_")}


def _parameters(function, hints):
    found = {}
    listed = [own for own in inspect.signature(function).parameters.values() if own.name != "self"]
    for position, own in enumerate(listed):
        if own.kind is own.VAR_KEYWORD and typing.get_origin(hints.get(own.name)) is typing.Unpack:
            (options,) = typing.get_args(hints[own.name])
            for key in options.__annotations__:
                found[key] = {"kind": "keyword_only", "required": key in options.__required_keys__}
            continue
        variadic = own.kind in (own.VAR_POSITIONAL, own.VAR_KEYWORD)
        entry = {"kind": own.kind.name.lower(), "required": own.default is own.empty and not variadic}
        if own.kind in (own.POSITIONAL_ONLY, own.POSITIONAL_OR_KEYWORD):
            entry["position"] = position
        if own.default is not own.empty:
            entry["default"] = _plain(own.default)
        found[own.name] = entry
    return found


def _plain(value):
    if isinstance(value, Path):
        return "EXAMPLE" if value == gridlane.EXAMPLE else value.as_posix()
    if inspect.isfunction(value):
        return "a function"
    if dataclasses.is_dataclass(value):
        return repr(dataclasses.asdict(value))
    return repr(value.value if isinstance(value, enum.Enum) else value)


def commands(command=None, path="gridlane"):
    """Each command's arguments and flags."""
    command = command or typer.main.get_command(app)
    found, position = {path: {}}, 0
    for own in command.params:
        entry = {"required": own.required, "default": _plain(own.default)}
        kind = getattr(own, "type_descriptor", None) or own.type  # the name depends on Typer's version
        if choices := getattr(kind, "choices", None):
            entry["choices"] = sorted(str(getattr(choice, "value", choice)) for choice in choices)
        if own.param_type_name == "argument":
            position += 1
            found[path][f"argument {position}"] = entry
        else:
            entry["kind"] = "flag" if own.is_flag else "repeated" if own.multiple else "value"
            found[path] |= dict.fromkeys([*own.opts, *own.secondary_opts], entry)
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{path} {name}")
    return found


def _keys(value, path, found):
    if isinstance(value, dict):
        found.setdefault(path, set()).update(value)
        for key, inner in value.items():
            _keys(inner, f"{path}.{key}", found)
    elif isinstance(value, list):
        for inner in value:
            _keys(inner, f"{path}[]", found)
    return found


def json_keys(command, folder):
    """The keys that a command prints with ``--json`` for the bundled example or a small day."""
    if not Path(folder, "town").exists():
        write_town(Path(folder, "town"))
    status = 3 if "infeasible" in command else 0
    printed = support.gridlane_json(command.split()[0], *JSON_COMMANDS[command], cwd=folder, status=status)
    return keys_of(printed, command)


def keys_of(document, name):
    """Every key in a document, by the path to it."""
    return _keys(document, name, {})


def scenario_keys():
    """The keys that scenario files may have, by where they stand."""
    found = defaultdict(set)
    for kind in ("roads", "grid"):
        schema = gridlane.schema(kind)
        _schema_keys(schema, schema["$defs"], kind, found)
    return found


def _schema_keys(schema, named, path, found):
    schema = named[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema
    for name, inner in schema.get("properties", {}).items():
        found[path].add(name)
        _schema_keys(inner, named, f"{path}.{name}", found)
    for inner in (*schema.get("anyOf", ()), *schema.get("oneOf", ())):
        _schema_keys(inner, named, path, found)
    for key in ("items", "additionalProperties"):
        if isinstance(schema.get(key), dict):
            _schema_keys(schema[key], named, f"{path}[]", found)


def init_keys(folder):
    """``init`` has no ``--json``, so these are the files that it writes, and their keys."""
    support.gridlane("init", folder)
    found = {"init": {path.name for path in folder.iterdir()}}
    for name in ("roads.toml", "grid.toml"):
        _keys(tomllib.loads((folder / name).read_text(encoding="utf-8")), f"init {name}", found)
    return found


class HttpApi:
    """Both services: all of ``/v1``, and the parameters and keys of the other routes."""

    def __init__(self):
        self.v1, self.parameters, self.keys = {}, {}, defaultdict(set)
        corridor, tokens = gridlane.load(), Tokens("peer", "owner")
        self._add("itso", road_service(RoadOperator(corridor.roads), tokens, Limits()).openapi())
        self._add("ipso", grid_service(GridOperator(corridor.grid), tokens, Limits()).openapi())

    def _add(self, side, document):
        self._side, self._schemas = side, document["components"]["schemas"]
        for path, operations in document["paths"].items():
            for method, operation in operations.items():
                route = f"{side} {method.upper()} {path}"
                if path.startswith("/v1"):
                    self.v1[route] = self._exact(operation)
                else:
                    self._add_route(route, operation)

    def _target(self, schema):
        return self._schemas[schema["$ref"].rpartition("/")[2]]

    def _exact(self, value):
        """Without descriptions. A named schema is listed once, under its title."""
        if isinstance(value, list):
            return [self._exact(inner) for inner in value]
        if not isinstance(value, dict):
            return value
        kept = {
            key: self._exact(inner)
            for key, inner in value.items()
            if not (key in ("description", "summary") and isinstance(inner, str))
        }
        if "$ref" in value:
            target = self._target(value)
            kept["$ref"] = target["title"]
            self.v1[f"{self._side} {target['title']}"] = self._exact(target)
        return kept

    def _add_route(self, route, operation):
        self.parameters[route] = parameters = {}
        for own in operation.get("parameters", ()):
            schema = own["schema"]
            entry = {"kind": own["in"], "required": own["required"], "default": schema.get("default")}
            parameters[own["name"]] = entry | ({"choices": schema["enum"]} if "enum" in schema else {})
        for content in operation.get("requestBody", {}).get("content", {}).values():
            body = self._target(content["schema"]) if "$ref" in content["schema"] else content["schema"]
            for name in body.get("properties", ()):
                parameters[name] = {"kind": "body", "required": name in body.get("required", ())}
        for status, reply in operation["responses"].items():
            self.keys[route].add(status)
            for content in reply.get("content", {}).values() if status < "400" else ():
                _schema_keys(content.get("schema", {}), self._schemas, f"{route} {status}", self.keys)


def compose_variables():
    """The variables that ``docker compose`` reads."""
    text = (support.ROOT / "docker-compose.yml").read_text(encoding="utf-8")
    return {"docker-compose.yml": set(re.findall(r"\$\{(\w+)", text))}


def _write_snapshot(release):
    python, http = PythonApi(), HttpApi()
    sections = {
        "members": python.members,
        "signatures": python.signatures,
        "commands": commands(),
        "v1": http.v1,
        "route parameters": http.parameters,
        "route keys": http.keys,
        "compose": compose_variables(),
        "scenario keys": scenario_keys(),
    }
    with tempfile.TemporaryDirectory() as folder:
        sections["init"] = init_keys(Path(folder, "new"))
        sections |= {f"{command} --json": json_keys(command, folder) for command in JSON_COMMANDS}
    blocks = []
    for name, section in sections.items():  # one line for each entry, so that a diff can be read
        lines = (
            f"  {json.dumps(key)}: {json.dumps(section[key], default=sorted)}" for key in sorted(section)
        )
        blocks.append(f' "{name}": {{\n' + ",\n".join(lines) + "\n }")
    snapshot = Path(__file__).with_name(f"interface-{release}.json")
    snapshot.write_text("{\n" + ",\n".join(blocks) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    _write_snapshot(sys.argv[1])
