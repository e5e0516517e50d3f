"""Rounds are safe to repeat, and runs and solves stay within their limits."""

import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx
import pytest

from gridlane_shared.service.limits import FINISHED_RUNS, Limits
from tests.services.counter import SECRET
from tests.services.processes import problem, wait_for


def add(server, run, round_id, call="add", **order):
    return server.peer.put(f"{run}/rounds/{round_id}/{call}", json=order)


def count(*args, **order):
    return add(*args, **order).raise_for_status().json()["count"]


def opened(server, name):
    server.peer.put(f"/v1/runs/{name}").raise_for_status()
    return f"/v1/runs/{name}"


@contextmanager
def solving(server, run, file):
    """The future reply to round 0, which is being solved until the block ends."""
    with ThreadPoolExecutor() as pool:
        reply = pool.submit(add, server, run, 0, hold=str(file))
        wait_for(file.exists)
        try:
            yield reply
        finally:
            file.unlink()


def test_a_repeated_round_is_not_solved_again(counter, run):
    first = add(counter, run, 0, values={"a": 1, "b": 2})
    assert first.headers["content-location"] == f"{run}/rounds/0/add"
    assert count(counter, run, 1) == 2
    assert add(counter, run, 0, values={"b": 2.0, "a": 1.0}).content == first.content
    assert count(counter, run, 2) == 3


def test_the_same_round_with_another_body_is_refused(counter, run):
    add(counter, run, 0, values={"a": 1})
    assert "another body" in problem(add(counter, run, 0, values={"a": 2}), 409)
    assert count(counter, run, 1) == 2


def test_rounds_may_be_skipped_and_shared_but_never_go_back(counter, run):
    assert count(counter, run, 5) == 1
    assert count(counter, run, 5, "add-too") == 2
    assert "out of order" in problem(add(counter, run, 4), 409)
    assert count(counter, run, Limits.max_rounds) == 3
    assert "round" in problem(add(counter, run, Limits.max_rounds + 1), 422)


def test_opening_again_is_harmless_and_a_closed_id_starts_afresh(counter, run):
    add(counter, run, 0)
    counter.peer.put(run).raise_for_status()
    assert count(counter, run, 1) == 2
    assert [counter.peer.delete(run).status_code for _ in range(2)] == [204, 204]
    problem(add(counter, run, 2), 404)
    counter.peer.put(run).raise_for_status()
    assert count(counter, run, 0, values={"new": 1}) == 1


def test_duplicates_share_a_solve_and_a_client_that_gave_up_gets_its_result(counter, run, tmp_path):
    file = tmp_path / "hold"
    with ThreadPoolExecutor(Limits.max_solves + 4) as pool:
        with pytest.raises(httpx.ReadTimeout):
            counter.peer.put(
                f"{run}/rounds/0/add", json={"hold": str(file)}, timeout=httpx.Timeout(60, read=0.2)
            )
        wait_for(file.exists)
        replies = [pool.submit(count, counter, run, 0, hold=str(file)) for _ in range(Limits.max_solves + 4)]
        problem(add(counter, run, 0), 409)
        file.unlink()
        assert {reply.result() for reply in replies} == {1}
    assert count(counter, run, 1) == 2


def test_a_solve_holds_up_only_its_own_run(counter, run, tmp_path):
    with solving(counter, run, tmp_path / "hold") as reply:
        assert counter.stranger.get("/health").json() == {"status": "ok"}
        assert count(counter, opened(counter, "bystander"), 0) == 1
        problem(add(counter, run, 1), 429)
    assert reply.result().json() == {"count": 1}


def test_a_bad_request_is_explained_and_keeps_the_run(counter, run):
    add(counter, run, 0)
    assert "asked wrongly" in problem(add(counter, run, 3, fail="request"), 422)
    assert count(counter, run, 1) == 2
    assert count(counter, run, 3) == 3


@pytest.mark.parametrize(("failure", "status"), [("input", 422), ("solver", 422), ("bug", 500)])
def test_any_other_failure_stays_in_the_log_and_drops_the_run(counter, run, failure, status):
    logged = counter.log.count(SECRET)
    for reply in (add(counter, run, 0, fail=failure), counter.peer.post("/v1/add", json={"fail": failure})):
        problem(reply, status)
        assert SECRET not in reply.text
    assert counter.log.count(SECRET) == logged + 2
    problem(add(counter, run, 1), 404)


def test_runs_and_solves_beyond_the_limits_are_told_to_retry(servers, tmp_path):
    with servers.counter(max_runs=2, max_solves=1) as server:
        first, second = opened(server, "first"), opened(server, "second")
        with solving(server, first, tmp_path / "hold"):
            refusals = [
                server.peer.put("/v1/runs/third"),
                add(server, second, 0),
                server.peer.post("/v1/add", json={}),
            ]
        for refusal in refusals:
            assert "limit" in problem(refusal, 429)
            assert refusal.headers["retry-after"] == "1"
        assert count(server, second, 0) == 1
        server.peer.delete(first)
        opened(server, "third")


def test_a_solve_past_its_time_is_refused_even_if_it_does_not_stop(servers, tmp_path):
    with servers.counter(max_solve_seconds=0.3, max_solves=1) as server:
        for heed_deadline in (True, False):
            run, file = opened(server, "slow"), tmp_path / "hold"
            wait_for(lambda: server.peer.post("/v1/add", json={}).is_success)
            assert "time limit" in problem(
                add(server, run, 0, hold=str(file), heed_deadline=heed_deadline), 422
            )
            problem(add(server, run, 1), 404)
        problem(server.peer.post("/v1/add", json={}), 429)
        file.unlink()
        wait_for(lambda: server.peer.post("/v1/add", json={}).is_success)


def test_an_idle_run_expires_and_frees_its_place(servers):
    with servers.counter(max_runs=1, max_idle_seconds=0.2) as server:
        old = opened(server, "old")
        wait_for(lambda: server.peer.put("/v1/runs/new").is_success)
        assert "expired" in problem(add(server, old, 0), 404)


def test_the_owner_sees_the_last_few_closed_runs(servers):
    with servers.counter() as server:
        assert server.owner.get("/owner").text == "<p>None</p>"
        for number in range(FINISHED_RUNS + 1):
            run = opened(server, f"run{number}")
            for round_id in range(number + 1):
                add(server, run, round_id)
            server.peer.delete(run)
        opened(server, "empty")
        listed = server.owner.get("/owner/runs").json()["runs"]
        assert listed == [
            {"run": "empty", "state": "open", "round": None},
            *({"run": f"run{n}", "state": "closed", "round": n} for n in range(FINISHED_RUNS, 0, -1)),
        ]
        assert server.owner.get("/owner/runs/run1").json() == {"count": 2}
        assert server.owner.get("/owner").text == f"<p>{FINISHED_RUNS + 1}</p>"
        assert server.owner.get("/owner?run=run1").text == "<p>2</p>"
        assert "no result yet" in problem(server.owner.get("/owner/runs/empty"), 404)
        assert "no such run" in problem(server.owner.get("/owner/runs/run0"), 404)


@pytest.mark.parametrize(
    "how",
    [*(pytest.param(sent, marks=pytest.mark.slow) for sent in (signal.SIGTERM, signal.SIGINT)), "stdin"],
)
def test_a_service_stops_quietly_in_the_middle_of_a_solve(servers, tmp_path, how):
    with (
        servers.counter(fresh=how != "stdin") as server,
        solving(server, opened(server, "run"), tmp_path / "hold"),
    ):
        if how == "stdin":
            server.process.stdin.close()
        else:
            server.process.send_signal(how)
        assert server.process.wait(60) == 0
        assert server.process.stdout.read() + server.log == ""
