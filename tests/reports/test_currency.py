"""A scenario's currency is shown in place of $, and users' own text stays as they wrote it."""

import json
import re

import pytest

from gridlane_shared.currency import Currency
from tests.reports.samples import words
from tests.services.markers import WITH_FEEDER, plant
from tests.support import gridlane

NOTE, POINT = "Upkeep of $5/MWh is left out.", "South ($)"
COMMANDS = {
    "run": ("run", "."),
    "compare": ("compare", "."),
    "capacity": ("capacity", "."),
    "sweep": ("sweep", ".", "--demand-scale", "0.5,1", "--workers", 1),
    "dispatch": ("dispatch", "grid.toml", "--demand", "Substation=1"),
}


@pytest.fixture(scope="module")
def euros(tmp_path_factory):
    files = {name: text.replace('"South"', f'"{POINT}"') for name, text in WITH_FEEDER.items()}
    files["grid.toml"] = f'currency = "€"\nnote = "{NOTE}"\n' + files["grid.toml"]
    return plant(tmp_path_factory.mktemp("euros"), files)


def test_a_symbol_with_a_dollar_sign_is_put_in_once():
    own = Currency("A$", frozenset({"Lot $2"}))
    assert own.shown(own.shown("Lot $2 pays -$3 ($/MWh)")) == "Lot $2 pays -A$3 (A$/MWh)"


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name != "run")) for name in COMMANDS]
)
def test_the_symbol_is_everywhere_but_in_the_users_own_text(euros, tmp_path, name):
    done = gridlane(*COMMANDS[name], "--out", tmp_path, cwd=euros)
    page = words((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert NOTE in page and (name == "capacity" or ("€" in page and "€" in done.stdout))
    assert name != "run" or (POINT in page and POINT in done.stdout)
    texts = {"terminal": done.stdout + done.stderr, "page": page}
    for file in (*tmp_path.glob("*.csv"), *tmp_path.glob("*.json")):
        texts[file.name] = file.read_text(encoding="utf-8")
    for where, text in texts.items():
        assert not re.findall(r".{0,30}(?:\$|dollar).{0,30}", text.replace(NOTE, "").replace(POINT, "")), (
            where
        )
    for file in tmp_path.glob("explore.html"):
        data = json.loads(re.search('id="data"[^>]*>(.*?)</script>', file.read_text(encoding="utf-8"))[1])
        layers = [things["layers"] for view in data["views"] for things in view["things"]]
        assert data["currency"] == "€" and "$" not in json.dumps(layers)
