"""The map to explore, driven by the mouse and the keyboard in a browser without a network."""

import json
import re

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.support.wait import WebDriverWait

from gridlane.report import explore_page, layers, run_page
from gridlane.tables import frames
from gridlane_ipso.view import explore as grid_map
from gridlane_itso.view import explore as road_map
from gridlane_shared.atomic import write_text
from gridlane_shared.pages.maps import explore
from tests.reports import days, samples
from tests.reports.browser import faults

NAMES = ("</script><script>alert(1)</script>", '<a href="x"><img src=x onerror=alert(1)>', "<!--%{x}東京")
BEND = (8.515, 47.297)


def town(names=NAMES):
    roads = days.roads(names, place=days.in_degrees)
    first, second, third, *rest = roads.links
    links = (first, second, third.model_copy(update={"shape": (BEND,)}), *rest)
    roads = roads.model_copy(update={"links": links, "credit": "© The mappers"})
    return days.owned(names, roads=roads, grid=days.secure_grid(names), scenario=names[0], notes=names)


def data_of(page):
    return json.loads(re.search('"application/json">(.*)</script>', page)[1])


class Map:
    def __init__(self, browser):
        self.browser = browser
        self.plot = self.find("#map")

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def until(self, condition):
        return WebDriverWait(self.browser, 20, 0.05).until(lambda _: condition())

    def ranges(self):
        return self.browser.execute_script("return [map.layout.xaxis.range, map.layout.yaxis.range]")

    def width(self):
        (left, right), _ = self.ranges()
        return right - left

    def drawn(self):
        return set(self.browser.execute_script("return map.data.map(trace => trace.name)")) - {None}

    def point_at(self, x, y, title):
        """The figures that appear when the mouse is moved to a place in the page's coordinates."""
        (left, right), (bottom, top) = self.ranges()
        across = ((x - left) / (right - left) - 0.5) * self.plot.size["width"]
        down = ((top - y) / (top - bottom) - 0.5) * self.plot.size["height"]
        ActionChains(self.browser, 0).move_to_element_with_offset(self.plot, across, down).perform()
        self.until(lambda: self.find("#details").text.startswith(title + "\n"))
        return self.figures()

    def figures(self):
        _, *lines = self.find("#details").text.splitlines()
        return dict(zip(lines[::2], lines[1::2], strict=True))


@pytest.mark.slow
def test_the_map_pans_zooms_steps_and_shows_the_figures_of_the_tables(browser, tmp_path):
    result = town()
    page, tables = explore_page(result), frames(result)
    write_text(tmp_path / "explore.html", page)
    assert faults(browser, (tmp_path / "explore.html").as_uri()) == []
    shown = Map(browser)
    shown.find("#views button").click()
    (links, stations), (_, _, buses, _) = (view["things"] for view in data_of(page)["views"])

    assert shown.find("#credit").text == "© The mappers"
    assert shown.drawn() >= {"Flows", "Stations", "Prices", "Lines"} and "Tolls" not in shown.drawn()
    shown.find("[name=Tolls]").click()
    assert "Tolls" in shown.drawn()

    figures = shown.point_at(*links["paths"][2][2:4], "Link 2 → 3")
    for clock, key in (("23:00", Keys.HOME), ("00:00", Keys.RIGHT), ("01:00", Keys.END)):
        row = tables["links"].set_index(["from", "to", "start"]).sort_index().loc["2", "3", clock]
        assert shown.find("#clock").text == clock
        assert (
            figures["Flow"] == f"{row.flow_veh_per_h:,.0f} veh/h"
            and figures["Toll"] == f"${row.toll_usd:.2f}"
        )
        shown.find("#period").send_keys(key)
        figures = shown.figures()

    for number, name in enumerate(NAMES):
        assert shown.point_at(*stations["paths"][number], f"Station {name}")["Point"] == name
    assert shown.point_at(*buses["paths"][1], NAMES[1])["LMP"] == "$52.00/MWh"
    assert shown.find("h1").text == f"Results for {NAMES[0]}"
    assert browser.execute_script("return document.querySelectorAll('script, img, a').length") == 3

    (left, _), width = shown.ranges()[0], shown.width()
    ActionChains(browser, 0).click_and_hold(shown.plot).move_by_offset(100, 0).release().perform()
    moved = pytest.approx(100 * width / shown.plot.size["width"], rel=0.02)
    shown.until(lambda: left - shown.ranges()[0][0] == moved)
    shown.find("#closer").click()
    assert shown.width() == pytest.approx(width / 2)
    ActionChains(browser, 0).scroll_from_origin(ScrollOrigin.from_element(shown.plot), 0, -200).perform()
    shown.until(lambda: shown.width() < 0.49 * width)
    assert browser.get_log("browser") == []


def test_an_owner_s_map_has_only_that_owner_s_network_and_a_coordinator_has_none():
    result = town(("North", "South"))
    for page, title in ((road_map.page(result.roads), "Roads"), (grid_map.page(result.grid), "Grid")):
        assert [view["title"] for view in data_of(page)["views"]] == [title]
    assert "No map yet" in road_map.page(None) and "No map yet" in grid_map.page(None)
    assert explore_page(samples.run()) is None
    assert "explore.html" not in run_page(samples.run(rounds=0, prices={}))


def test_networks_are_drawn_over_each_other_only_if_both_have_longitude_and_latitude():
    for result, count in ((town(), 1), (days.owned(), 2), (samples.owned(grid=days.secure_grid()), 2)):
        assert len({view["frame"] for view in data_of(explore_page(result))["views"]}) == count


def test_a_link_keeps_its_shape_and_the_map_its_credit_in_geojson():
    layer = json.loads(layers(town())["links"])
    assert layer["features"][2]["geometry"]["coordinates"] == [[8.51, 47.3], list(BEND), [8.52, 47.3]]
    assert layer["attribution"] == "© The mappers"


def test_a_result_too_large_for_a_browser_shows_fewer_periods_and_says_so(monkeypatch):
    monkeypatch.setattr(explore, "MOST_VALUES", 1600)
    page = road_map.page(days.roads())
    assert data_of(page)["periods"][:2] == ["00:00", "02:00"]
    assert "one period in 2" in page
