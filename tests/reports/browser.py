"""Headless Chromium from the system, which downloads nothing and can reach only this machine."""

import json
import shutil
from contextlib import contextmanager

import pytest
from selenium import webdriver

WIDE, NARROW, PAPER = 1280, 390, 718
FLAGS = (
    "--headless=new",
    "--no-sandbox",
    "--disable-dev-shm-usage",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)

LAYOUT_FAULTS = """
const faults = [];
const page = document.documentElement;
if (page.scrollWidth > page.clientWidth) faults.push(`the page is ${page.scrollWidth} px wide`);
for (const chart of document.querySelectorAll("svg.chart")) {
  const frame = chart.getBoundingClientRect(), title = chart.previousElementSibling.textContent;
  const texts = [...chart.querySelectorAll("text")]
    .map(text => [text.textContent, text.getBoundingClientRect()]);
  texts.forEach(([words, box], number) => {
    if (box.left < frame.left - 2 || box.right > frame.right + 2 || box.top < frame.top - 3
        || box.bottom > frame.bottom + 3) faults.push(`${title}: "${words}" is cut off`);
    if (box.height < 10) faults.push(`${title}: "${words}" is too small to read`);
    for (const [other, next] of texts.slice(number + 1))
      if (Math.min(box.right, next.right) - Math.max(box.left, next.left) > 2
          && Math.min(box.bottom, next.bottom) - Math.max(box.top, next.top) > 0.4 * box.height)
        faults.push(`${title}: "${words}" lies on "${other}"`);
  });
}
return faults;
"""

PRINT_FAULTS = """
return [...document.querySelectorAll(".scroll")].filter(box => box.scrollWidth > box.clientWidth + 1)
  .map(box => `on paper, the table "${box.ariaLabel}" is too wide`);
"""


@contextmanager
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    driver = shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("There is no browser: install chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    for flag in FLAGS:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


def resize(browser, width, scale=1):
    metrics = {"width": width, "height": 900, "deviceScaleFactor": scale, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.execute_cdp_cmd("Emulation.setScrollbarsHidden", {"hidden": True})


def faults(browser, url):
    """Open a page; list its console messages, its other requests, and what is amiss at any width."""
    browser.get("about:blank")
    browser.get_log("browser")
    browser.get_log("performance")
    browser.get(url)
    found = []
    for width in (NARROW, WIDE):
        resize(browser, width)
        found += [f"at {width} px, {fault}" for fault in browser.execute_script(LAYOUT_FAULTS)]
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    resize(browser, PAPER)
    found += browser.execute_script(PRINT_FAULTS)
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    resize(browser, WIDE)
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = [e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"]
    assert url in asked
    found += [f"request for {other}" for other in asked if other != url and not other.startswith("data:")]
    return found + [f"console: {entry['message']}" for entry in browser.get_log("browser")]
