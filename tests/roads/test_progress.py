"""What a long solve tells its owner, and how it is stopped."""

import logging
import re
import threading

import numpy as np
import pytest

from gridlane_itso.service.assign import assign
from gridlane_shared.threads import checkpoint, spread
from tests.roads.builders import link, roads


def test_only_a_long_solve_shows_its_pass_gap_and_time(corridor, caplog, monkeypatch):
    caplog.set_level(logging.INFO, "gridlane.progress")
    monkeypatch.setattr("gridlane_itso.assignment.horizon.progress._QUIET_SECONDS", 1e9)
    assign(corridor, objective="user")
    assert not caplog.messages
    monkeypatch.setattr("gridlane_itso.assignment.horizon.progress._QUIET_SECONDS", 0)
    assign(corridor, objective="user")
    assert re.fullmatch(r"Roads: pass 2, gap [\d,.]+ \(.*\), \d+ s gone", caplog.messages[1])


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


def test_an_interruption_stops_a_balance_after_one_sweep(monkeypatch):
    sweeps = []

    def endless(*arguments):
        sweeps.append(arguments)
        return np.inf, 0.0

    def interrupt():
        if sweeps:
            raise KeyboardInterrupt

    monkeypatch.setattr("gridlane_itso.assignment.period.projected_newton.sweep_pairs", endless)
    monkeypatch.setattr("gridlane_itso.assignment.period.projected_newton.checkpoint", interrupt)
    with pytest.raises(KeyboardInterrupt):
        assign(roads([link(0, 1, 1, 1, 1), link(0, 1, 1, 2, 1)], {(0, 1): 6}))
    assert len(sweeps) == 1
