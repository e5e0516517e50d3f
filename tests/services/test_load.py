"""Many runs, at once and one after another."""

import threading
from contextlib import ExitStack

import psutil
import pytest

from gridlane.runs import solving
from gridlane_coordinator.settings import Endpoint
from gridlane_shared.service.limits import FINISHED_RUNS
from tests.services.processes import PEER, coordinate, coordinator, finish
from tests.services.proxy import Proxy, round_of

pytestmark = pytest.mark.slow

COORDINATORS = 8


def test_eight_coordinators_at_once_get_the_answers_of_one_alone(servers, data):
    scenario = data / "cases" / "siouxfalls"
    start, started = threading.Barrier(COORDINATORS), set()

    def start_together(request, forward):
        run = request.url.path.partition("/rounds/")[0]
        if round_of(request) >= 0 and run not in started:
            started.add(run)
            start.wait(300)
        return [forward(request)]

    with ExitStack() as stack:
        itso, ipso = (
            stack.enter_context(servers.operator(side, scenario=scenario)) for side in ("itso", "ipso")
        )
        alone = coordinate(itso, ipso)
        proxy = stack.enter_context(Proxy(itso, start_together))
        processes = [stack.enter_context(coordinator(proxy, ipso)) for _ in range(COORDINATORS)]
        results = [finish(process) for process in processes]
    assert alone["status"] == "optimal"
    assert len(started) == COORDINATORS
    for result in results:
        for key in ("status", "rounds", "gap", "prices", "demand_mw"):
            assert result[key] == alone[key]


def test_memory_is_level_after_200_runs(servers):
    with servers.operator("itso", fresh=True) as itso, servers.operator("ipso", fresh=True) as ipso:

        def megabytes_after(runs):
            for _ in range(runs):
                result = solving.coordinate(Endpoint(itso.url, PEER), Endpoint(ipso.url, PEER))
                assert result.status == "optimal"
            return [psutil.Process(server.process.pid).memory_info().rss / 1e6 for server in (itso, ipso)]

        warm, later = megabytes_after(30), megabytes_after(200)
        print(f"ITSO and IPSO, MB: {warm} when warm, {later} after 200 more runs")
        assert later == pytest.approx(warm, abs=3)
        for server in (itso, ipso):
            assert len(server.owner.get("/owner/runs").json()["runs"]) == FINISHED_RUNS
