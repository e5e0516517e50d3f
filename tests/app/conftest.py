"""Results that several tests read, and saves that skip the drawing."""

import pytest

import gridlane
from gridlane.saving import contents


@pytest.fixture(scope="session")
def hour():
    return gridlane.solve(gridlane.load())


@pytest.fixture(scope="session")
def day():
    return gridlane.solve(gridlane.load(gridlane.DAY_EXAMPLE))


@pytest.fixture
def no_drawing(monkeypatch):
    monkeypatch.setattr(contents, "pages", lambda saved: {"report.html": f"a report of {saved.scenario}"})
