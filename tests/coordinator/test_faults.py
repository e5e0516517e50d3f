"""The coordinator over real sockets, against operators that misbehave."""

import json
import threading
from pathlib import Path

import pytest

from gridlane_coordinator.coordination import coordinate
from gridlane_coordinator.driver import drive
from gridlane_coordinator.settings import Endpoint, Settings
from gridlane_coordinator.transport.journal import holds_rounds, read_journal
from gridlane_shared.errors import InputError, OperatorError
from tests.coordinator.toys import ToyGrid, ToyRoads, ToyServer, serving
from tests.support import gridlane

SETTINGS = Settings("subgradient", step=0.3)
UNDISTURBED = drive(ToyRoads(), ToyGrid(), SETTINGS)


def play(itso, ipso, journal=None, resume=False, **limits):
    ends = (Endpoint(server.url, **limits) for server in (itso, ipso))
    return coordinate(*ends, SETTINGS, journal_path=journal, resume=resume)


def once(fault):
    """Meddle with the first reply of round 3 alone."""
    spent = []

    def meddle(server, path, reply):
        if "/rounds/3/" in path and not spent:
            spent.append(True)
            return fault(server)
        return None

    return meddle


def restart(toy):
    def fault(server):
        server.toy, server.replies = toy, None
        return ToyServer.DROP

    return fault


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda values: values | {"North": float("nan")}, "finite"),
        (lambda values: values | {"North": "12"}, "valid number"),
        (lambda values: values | {"East": 1.0}, 'extra point "East"'),
        (lambda values: {"North": values["North"]}, 'lacks the point "South"'),
    ],
)
@pytest.mark.parametrize("side", ["ITSO", "IPSO"])
def test_an_unusable_reply_is_refused_with_the_operators_name(side, spoil, said):
    def meddle(server, path, reply):
        if (server.toy.name == "roads") == (side == "ITSO"):
            return {key: spoil(value) if isinstance(value, dict) else value for key, value in reply.items()}
        return None

    with (
        serving(ToyRoads(), meddle) as itso,
        serving(ToyGrid(), meddle) as ipso,
        pytest.raises(OperatorError, match=f"{side}.*{said}"),
    ):
        play(itso, ipso)


def test_the_command_ends_with_status_4_on_nan(tmp_path):
    def meddle(server, path, reply):
        return '{"demand_mw": {"North": NaN, "South": 1}}'

    with serving(ToyRoads(), meddle) as itso, serving(ToyGrid()) as ipso:
        done = gridlane("coordinate", "--itso", itso.url, "--ipso", ipso.url, "--out", tmp_path, status=4)
    assert "ITSO" in done.stderr and "--resume" in done.stderr
    entries = read_journal(tmp_path / "journal.jsonl")
    (refused,) = (entry for entry in entries if entry.event == "received" and entry.path.endswith("/demand"))
    assert refused.accepted is False and "NaN" in refused.body


def test_the_journal_has_every_message(tmp_path):
    with serving(ToyRoads()) as itso, serving(ToyGrid(), once(lambda _: 503)) as ipso:
        play(itso, ipso, tmp_path / "journal.jsonl")
    _, *entries = read_journal(tmp_path / "journal.jsonl")
    sent, received = entries[::2], entries[1::2]
    for side, server in (("ITSO", itso), ("IPSO", ipso)):
        assert [(entry.method, entry.path) for entry in sent if side in entry.operator] == server.requests
    assert [entry.path for entry in received] == [entry.path for entry in sent]
    assert [entry.status for entry in received].count(503) == 1


@pytest.mark.parametrize(
    "fault", [lambda _: ToyServer.DROP, lambda _: 503, lambda _: 429, restart(ToyGrid())]
)
def test_a_passing_fault_changes_nothing(fault):
    with serving(ToyRoads()) as itso, serving(ToyGrid(), once(fault)) as ipso:
        assert play(itso, ipso).history == UNDISTURBED.history


def test_a_restart_with_other_data_is_noticed():
    with (
        serving(ToyRoads()) as itso,
        serving(ToyGrid(), once(restart(ToyGrid(slope=1.01)))) as ipso,
        pytest.raises(OperatorError, match=r"IPSO.*data or options have changed"),
    ):
        play(itso, ipso)


def test_an_operator_that_is_alive_but_never_answers_is_given_up_on():
    released = threading.Event()

    def stall(server, path, reply):
        released.wait(60)
        return ToyServer.DROP

    with serving(ToyRoads(), stall) as itso, serving(ToyGrid()) as ipso:
        with pytest.raises(OperatorError, match=r"ITSO.*no usable reply"):
            play(itso, ipso, timeout=1, patience=1)
        released.set()


@pytest.fixture
def unfinished(tmp_path):
    """The journal of a run that the road operator broke off in round 3."""
    journal = tmp_path / "journal.jsonl"
    with (
        serving(ToyRoads(), once(lambda _: 403)) as itso,
        serving(ToyGrid()) as ipso,
        pytest.raises(OperatorError, match=r"ITSO.*refused.*403"),
    ):
        play(itso, ipso, journal)
    assert holds_rounds(journal)
    return journal


@pytest.mark.parametrize("torn_bytes", [0, 1, 40, 700])
def test_resuming_ends_where_the_undisturbed_run_does(unfinished, torn_bytes):
    whole = unfinished.read_bytes()
    unfinished.write_bytes(whole[: len(whole) - torn_bytes])
    with serving(ToyRoads()) as itso, serving(ToyGrid()) as ipso:
        result = play(itso, ipso, unfinished, resume=True)
    assert result.history == UNDISTURBED.history
    lines = [json.loads(line) for line in unfinished.read_text().splitlines()]
    assert [line["run"] for line in lines if line["event"] == "start"] == [result.run] * 2


def test_resuming_notices_other_data(unfinished):
    with (
        serving(ToyRoads(total=101.0)) as itso,
        serving(ToyGrid()) as ipso,
        pytest.raises(OperatorError, match=r"ITSO.*changed"),
    ):
        play(itso, ipso, unfinished, resume=True)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [(b'"sent"', b'"se', "line 2.*damaged"), (b'"format":1', b'"format":2', "Upgrade")],
)
def test_a_journal_that_cannot_be_read_is_left_as_it_is(unfinished, old, new, said):
    spoiled = unfinished.read_bytes().replace(old, new, 1)
    unfinished.write_bytes(spoiled)
    with serving(ToyRoads()) as itso, serving(ToyGrid()) as ipso, pytest.raises(InputError, match=said):
        play(itso, ipso, unfinished, resume=True)
    assert unfinished.read_bytes() == spoiled


@pytest.mark.parametrize("url", ["127.0.0.1:8001", "ftp://127.0.0.1", "http://", "http://127.0.0.1:port"])
def test_a_bad_address_is_bad_input(url):
    with pytest.raises(InputError, match="http://HOST:PORT"):
        coordinate(Endpoint(url), Endpoint(url), SETTINGS)


def test_a_journal_of_format_1_opens_whole():
    path = Path(__file__).parent / "format1" / "journal.jsonl"
    lines = [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()]
    start, *messages = read_journal(path)
    assert [entry.model_dump(mode="json") for entry in messages] == lines[1:]
    assert start.run == lines[0]["run"]
    assert start.settings == Settings(max_rounds=2)
