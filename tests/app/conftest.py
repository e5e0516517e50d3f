"""Results that several tests read, and saves that skip the drawing."""

import pytest

import gridlane
from gridlane.runs import launcher
from gridlane.saving import contents
from tests import warm


@pytest.fixture(autouse=True)
def warm_operators(monkeypatch):
    monkeypatch.setattr(launcher, "SERVE", warm.Command("gridlane", "serve"))


@pytest.fixture(scope="session")
def hour():
    return gridlane.solve(gridlane.load())


@pytest.fixture(scope="session")
def day():
    return gridlane.solve(gridlane.load(gridlane.DAY_EXAMPLE))


@pytest.fixture
def no_drawing(monkeypatch):
    monkeypatch.setattr(contents, "pages", lambda saved: {"report.html": f"a report of {saved.scenario}"})
