"""The Python API."""

import ast
import asyncio
import subprocess
import sys
from pathlib import Path

import pydantic
import pytest

import gridlane


def test_type_checkers_see_the_names_that_programs_get():
    tree = ast.parse(Path(gridlane.__file__).read_text(encoding="utf-8"))
    imports = next(node for node in tree.body if isinstance(node, ast.If)).body
    declared = {alias.name: node.module for node in imports for alias in node.names}
    assert sorted(declared) == gridlane.__all__
    for name, module in declared.items():
        assert getattr(gridlane, name) is getattr(sys.modules[module], name)


def test_the_command_line_starts_without_heavy_libraries():
    code = "import sys, gridlane.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "pydantic", "httpx", "fastapi", "rich"} & set(loaded.split())


def test_in_process_and_over_http_agree_inside_a_running_event_loop():
    async def notebook_cell():
        return gridlane.solve(gridlane.load()), gridlane.run()

    here, there = asyncio.run(notebook_cell())
    assert here.status == "optimal"
    assert (here.history, here.costs, here.gap) == (there.history, there.costs, there.gap)


def test_results_are_frozen_and_survive_saving(tmp_path):
    result = gridlane.solve(gridlane.load(), selfish=True)
    with pytest.raises(pydantic.ValidationError, match="frozen"):
        result.status = "infeasible"
    gridlane.save(result, tmp_path)
    assert gridlane.read_result(tmp_path) == result
    assert len(gridlane.frames(result)["links"]) == 8


def test_varying_leaves_the_original_alone():
    corridor = gridlane.load()
    varied = corridor.vary(demand_scale=2, ev_share=0.25)
    assert (corridor.roads.trips.per_hour.sum(), varied.roads.trips.per_hour.sum()) == (22_600, 45_200)
    assert {vehicle.name: vehicle.share for vehicle in varied.roads.vehicles} == {"petrol": 0.75, "ev": 0.25}
    assert varied.name == "corridor, trips × 2, EV share 0.25"


@pytest.mark.parametrize(
    "change", [{"demand_scale": 0}, {"load_scale": -1}, {"ev_share": 1.1}, {"value_of_time": float("nan")}]
)
def test_a_bad_parameter_is_named(change):
    with pytest.raises(gridlane.InputError, match=next(iter(change))):
        gridlane.load().vary(**change)
