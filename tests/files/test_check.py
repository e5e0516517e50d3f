"""``gridlane check`` and the JSON Schemas."""

import subprocess
import sys
import tomllib

import jsonschema_rs
import pytest

from gridlane.runs.checking import check
from gridlane.schemas import schema, schema_text
from tests.files.samples import CASE, GRID, ROADS, changed, tntp, write
from tests.support import CORRIDOR, ROOT, gridlane, gridlane_json

FILES = {"roads.toml": ROADS, "grid.toml": GRID, "case.m": CASE}


def test_the_summary_of_a_sound_scenario(tmp_path):
    verdict = gridlane_json("check", write(tmp_path, FILES))
    assert (verdict["ok"], verdict["problems"], verdict["warnings"]) == (True, [], [])
    assert verdict["grid"] == {
        "buses": 3,
        "branches": 3,
        "generators": 2,
        "load_mw": 100,
        "capacity_mw": 350,
        "price_only": False,
        "points": 1,
    }
    assert verdict["roads"]["speed_kmh"] == {"lowest": 75, "median": 77.5, "highest": 80}
    assert [verdict["roads"][key] for key in ("nodes", "links", "trips_per_hour", "ev_share")] == [
        3,
        2,
        100,
        0.4,
    ]


@pytest.mark.parametrize(
    ("name", "side"), [("roads.toml", "roads"), ("grid.toml", "grid"), ("case.m", "grid")]
)
def test_one_file_alone_whatever_its_name(tmp_path, name, side):
    file = write(tmp_path, {**FILES, f"my_grid_{name}": FILES[name]}) / f"my_grid_{name}"
    verdict = check(file)
    assert verdict.ok
    assert [other for other in ("roads", "grid") if getattr(verdict, other)] == [side]


def test_problems_of_both_sides_come_at_once(tmp_path):
    roads = changed(ROADS, "node = 2", "node = 9", 'point = "Zürich"', 'point = "Zurich"', "0.6", "0.7")
    write(tmp_path, {**FILES, "roads.toml": roads, "grid.toml": changed(GRID, "bus = 3", "bus = 8")})
    done = gridlane("check", tmp_path, status=2)
    for message in (
        "shares sum to 1.1",
        'unknown node "9"',
        'stations[1].point: station "Süd" uses the point "Zurich"',
        'grid.toml lacks. Did you mean "Zürich"?',
        'no bus "8"',
    ):
        assert message in done.stderr
    assert "4 problems, 0 warnings." in done.stdout


def test_trips_out_of_range_and_load_out_of_reach(tmp_path):
    roads = changed(ROADS, "initial_kwh = 3", "initial_kwh = 1")
    write(tmp_path, {**FILES, "roads.toml": roads, "grid.toml": GRID + "load_scale = 4"})
    battery, load = gridlane_json("check", tmp_path, status=2)["problems"]
    for part in ('"ev"', "1 → Zürich", "40 vehicles per hour"):
        assert part in battery["cause"]
    assert "misses its own load by 50 MW" in load["cause"]


def test_a_missing_file_is_a_problem(tmp_path):
    assert [problem.cause for problem in check(tmp_path).problems] == ["there is no such file"] * 2


@pytest.mark.slow
def test_reading_loads_no_heavy_library(tmp_path):
    tntp(write(tmp_path, FILES))
    code = """import sys, gridlane_itso.files as roads, gridlane_ipso.files as grid
roads.load_roads("roads.toml"), grid.load_grid("grid.toml")
print(sorted({"pandas", "h5py", "scipy", "numba"} & set(sys.modules)))"""
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).strip() == "[]"


@pytest.mark.parametrize("kind", ["roads", "grid"])
def test_the_committed_schemas_are_current(kind):
    """To renew one: gridlane schema roads > schemas/roads.schema.json"""
    assert (ROOT / "schemas" / f"{kind}.schema.json").read_text() == schema_text(kind)
    assert gridlane("schema", kind).stdout == schema_text(kind)


@pytest.mark.parametrize(
    ("kind", "old", "new"), [("roads", "km = 20", "kms = 20"), ("grid", "= 50", "= -50")]
)
def test_the_schemas_tell_sound_files_from_others(kind, old, new):
    validator = jsonschema_rs.validator_for(schema(kind))
    assert validator.is_valid(tomllib.loads((CORRIDOR / f"{kind}.toml").read_text()))
    assert validator.is_valid(tomllib.loads(FILES[f"{kind}.toml"]))
    assert not validator.is_valid(tomllib.loads(changed(FILES[f"{kind}.toml"], old, new)))


def test_the_reference_names_every_key():
    page = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "docs").glob("*.md"))
    tables = [
        table for kind in ("roads", "grid") for table in (schema(kind), *schema(kind)["$defs"].values())
    ]
    keys = (key for table in tables for key in table["properties"])
    assert [key for key in keys if f"`{key}`" not in page and f"[{key}]" not in page] == []
