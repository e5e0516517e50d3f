"""A week of quarter hours at hundreds of points fits the limits that a service and a coordinator set."""

import asyncio

import numpy as np
import pytest

from gridlane_shared.horizon import Horizon
from gridlane_shared.service import runs
from gridlane_shared.service.limits import Limits
from gridlane_shared.service.problems import Refusal
from gridlane_shared.service.solves import Solves
from gridlane_shared.wire import v2


def test_the_largest_message_fits_its_allowance():
    names, week = [f"Ladepunkt Köln {number}" for number in range(20)], Horizon(672, 15)
    rows = dict.fromkeys(names, (np.random.default_rng(1).random(672) * 1e-5 + 1e-9).tolist())
    step = v2.Proposal(prices=rows, target_mw=rows, rho=rows, tolerance=1.0)
    assert len(step.model_dump_json(indent=1)) <= v2.largest_bytes(names, week)


def test_a_run_forgets_old_replies_but_never_its_latest_round(monkeypatch):
    class Session:
        def dual_start(self, request):
            return v2.Prices(prices={"A": [1.0] * 100})

    async def play():
        held = runs.Runs(Session, Solves(Limits()), Limits())
        held.open("run")
        replies = [await held.answer("run", number, v2.DUAL_START, v2.DualStart()) for number in range(3)]
        assert await held.answer("run", 2, v2.DUAL_START, v2.DualStart()) is replies[2]
        with pytest.raises(Refusal, match="out of order"):
            await held.answer("run", 1, v2.DUAL_START, v2.DualStart())

    monkeypatch.setattr(runs, "KEPT_REPLY_BYTES", 10)
    asyncio.run(play())
