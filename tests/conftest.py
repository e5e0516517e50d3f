"""Fixtures for every test."""

import gc
import json
import os
from pathlib import Path

import pytest

gc.set_threshold(50_000)  # as the commands do


@pytest.fixture(scope="session")
def data():
    """The folder of public data, with `cases/`, `data/` and `reference.json`."""
    folder = os.environ.get("GRIDLANE_DATA")
    if not folder:
        pytest.skip("GRIDLANE_DATA does not name the folder of public data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def reference(data):
    return json.loads((data / "reference.json").read_text(encoding="utf-8"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has everything that a test can need, so there a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("GRIDLANE_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"Skipped, which GRIDLANE_NO_SKIPS forbids: {report.longrepr}"
    return report
