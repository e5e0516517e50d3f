"""The image is built offline, and the compose file is run on a real engine."""

import json
import secrets
import shutil
import socket
import subprocess
from contextlib import ExitStack

import pytest

from gridlane import DAY_EXAMPLE, load, solve
from tests.app.commands import command
from tests.containers.images import base_image, copy_checkout, download_wheels, run
from tests.containers.stack import SIDES, Stack, compose_command, logs
from tests.released.saved import TIME, write_town
from tests.services.processes import wait_for

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1800), pytest.mark.xdist_group("containers")]

SERVICES = ("setup", *SIDES, "itso-2", "itso-day", "ipso-day", "dso-town", "coordinator", "report")
FIND_DATA = "find / 2> /dev/null | grep -E '/(roads.toml|grid.toml|corridor9.m|parked.csv)$'"
CONNECT = """
import socket, sys
try:
    socket.create_connection((sys.argv[1], int(sys.argv[2])), timeout=2).close()
    print("reached")
except OSError:
    print("unreachable")
"""


def free_ports():
    with ExitStack() as stack:
        sockets = {
            name: stack.enter_context(socket.create_server(("127.0.0.1", 0))) for name in (*SIDES, "report")
        }
        return {
            f"GRIDLANE_{name.upper()}_PORT": str(taken.getsockname()[1]) for name, taken in sockets.items()
        }


def build_stages():
    """The classic builder leaves each first stage behind as an image with no name."""
    return set(run("docker", "images", "--quiet", "--filter=label=gridlane.stage=build").split())


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    if not compose_command():
        pytest.skip("There is no Docker engine with Compose")
    base, folder = base_image(tmp_path_factory.mktemp("base")), tmp_path_factory.mktemp("checkout")
    copy_checkout(folder)
    download_wheels(folder / "wheels", base)
    name = f"gridlane-test-{secrets.token_hex(4)}"
    build = {"GRIDLANE_IMAGE": name, "GRIDLANE_BASE_IMAGE": base, "GRIDLANE_WHEELS": "wheels"}
    stack = Stack(folder, name, **build, **free_ports())
    earlier = build_stages()
    yield stack
    stack.compose("down", "--volumes", "--remove-orphans", "--rmi", "all")
    for image in build_stages() - earlier:
        run("docker", "image", "rm", image)
    shutil.rmtree(folder)


@pytest.fixture(scope="module")
def first_output(stack):
    status, output = stack.up()
    assert status == 0, output
    return output


def assert_at_reference(stack, result, expected):
    assert result["status"] == "optimal"
    assert result["prices"] == pytest.approx(expected["prices"], abs=0.1)
    assert abs(stack.total_cost(result["run"]) - expected["total_cost"]) <= result["gap"] + expected["gap"]


def test_up_tells_the_story_and_ends_at_the_reference(stack, first_output, reference):
    greedy, dual, admm = (
        stack.get("report", f"/run-1/{scheme}/result.json").json()
        for scheme in ("greedy", "subgradient", "admm")
    )
    assert greedy["status"] == "oscillating"
    assert any(entry["reserves"] for entry in dual["history"])
    for result in (dual, admm):
        assert_at_reference(stack, result, reference["coupled"]["corridor"])
    assert "oscillating" in first_output and "optimal" in first_output
    assert f"http://127.0.0.1:{stack.published('report')['HostPort']}/run-1/report.html" in first_output
    assert "<html" in stack.get("report", "/run-1/report.html").text
    day = stack.get("report", "/run-1/day/result.json").json()
    assert day["status"] == "optimal" and len(day["prices"]["Davis"]) == 24
    assert stack.get("report", "/run-1/town/result.json").json()["status"] == "optimal"
    assert "Hill" in stack.get("dso-town", "/owner", stack.token("dso-town", "owner")).text


def test_the_operators_stay_up_on_loopback_behind_their_own_tokens(stack, first_output):
    tokens = {(side, role): stack.token(side, role) for side in SIDES for role in ("peer", "owner")}
    for side in SIDES:
        assert stack.inspect(side)["State"]["Health"]["Status"] == "healthy"
        assert stack.get(side, "/docs").is_success
        for path, role in (("/v1/points", "peer"), ("/owner", "owner")):
            assert [key for key, token in tokens.items() if stack.get(side, path, token).is_success] == [
                (side, role)
            ]
    assert {stack.published(service)["HostIp"] for service in (*SIDES, "report")} == {"127.0.0.1"}
    shown = "".join(
        logs(stack.container(service)) + json.dumps(stack.inspect(service)) for service in SERVICES
    )
    assert not any(token in shown for token in tokens.values())


def test_no_container_is_root_and_no_kernel_is_compiled_at_run_time(stack, first_output):
    for service in SERVICES:
        assert stack.inspect(service)["Config"]["User"].partition(":")[0] == "10001"
    assert ".nbc" in stack.execute("itso", "find", "/var/cache/gridlane/kernels")
    changed = run("docker", "diff", stack.container("itso"))
    assert ".nbc" not in changed and ".nbi" not in changed


def test_each_container_holds_only_its_own_files(stack, first_output):
    def found(listing):
        return sorted(line.rpartition("/")[2] for line in listing.split())

    assert found(stack.execute("itso", "sh", "-c", FIND_DATA)) == ["roads.toml"]
    assert found(stack.execute("ipso", "sh", "-c", FIND_DATA)) == ["corridor9.m", "grid.toml"]
    assert found(stack.execute("itso-day", "sh", "-c", FIND_DATA)) == ["parked.csv", "roads.toml"]
    script = f"{FIND_DATA}; ls /run/tokens; find /tokens /stage -type f"
    listing = stack.compose("run", "--rm", "--no-deps", "-T", "coordinator", "sh", "-c", script)
    assert found(listing) == [
        "arguments",
        "dso-town",
        "ipso",
        "ipso-day",
        "ipso-town",
        "itso",
        "itso-day",
        "itso-town",
        "variables",
    ]
    mounts = {service: stack.inspect(service)["Mounts"] for service in (*SIDES, "coordinator")}
    assert not any(mount["RW"] for side in SIDES for mount in mounts[side])
    sources = [mount["Source"] for own in mounts.values() for mount in own]
    assert len(set(sources)) == len(sources)


@pytest.mark.parametrize(("side", "other"), [SIDES, SIDES[::-1]])
def test_neither_operator_can_reach_the_other(stack, first_output, side, other):
    (own,), (far,) = (stack.inspect(name)["NetworkSettings"]["Networks"].values() for name in (side, other))
    assert own["NetworkID"] != far["NetworkID"]
    port = stack.published(other)["HostPort"]

    def attempt(host, port):
        return stack.execute(side, "python", "-c", CONNECT, host, port).strip()

    assert attempt(own["IPAddress"], 8000) == "reached"
    for target in ((far["IPAddress"], 8000), (own["Gateway"], port), (far["Gateway"], port)):
        assert attempt(*target) == "unreachable", target


def test_a_run_survives_an_operator_that_is_cut_off(stack, first_output, reference):
    ipso, network, runner = stack.container("ipso"), f"{stack.name}_grid", f"{stack.name}-cut"
    words = "gridlane coordinate --itso http://itso:8000 --ipso http://ipso:8000 --scheme subgradient"
    options = ("--patience", 600, "--out", "cut")
    stack.compose("run", "--detach", "--no-deps", "--name", runner, "coordinator", *words.split(), *options)
    try:
        wait_for(lambda: "/rounds/3/" in stack.get("report", "/cut/journal.jsonl").text, 300)
        run("docker", "pause", runner)
        run("docker", "network", "disconnect", network, ipso)
        run("docker", "unpause", runner)
        wait_for(lambda: "Waiting for the grid operator" in logs(runner), 300)
        run("docker", "network", "connect", "--alias", "ipso", network, ipso)
        assert int(run("docker", "wait", runner)) == 0, logs(runner)
    finally:
        subprocess.run(["docker", "rm", "--force", runner], capture_output=True)
    result = stack.get("report", "/cut/result.json").json()
    assert_at_reference(stack, result, reference["coupled"]["corridor"])
    assert result["prices"] == stack.get("report", "/run-1/subgradient/result.json").json()["prices"]


def test_one_variable_names_a_day_with_two_operators_and_earlier_results_stay(stack, first_output):
    scenario = shutil.copytree(DAY_EXAMPLE, stack.folder / "studies" / "city")
    roads = (scenario / "roads.toml").read_text(encoding="utf-8")
    (scenario / "roads.toml").write_text(roads.replace('parked = "parked.csv"', ""), encoding="utf-8")
    (scenario / "roads.fleets.toml").write_text('parked = "../parked.csv"\n[time]\nperiods = 24\n')
    (scenario / "parked.csv").rename(scenario.parent / "parked.csv")
    token, report = stack.token("itso", "owner"), stack.get("report", "/run-1/report.html").text
    whole = stack.get("report", "/run-1/day/result.json").json()
    whole_cost = stack.total_cost(whole["run"], ("itso-day", "ipso-day"))

    status, output = stack.up(GRIDLANE_SCENARIO="./studies/city")
    assert status == 0, output
    split = stack.get("report", "/latest/admm/result.json").json()
    assert split["status"] == "optimal"
    split_cost = stack.total_cost(split["run"], ("itso", "itso-2", "ipso"))
    assert abs(split_cost - whole_cost) <= max(split["gap"], whole["gap"])
    assert stack.get("report", "/run-1/report.html").text == report
    assert stack.token("itso", "owner") == token != stack.token("itso-2", "owner")
    files = {
        service: {
            line.rpartition("/")[2] for line in stack.execute(service, "find", "/data", "-type", "f").split()
        }
        for service in ("itso", "itso-2", "itso-day")
    }
    assert files == {
        "itso": {"operator.txt", "roads.toml"},
        "itso-2": {"operator.txt", "roads.fleets.toml", "parked.csv"},
        "itso-day": set(),
    }
    (own,) = stack.inspect("itso")["NetworkSettings"]["Networks"].values()
    assert stack.execute("itso-2", "python", "-c", CONNECT, own["IPAddress"], 8000).strip() == "unreachable"


def test_a_file_of_its_own_runs_five_road_operators(stack, first_output):
    scenario = write_town(stack.folder / "five $operators")
    for name in ("buses", "taxis", "trucks"):
        fleet = f'name = "{name}", point = "West", count = 300, arrive = 18, leave = 6, kwh = 30, kw = 11'
        (scenario / f"roads.{name}.toml").write_text(f"parked = [{{ {fleet} }}]\n{TIME}")
    command("compose", scenario)
    own = Stack(scenario, f"{stack.name}-five", GRIDLANE_IMAGE=stack.name, **free_ports())
    roads = ("itso", "itso-2", "itso-3", "itso-4", "itso-5")
    try:
        status, output = own.up()
        assert status == 0, output
        result, central = (
            own.get("report", "/latest/admm/result.json").json(),
            solve(load(scenario), scheme="central"),
        )
        assert result["status"] == "optimal"
        cost = own.total_cost(result["run"], (*roads, "ipso"))
        assert abs(cost - central.costs.total) <= result["gap"] + central.gap
        found = own.execute("itso-5", "find", "/data", "-type", "f").split()
        assert {line.rpartition("/")[2] for line in found} == {"operator.txt", "roads.vans.toml", "vans.csv"}
        for other in ("itso-4", "ipso"):
            (far,) = own.inspect(other)["NetworkSettings"]["Networks"].values()
            assert (
                own.execute("itso-5", "python", "-c", CONNECT, far["IPAddress"], 8000).strip()
                == "unreachable"
            )
        assert len({own.token(service, "peer") for service in (*roads, "ipso")}) == 6
    finally:
        own.compose("down", "--volumes", "--remove-orphans")
