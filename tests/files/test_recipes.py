"""The examples of the scenario reference, run as they are written."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from gridlane.runs.checking import check
from gridlane_ipso.files import load_grid
from gridlane_ipso.pricing.dispatch import dispatch
from tests.files.samples import CASE, roads, write
from tests.support import ROOT

TOOLS = ("pandapower==3.5.6",)


def blocks(language, name="scenarios"):
    page = (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


@pytest.fixture
def tools_python(request):
    """pandapower would downgrade pandas, so it gets an environment of its own."""
    folder = request.config.cache.mkdir("recipe-tools")
    python = folder / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", "--clear", folder], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", "--no-compile", *TOOLS], check=True)
    return python


def test_the_example_files_are_a_sound_scenario(tmp_path):
    road_text, grid_text = blocks("toml")[0], blocks("toml", "grid-files")[0]
    day = write(tmp_path / "day", {"grid.toml": grid_text, "case.m": CASE})
    assert dispatch(load_grid(day / "grid.toml")).status == "optimal"
    grid_text = grid_text.split("[time]")[0]
    assert check(write(tmp_path, {"roads.toml": road_text, "grid.toml": grid_text, "case.m": CASE})).ok
    with_table = road_text.split("stations")[0] + 'stations = "stations.csv"'
    (table,) = (text for text in blocks("csv") if "options_kwh" in text)
    assert len(roads(tmp_path, with_table, stations=table).stations) == 2


@pytest.mark.slow
def test_exported_grids_give_pandapowers_own_cost_and_prices(tmp_path, tools_python):
    networks = Path(__file__).with_name("recipe_networks.py").read_text()
    script = "\n".join([*blocks("python", "grid-files"), networks, "answers(from_pandapower)"])
    subprocess.run([tools_python, "-c", script], cwd=tmp_path, check=True)
    answers = json.loads((tmp_path / "answers.json").read_text())
    assert list(answers) == ["feeder", "case30"]
    for name, (cost, lmp) in answers.items():
        result = dispatch(load_grid(tmp_path / f"{name}.m"))
        assert result.cost == pytest.approx(cost, rel=1e-6)
        assert result.lmp == pytest.approx(lmp, abs=1e-3)
    prices = answers["feeder"][1].values()
    assert max(prices) > 2 * min(prices)
