"""What was released still works. The interface may grow, except for ``/v1``, which journals replay."""

import json

import pytest

from tests.released import interface

RELEASES = [json.loads(path.read_text(encoding="utf-8")) for path in interface.SNAPSHOTS]
QUICK = ("run", "check", "assign", "route", "dispatch", "reserves")


def lost_names(released, present):
    return [
        f"{path}: {name}" for path in released for name in released[path] if name not in present.get(path, ())
    ]


def broken_calls(released, present):
    faults = [f"{path} is gone" for path in released if path not in present]
    for path in sorted(released.keys() & present.keys()):
        before, now = released[path], present[path]
        faults += [f"{path}: {name} is gone" for name in before if name not in now]
        for name, entry in now.items():
            old = before.get(name, {"required": False})
            faults += [
                f"{path}: {name} had {key} {old[key]}, and now has {entry.get(key)}"
                for key in old
                if not _still_holds(key, old, entry)
            ]
    return faults


def _still_holds(key, old, new):
    if key == "required":
        return old[key] or not new[key]
    if key == "kind" and (old[key], new.get(key)) == ("value", "repeated"):
        return True
    if key == "choices":
        return key not in new or set(old[key]) <= set(new[key])
    return (key == "default" and old["required"]) or old[key] == new.get(key)


@pytest.fixture(params=RELEASES, ids=[path.stem for path in interface.SNAPSHOTS])
def released(request):
    return request.param


UNCOORDINATED = ("day-ahead", "night", "unmanaged")


def lost_since_any_release(section, present):
    pinned = [release[section] for release in RELEASES if section in release]
    assert pinned
    return [name for names in pinned for name in lost_names(names, present)]


@pytest.fixture(scope="module")
def python():
    return interface.PythonApi()


@pytest.fixture(scope="module")
def http():
    return interface.HttpApi()


def test_public_names_fields_and_methods_remain(python):
    assert lost_since_any_release("members", python.members) == []


def test_functions_take_the_same_calls(released, python):
    """A record shows ``**data`` until pydantic has built it. Its fields are among the members."""
    calls = {path: own for path, own in released["signatures"].items() if list(own) != ["data"]}
    assert broken_calls(calls, python.signatures) == []


def test_commands_take_the_same_arguments(released):
    assert broken_calls(released["commands"], interface.commands()) == []


@pytest.mark.parametrize(
    "command",
    [
        pytest.param(name, marks=[] if name in QUICK else [pytest.mark.slow])
        for name in interface.JSON_COMMANDS
        if name != "demo"  # the demo's own test checks it
    ],
)
def test_json_output_keeps_its_keys(command, tmp_path):
    lost = lost_since_any_release(f"{command} --json", interface.json_keys(command, tmp_path))
    # East has a price for expanding, so these policies pay for what they need there and overload nothing.
    corrected = [f"compare.policies.{name}.over_limit_by_point: East" for name in UNCOORDINATED]
    assert sorted(lost) == corrected * (command == "compare")


def test_init_writes_the_same_files_and_keys(tmp_path):
    assert lost_since_any_release("init", interface.init_keys(tmp_path / "new")) == []


def test_v1_is_exactly_as_released(released, http):
    assert http.v1 == released["v1"]


def test_other_routes_keep_their_parameters_and_keys(released, http):
    assert broken_calls(released["route parameters"], http.parameters) == []
    assert lost_names(released["route keys"], http.keys) == []


def test_compose_reads_the_same_variables():
    assert lost_since_any_release("compose", interface.compose_variables()) == []


def test_scenario_files_take_the_same_keys():
    assert lost_since_any_release("scenario keys", interface.scenario_keys()) == []


OLD = {"required": False, "position": 0, "default": "1", "choices": ["1", "2"]}


@pytest.mark.parametrize(
    ("now", "breaks"),
    [
        ({"a": OLD, "b": {"required": False}}, False),
        ({"a": OLD | {"choices": ["1", "2", "3"]}}, False),
        ({"b": OLD}, True),
        ({"a": OLD, "b": {"required": True}}, True),
        ({"a": OLD | {"position": 1}}, True),
        ({"a": OLD | {"default": "2"}}, True),
        ({"a": OLD | {"choices": ["1"]}}, True),
    ],
)
def test_only_additions_pass(now, breaks):
    assert bool(broken_calls({"f": {"a": OLD}}, {"f": now})) == breaks
