"""What a long solve tells its owner, and how it is stopped."""

import logging
import re
import threading

import pytest

from gridlane_itso.assignment.threads import checkpoint, spread
from gridlane_itso.service.assign import assign


def test_only_a_long_solve_shows_its_pass_gap_and_time(corridor, caplog, monkeypatch):
    caplog.set_level(logging.INFO, "gridlane.progress")
    monkeypatch.setattr("gridlane_itso.assignment.progress._QUIET_SECONDS", 1e9)
    assign(corridor, objective="user")
    assert not caplog.messages
    monkeypatch.setattr("gridlane_itso.assignment.progress._QUIET_SECONDS", 0)
    assign(corridor, objective="user")
    assert re.fullmatch(r"Roads: pass 2, gap \$[\d,.]+ \(.*\), \d+ s gone", caplog.messages[1])


def test_an_interruption_stops_the_work_that_has_begun():
    begun = threading.Event()

    def work(item):
        if item == "interrupted":
            begun.wait()
            raise KeyboardInterrupt
        begun.set()
        while True:
            checkpoint()

    with pytest.raises(KeyboardInterrupt):
        spread(work, ["interrupted", "endless"], 2)
