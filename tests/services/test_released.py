"""What the first release sent and journaled still works with today's services and coordinator.

The journals in `released/` were written by its ``gridlane run``. All but the first stop after four rounds.
"""

import json
import random
import shutil
from pathlib import Path

import pytest

from gridlane_coordinator.coordination import coordinate
from gridlane_coordinator.settings import Endpoint, Settings
from gridlane_coordinator.transport.journal import read_journal
from gridlane_shared.errors import OperatorError
from tests.services.processes import PEER, total_cost
from tests.support import CORRIDOR

JOURNALS = Path(__file__).parent / "released"


def lines_of(name):
    return [
        json.loads(line) for line in (JOURNALS / f"{name}.jsonl").read_text(encoding="utf-8").splitlines()
    ]


def blurred(value, share, draw):
    if isinstance(value, dict):
        return {key: blurred(one, share, draw) for key, one in value.items()}
    return value * (1 + draw.uniform(-share, share)) if isinstance(value, float) else value


def resume(itso, ipso, folder, lines):
    path = folder / "journal.jsonl"
    path.write_text("".join(json.dumps(line) + "\n" for line in lines), encoding="utf-8")
    settings = Settings(**vars(read_journal(path)[0].settings) | {"max_rounds": None})
    return coordinate(
        Endpoint(itso.url, PEER), Endpoint(ipso.url, PEER), settings, journal_path=path, resume=True
    )


def assert_optimal(result, itso, ipso, optimum):
    assert result.status == "optimal"
    assert abs(total_cost(itso, ipso) - optimum["total_cost"]) <= result.gap + optimum["gap"]


@pytest.mark.parametrize("name", ["corridor-admm", "corridor-reserves"])
def test_a_released_coordinators_requests_get_replies_that_it_can_use(itso, ipso, name):
    _, *messages = lines_of(name)
    for sent, received in zip(messages[::2], messages[1::2], strict=True):
        server = itso if "ITSO" in sent["operator"] else ipso
        reply = server.peer.request(sent["method"], sent["path"], json=sent["body"])
        assert reply.status_code == received["status"], reply.text
        for key, old in received["body"].items() if received["accepted"] else ():
            assert reply.json().keys() == received["body"].keys()
            assert type(reply.json()[key]) is type(old)
            if key == "prices":
                assert reply.json()[key] == pytest.approx(old, abs=0.01)


@pytest.mark.parametrize(
    ("name", "share"),
    [
        ("corridor-admm", 0),
        pytest.param("corridor-admm", 1e-5, marks=pytest.mark.slow),
        pytest.param("corridor-reserves", 1e-5, marks=pytest.mark.slow),
    ],
)
def test_a_journal_resumes_although_its_last_digits_differ(itso, ipso, tmp_path, reference, name, share):
    draw = random.Random(1)
    start, *messages = lines_of(name)[:40]
    lines = [start, *(line | {"body": blurred(line["body"], share, draw)} for line in messages)]
    assert_optimal(resume(itso, ipso, tmp_path, lines), itso, ipso, reference["coupled"]["corridor"])


@pytest.mark.slow
def test_a_journal_resumes_although_the_scheme_asked_other_things(itso, ipso, tmp_path, reference):
    """The operators still hold the old run, with rounds that today's scheme would never ask."""
    start, *messages = lines_of("corridor-reserves")[:-4]
    for sent in messages[::2]:
        (itso if "ITSO" in sent["operator"] else ipso).peer.request(
            sent["method"], sent["path"], json=sent["body"]
        )
    start["settings"] |= {"scheme": "admm", "reserves": False}
    result = resume(itso, ipso, tmp_path, [start, *messages])
    assert_optimal(result, itso, ipso, reference["coupled"]["corridor"])
    assert result.run != start["run"]


@pytest.mark.slow
def test_journals_of_a_grid_with_linear_costs_resume(servers, tmp_path, data, reference):
    scenario = data / "cases" / "siouxfalls"
    with (
        servers.operator("itso", scenario=scenario) as itso,
        servers.operator("ipso", scenario=scenario) as ipso,
    ):
        for name in ("siouxfalls-admm", "siouxfalls-subgradient"):
            result = resume(itso, ipso, tmp_path, lines_of(name))
            assert_optimal(result, itso, ipso, reference["coupled"]["siouxfalls"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("side", "file", "before", "after"),
    [
        ("itso", "roads.toml", "11300", "11250"),
        ("itso", "roads.toml", "value_of_time = 0.001", "value_of_time = 0.0025"),
        ("ipso", "grid.toml", "format = 1", "format = 1\nload_scale = 1.005"),
    ],
)
def test_changed_data_is_told_from_another_solver(servers, itso, ipso, tmp_path, side, file, before, after):
    scenario = shutil.copytree(CORRIDOR, tmp_path / "scenario")
    (scenario / file).write_text((scenario / file).read_text().replace(before, after))
    with servers.operator(side, scenario=scenario) as changed:
        operators = {"itso": itso, "ipso": ipso} | {side: changed}
        with pytest.raises(OperatorError, match=f"{side.upper()}.*changed"):
            resume(*operators.values(), tmp_path, lines_of("corridor-admm")[:40])
    again = coordinate(
        Endpoint(itso.url, PEER),
        Endpoint(ipso.url, PEER),
        Settings(),
        journal_path=tmp_path / "journal.jsonl",
        resume=True,
    )
    assert again.status == "optimal"
