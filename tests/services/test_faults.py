"""A run ends at the undisturbed optimum, whatever happens to its processes and its replies."""

import itertools
import shutil
import threading
from collections import Counter
from contextlib import contextmanager

import pytest

from tests.services.processes import coordinate, coordinator, finish, total_cost
from tests.services.proxy import Proxy, round_of
from tests.support import CORRIDOR

NAMES = {"itso": "road operator (ITSO)", "ipso": "grid operator (IPSO)"}
SCHEMES = ["admm", pytest.param("subgradient", marks=pytest.mark.slow)]


@pytest.fixture(scope="module")
def undisturbed(itso, ipso):
    """Checks that a result, and the total cost that its operators now hold, are those of a quiet run."""
    quiet = {}

    def check(result, operators, scheme="admm"):
        cost = total_cost(**operators)
        if scheme not in quiet:
            quiet[scheme] = coordinate(itso, ipso, "--scheme", scheme), total_cost(itso, ipso)
        expected, expected_cost = quiet[scheme]
        assert result["status"] == expected["status"] == "optimal"
        assert result["rounds"] == expected["rounds"]
        assert result["prices"] == pytest.approx(expected["prices"], abs=1e-6)
        assert abs(cost - expected_cost) <= result["gap"]

    return check


@pytest.fixture
def operators(itso, ipso):
    return {"itso": itso, "ipso": ipso}


@contextmanager
def paused(operators, side, *options):
    """A coordinator that waits for one side's reply to round 2. Calling `go_on` drops that reply."""
    reached, released = threading.Event(), threading.Event()

    def hold(request, forward):
        reply = forward(request)
        if round_of(request) < 2 or released.is_set():
            return [reply]
        reached.set()
        released.wait(300)
        return []

    with (
        Proxy(operators[side], hold) as proxy,
        coordinator(*(operators | {side: proxy}).values(), *options) as process,
    ):
        try:
            assert reached.wait(120), "the run never reached round 2"
            yield process, released.set
        finally:
            released.set()


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("side", NAMES)
@pytest.mark.slow
def test_an_operator_that_is_killed_is_rebuilt(servers, operators, undisturbed, side, scheme):
    with servers.operator(side) as victim:
        operators[side] = victim
        with paused(operators, side, "--scheme", scheme, "--patience", 300) as (process, go_on):
            victim.kill()
            go_on()
            victim.restart()
            undisturbed(finish(process), operators, scheme)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_coordinator_that_is_killed_resumes_from_a_torn_journal(operators, undisturbed, tmp_path, scheme):
    with paused(operators, "ipso", "--scheme", scheme, "--out", tmp_path) as (process, _):
        process.kill()
        process.wait()
    journal = tmp_path / "journal.jsonl"
    journal.write_bytes(journal.read_bytes()[:-25])
    assert not (tmp_path / "result.json").exists()
    undisturbed(coordinate(*operators.values(), "--out", tmp_path, "--resume"), operators, scheme)


@pytest.mark.slow
@pytest.mark.parametrize("side", NAMES)
def test_an_operator_that_stays_away_is_named_and_the_run_resumes(
    servers, operators, undisturbed, tmp_path, side
):
    with servers.operator(side) as victim:
        operators[side] = victim
        with paused(operators, side, "--out", tmp_path, "--patience", 5) as (process, go_on):
            victim.kill()
            go_on()
            assert NAMES[side] in finish(process, status=4).partition("Error:")[2]
        victim.restart()
        undisturbed(coordinate(*operators.values(), "--out", tmp_path, "--resume"), operators)


@pytest.mark.slow
def test_an_operator_that_falls_silent_never_hangs_the_run(operators):
    with paused(operators, "ipso", "--patience", 3, "--timeout", 3) as (process, _):
        assert NAMES["ipso"] in finish(process, status=4).partition("Error:")[2]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("side", "file", "before", "after"),
    [
        ("itso", "roads.toml", "11300", "11400"),
        ("ipso", "grid.toml", "format = 1", "format = 1\nload_scale = 1.01"),
    ],
)
def test_an_operator_that_returns_with_other_data_is_noticed(
    servers, operators, tmp_path, side, file, before, after
):
    scenario = shutil.copytree(CORRIDOR, tmp_path / "scenario")
    with servers.operator(side, scenario=scenario) as victim:
        with paused(operators | {side: victim}, side, "--patience", 300) as (process, go_on):
            victim.kill()
            (scenario / file).write_text((scenario / file).read_text().replace(before, after))
            victim.restart()
            go_on()
            message = finish(process, status=4).partition("Error:")[2]
        assert NAMES[side] in message and "changed" in message


def dropping():
    """Loses the first reply to every request, after the operator has acted on it."""
    seen = Counter()

    def behaviour(request, forward):
        reply = forward(request)
        seen[request.method, request.url] += 1
        return [reply] if seen[request.method, request.url] > 1 else []

    return behaviour


def delaying():
    """Holds one reply back until the coordinator has given up on it and asked again."""
    asked_again, tries = threading.Event(), itertools.count()

    def behaviour(request, forward):
        reply = forward(request)
        if round_of(request) == 1:
            if next(tries):
                asked_again.set()
            asked_again.wait(120)
        return [reply]

    return behaviour


def doubling():
    """Delivers every request twice, and both replies."""
    return lambda request, forward: [forward(request), forward(request)]


def echoing():
    """Answers each round's first try with a copy of the reply before it."""
    replies = {}

    def behaviour(request, forward):
        if round_of(request) < 0 or request.url in replies:
            return [forward(request)]
        replies[request.url] = forward(request)
        return list(replies.values())[-2:][:1]

    return behaviour


@pytest.mark.parametrize(
    "fault", [doubling, *(pytest.param(own, marks=pytest.mark.slow) for own in (dropping, echoing, delaying))]
)
def test_disturbed_replies_change_nothing(operators, undisturbed, fault):
    with Proxy(operators["itso"], fault()) as itso, Proxy(operators["ipso"], fault()) as ipso:
        result = coordinate(itso, ipso)
    for proxy in (itso, ipso):
        asked = Counter(
            exchange.request.url for exchange in proxy.exchanges if round_of(exchange.request) >= 0
        )
        assert max(asked.values()) > 1, "nothing was disturbed"
    undisturbed(result, operators)
