"""The services keep to their OpenAPI schemas under generated requests."""

import json
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from gridlane import DAY_EXAMPLE
from gridlane_shared.service.problems import MEDIA_TYPE
from gridlane_shared.wire import LARGEST, trade
from gridlane_shared.wire.v1 import DUAL_START, IPSO_CALLS, ITSO_CALLS
from tests.services.markers import PERIODS, POINTS, assert_no_marker
from tests.services.processes import OWNER, PEER, TOWNS, problem
from tests.support import CORRIDOR

# A schema cannot list the points, since it is public. So a request that fits it may still get a 422.
NOT_CHECKED = "positive_data_acceptance"


@pytest.mark.parametrize("side", ["itso", "dso", "ipso"])
def test_every_error_is_declared_as_a_problem_document(request, side):
    schema = request.getfixturevalue(side).stranger.get("/openapi.json").json()
    assert "ProblemDocument" in schema["components"]["schemas"]
    assert not any(town in json.dumps(schema) for town in TOWNS)
    for path, operations in schema["paths"].items():
        for operation in operations.values():
            errors = [reply for status, reply in operation["responses"].items() if status >= "400"]
            assert all(list(reply["content"]) == [MEDIA_TYPE] for reply in errors)
            if path != "/health":
                assert errors
                assert operation["security"] == [{"owner" if path.startswith("/owner") else "peer": []}]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("token", "paths", "scenario"),
    [(PEER, "^/(v1|health)", CORRIDOR), (PEER, "^/v2", DAY_EXAMPLE), (OWNER, "^/owner", CORRIDOR)],
    ids=["v1", "v2", "owner"],
)
@pytest.mark.parametrize("side", ["itso", "ipso"])
def test_schemathesis_finds_no_fault(servers, tmp_path, side, token, paths, scenario):
    run_schemathesis(servers, tmp_path, side, token, paths, scenario)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("token", "paths"), [(PEER, "^/(v2|health)"), (OWNER, "^/owner")], ids=["v2", "owner"]
)
def test_schemathesis_finds_no_fault_in_the_dso(servers, tmp_path, with_feeder, token, paths):
    run_schemathesis(servers, tmp_path, "dso", token, paths, with_feeder)


def run_schemathesis(servers, tmp_path, side, token, paths, scenario):
    with servers.operator(side, "--max-runs", 10_000, scenario=scenario) as server:
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json"]
        command += ["--header", f"Authorization: Bearer {token}", "--include-path-regex", paths]
        command += ["--checks", "all", "--exclude-checks", NOT_CHECKED]
        command += ["--seed", "1", "--max-examples", "30", "--generation-database", "none"]
        # Sizing reserves for a whole day is a long solve, and speed is for the benchmarks to judge.
        command += ["--request-timeout", "300", "--max-response-time", "300"]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", cwd=tmp_path)
        print(done.stdout)
        assert done.returncode == 0, done.stderr
        assert "Traceback" not in server.log


def by_town(least):
    sizes = st.one_of(st.floats(least, 200), st.floats(least, LARGEST))
    return st.fixed_dictionaries(dict.fromkeys(TOWNS, sizes))


FIELDS = {
    "prices": by_town(-LARGEST) | by_town(0),
    "target_mw": by_town(-LARGEST) | by_town(0),
    "demand_mw": by_town(0),
    "rho": by_town(1e-9),
    "tolerance": st.floats(min_value=0, allow_infinity=False),
}


def requests_for(call):
    fields = {"rho": st.none() | st.floats(1e-9, LARGEST)} if call is DUAL_START else FIELDS
    return st.tuples(
        st.just(call), st.fixed_dictionaries({key: fields[key] for key in call.request.model_fields})
    )


@pytest.mark.slow
@pytest.mark.parametrize(("side", "calls"), [("itso", ITSO_CALLS), ("ipso", IPSO_CALLS)])
def test_calls_in_any_order_with_any_numbers_meet_no_fault(request, side, calls):
    """Schemathesis seldom guesses the points of an open run, so this goes on into the solvers."""
    server = request.getfixturevalue(side)

    @settings(max_examples=150, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
    @given(st.lists(st.one_of(*map(requests_for, calls)), min_size=1, max_size=5))
    def play(script):
        server.peer.delete("/v1/runs/any")
        for number, (call, body) in enumerate(script):
            server.peer.put("/v1/runs/any").raise_for_status()
            reply = server.peer.put(f"/v1/runs/any/rounds/{number}/{call.name}", json=body)
            if reply.is_success:
                call.reply.model_validate_json(reply.content)
            else:
                problem(reply, 422)
        assert server.owner.get("/owner/runs/any").status_code in (200, 404, 422), server.log

    play()


@pytest.mark.slow
def test_trades_with_any_numbers_meet_no_fault_and_show_no_marker(dso):
    def by_point(names, least):
        sizes = st.one_of(st.floats(max(least, -2), 2), st.floats(least, 200), st.floats(least, LARGEST))
        return st.fixed_dictionaries(
            dict.fromkeys(names, st.lists(sizes, min_size=PERIODS, max_size=PERIODS))
        )

    def calls_of(call):
        every = (*POINTS, "Substation")
        fields = FIELDS | {
            "prices": by_point(["Substation"] if call.request is trade.Order else every, -LARGEST),
            "demand_mw": by_point(POINTS, -LARGEST),
            "target_mw": by_point(every, -LARGEST),
            "rho": by_point(every, 1e-9),
        }
        return st.tuples(
            st.just(call), st.fixed_dictionaries({key: fields[key] for key in call.request.model_fields})
        )

    answered = set()

    @settings(max_examples=5, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
    @given(st.tuples(*map(calls_of, trade.CALLS)).flatmap(st.permutations))
    def play(script):
        dso.peer.delete("/v2/runs/any")
        for number, (call, body) in enumerate(script):
            dso.peer.put("/v2/runs/any").raise_for_status()
            reply = dso.peer.put(f"/v2/runs/any/rounds/{number}/{call.name}", json=body)
            if reply.is_success:
                call.reply.model_validate_json(reply.content)
                answered.add(call)
            else:
                assert_no_marker(problem(reply, 422))
        assert dso.owner.get("/owner/runs/any").status_code in (200, 404, 422), dso.log

    play()
    assert answered == set(trade.CALLS)
