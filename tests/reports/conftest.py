"""One browser for all the tests of pages."""

import pytest

from tests.reports.browser import chromium


@pytest.fixture(scope="package")
def browser():
    with chromium() as driver:
        yield driver
