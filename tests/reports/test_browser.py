"""Pages in Chromium: no console message, no request, no overflow, and no label that cannot be read."""

import csv
import json
import tomllib
from datetime import datetime
from pathlib import Path

import pytest

from gridlane.report import comparison_page, folder_page, run_page, sweep_page
from gridlane.saving import output
from gridlane_shared.atomic import write_text
from gridlane_shared.horizon import HOUR, Horizon
from tests.reports import days, samples, studies
from tests.reports.browser import faults
from tests.services.processes import OWNER, Servers, coordinate
from tests.support import CORRIDOR, gridlane

pytestmark = pytest.mark.slow

SAVED = Path(__file__).parent / "format1"
WEEK = Horizon(672, 15, datetime(2020, 7, 15, 6))
LONG = [f"{'Charging park at the northern bypass, ' * 4}bay {number}" for number in (1, 2)]
LONG += ["W" * 90, "\u202egnirts\x1b[31m"]


def nothing(**changes):
    return samples.run((), **changes)


PAGES = {
    "hostile": lambda: run_page(samples.owned(samples.HOSTILE, scenario=samples.HOSTILE[0], reserves=True)),
    "long names": lambda: folder_page({name: samples.owned(LONG) for name in LONG[2:]}, {}),
    "one point": lambda: run_page(samples.owned(["Only"], rounds=1, status="not_converged", reserves=True)),
    "some coordinates": lambda: run_page(
        samples.owned(roads=samples.roads(place=lambda column, row: (column, row) if column or row else ()))
    ),
    "no stations": lambda: run_page(samples.owned(())),
    "no answer": lambda: run_page(nothing(rounds=0, status="infeasible", gap=None, missing_mw=3)),
    "runaway prices": lambda: run_page(samples.run(prices={"North": -1e9, "South": 1e9}, gap=1e12)),
    "sweep": lambda: sweep_page(samples.sweep(samples.HOSTILE)),
    "day": lambda: run_page(
        days.owned(
            samples.HOSTILE,
            grid=days.secure_grid(samples.HOSTILE),
            others={samples.HOSTILE[0]: days.fleet()},
            **studies.building(samples.HOSTILE[0]),
        )
    ),
    "a week at many points": lambda: run_page(days.run(samples.point_names(200), WEEK)),
    "one period": lambda: run_page(days.owned(horizon=Horizon(1, 5))),
    "comparison": lambda: comparison_page(studies.comparison(tariff=LONG[0])),
    "studies": lambda: folder_page(
        {}, {"year": studies.dates(52)}, {"hour": studies.comparison(HOUR)}, {"day": studies.capacity()}
    ),
    "sweep without an answer": lambda: sweep_page(samples.sweep().model_copy(update={"points": ()})),
}


def text_of(browser):
    return browser.execute_script("return document.body.textContent")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", PAGES)
def test_a_page_of_any_shape_is_sound(browser, tmp_path, name):
    write_text(tmp_path / "page.html", PAGES[name]())
    assert faults(browser, (tmp_path / "page.html").as_uri()) == []


def test_names_are_text_in_charts_legends_and_tables(browser, tmp_path):
    browser.get(output.save(samples.owned(samples.HOSTILE), tmp_path).as_uri())
    assert browser.execute_script("return document.scripts.length") == 0
    for selector in (".chart text", ".legend bdi", "td"):
        script = "return [...document.querySelectorAll(arguments[0])].map(found => found.textContent)"
        shown = set(browser.execute_script(script, selector))
        assert shown >= set(samples.HOSTILE[1:])
        assert any(text.startswith("<script>") for text in shown)


def test_the_check_of_pages_finds_each_kind_of_fault(browser, tmp_path):
    write_text(tmp_path / "page.html", '<p style="width: 900px"><img src="absent.png"><script>a.b</script>')
    found = " ".join(faults(browser, (tmp_path / "page.html").as_uri()))
    for fault in ("at 390 px, the page is", "request for", "console: "):
        assert fault in found


def test_files_of_format_1_still_open(browser, tmp_path):
    output.save(output.read_result(SAVED), tmp_path / "run")
    output.save_sweep(output.read_sweep(SAVED), tmp_path / "sweep")
    headers = {
        path.name: path.read_text(encoding="utf-8-sig").splitlines()[0].split(",")
        for path in tmp_path.glob("*/*.csv")
    }
    for name, columns in tomllib.loads((SAVED / "headers.toml").read_text()).items():
        assert headers[f"{name}.csv"][: len(columns)] == columns
    assert faults(browser, output.redraw(tmp_path).as_uri()) == []
    for fact in (
        "Mountain View",
        "Violation against its bound",
        "Where vehicles charge",
        "Tolls per vehicle",
    ):
        assert fact in text_of(browser)


def test_a_very_large_run_makes_a_page_that_can_still_be_mailed(browser, tmp_path):
    names = samples.point_names(100)
    roads, grid = samples.roads(85, names), samples.grid(9000, names)
    path = output.save(samples.owned(names, rounds=300, reserves=True, roads=roads, grid=grid), tmp_path)
    assert len(roads.links) > 28_000
    assert path.stat().st_size < 10e6
    assert faults(browser, path.as_uri()) == []


@pytest.mark.parametrize("case", ["siouxfalls", "anaheim", "chicago"])
def test_the_report_of_a_city(browser, data, tmp_path, case):
    gridlane("run", data / "cases" / case, "--out", tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 10e6
    assert faults(browser, (tmp_path / "report.html").as_uri()) == []
    assert "synthetic" in text_of(browser)
    assert (tmp_path / "links.geojson").exists() == (case == "siouxfalls")


def test_the_demo_tells_the_whole_story(browser, tmp_path):
    last_screen = "\n".join(gridlane("demo", "--out", tmp_path).stdout.splitlines()[-20:])
    assert faults(browser, (tmp_path / "report.html").as_uri()) == []
    for fact in ("Coordination saved $", "greedy, round", "Violation against its bound", "It replied with"):
        assert fact in text_of(browser)
    assert browser.find_element("css selector", ".notice.finding").text.splitlines()[0] in last_screen
    assert text_of(browser).index("Charging by kind of fleet") < text_of(browser).index("Who pays what")
    browser.find_element("link text", "Explore on a map").click()
    assert browser.find_element("id", "period").get_attribute("max") == "23"


@pytest.fixture
def hostile_corridor(tmp_path):
    """The corridor with three towns renamed, as nodes, stations and points alike."""
    folder = tmp_path / "scenario"
    for path in CORRIDOR.iterdir():
        text = path.read_text(encoding="utf-8")
        for town, name in zip(("Davis", "Winters", "Fairfield"), samples.HOSTILE, strict=False):
            text = text.replace(f'"{town}"', json.dumps(name))
        write_text(folder / path.name, text)
    return folder


def test_hostile_names_stay_text_from_the_files_to_the_terminal_page_and_tables(
    browser, hostile_corridor, tmp_path
):
    out = tmp_path / "out"
    printed = gridlane("run", hostile_corridor, "--out", out, env={"PYTHONUTF8": "1"}).stdout
    assert faults(browser, (out / "report.html").as_uri()) == []
    for name in samples.HOSTILE[:3]:
        assert name in printed and name in text_of(browser)
    for path in out.glob("*.csv"):
        with path.open(encoding="utf-8-sig", newline="") as file:
            header, *rows = csv.reader(file)
        assert all(len(row) == len(header) for row in rows)
        assert not [cell for row in rows for cell in row if cell.startswith("=")]
        if path.stem in ("points", "stations"):
            assert [row[0] for row in rows[:3]] == [samples.HOSTILE[0], "'=1+1", samples.HOSTILE[2]]


def test_each_operator_shows_its_owner_its_own_view_and_the_coordinator_shows_neither(
    browser, hostile_corridor, tmp_path, tmp_path_factory
):
    def look(server):
        """Sign in as a person does, with the owner token as the password."""
        browser.get(f"{server.url.replace('//', f'//owner:{OWNER}@')}/owner")
        assert faults(browser, f"{server.url}/owner") == []
        return text_of(browser)

    servers = Servers(tmp_path_factory)
    with (
        servers.operator("itso", scenario=hostile_corridor) as itso,
        servers.operator("ipso", scenario=hostile_corridor) as ipso,
    ):
        assert "No results yet" in look(itso) and "No results yet" in look(ipso)
        coordinate(
            itso, ipso, "--scheme=subgradient", "--reserves", "--max-rounds=5", "--out", tmp_path, status=3
        )
        roads, grid = look(itso), look(ipso)
    assert faults(browser, (tmp_path / "report.html").as_uri()) == []
    pages = (roads, grid, text_of(browser))
    assert [samples.HOSTILE[0] in page for page in pages] == [True, True, True]
    assert ["Tolls per vehicle" in page for page in pages] == [True, False, False]
    assert ["Reserves by bus" in page for page in pages] == [False, True, False]
