"""Tokens, and requests that are refused before any solve."""

import http.client
import json
import re

import httpx
import pytest

from gridlane_shared.errors import InputError
from gridlane_shared.service.limits import Limits
from gridlane_shared.tokens import Tokens, read_token
from tests.services.processes import OWNER, PEER, bearer, problem

JSON = {"Content-Type": "application/json"}
OWNER_PATHS = ("/owner", "/owner/", "/owner/runs", "/owner/runs/x", "/owner/nothing", "/%6Fwner", "/owner%0A")


def test_a_token_comes_from_its_variable_or_its_file(monkeypatch, tmp_path):
    assert read_token("SOME_TOKEN") is None
    monkeypatch.setenv("SOME_TOKEN", "abc")
    assert read_token("SOME_TOKEN") == "abc"
    (tmp_path / "token").write_bytes(b"\xef\xbb\xbfxyz\r\n")
    monkeypatch.setenv("SOME_TOKEN_FILE", str(tmp_path / "token"))
    with pytest.raises(InputError, match="only one"):
        read_token("SOME_TOKEN")
    monkeypatch.setenv("SOME_TOKEN", "")
    assert read_token("SOME_TOKEN") == "xyz"


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "cannot be read"), (b"\n", "empty"), (b"hush hush", "header"), (b"\xff", "header")],
)
def test_a_bad_token_file_is_an_error_that_quotes_nothing(monkeypatch, tmp_path, content, cause):
    if content is not None:
        (tmp_path / "hush").write_bytes(content)
    monkeypatch.setenv("SOME_TOKEN_FILE", str(tmp_path / "hush"))
    with pytest.raises(InputError, match=f"SOME_TOKEN.*{cause}") as caught:
        read_token("SOME_TOKEN")
    assert "hush" not in str(caught.value)


def test_the_two_tokens_differ_and_are_never_shown():
    assert "hush" not in repr(Tokens("hush1", "hush2"))
    with pytest.raises(InputError, match="two different tokens"):
        Tokens("hush", "hush")


@pytest.mark.parametrize(
    "authorization",
    [None, "Bearer", f"Bearer {PEER}x", f"Bearer {PEER[:-1]}", f"Bearer {OWNER}", PEER, b"Bearer \xff"],
)
def test_only_the_peer_token_opens_v1(counter, authorization):
    headers = {"Authorization": authorization} if authorization else {}
    for method, path in (
        ("GET", "/v1/points"),
        ("POST", "/v1/add"),
        ("PUT", "/v1/runs/x"),
        ("GET", "/v1/none"),
    ):
        reply = counter.stranger.request(method, path, headers=headers, content=b"{not JSON")
        problem(reply, 401)
        assert reply.headers["www-authenticate"].startswith("Bearer")
    assert PEER[:-1] not in counter.log and OWNER not in counter.log


@pytest.mark.parametrize("path", OWNER_PATHS)
def test_only_the_owner_token_opens_owner(counter, path):
    attempts = [
        {},
        {"headers": bearer(PEER)},
        {"auth": ("x", PEER)},
        {"headers": {"Authorization": "Basic %"}},
    ]
    for attempt in attempts:
        problem(counter.stranger.get(path, **attempt), 401)


def test_a_browser_is_asked_for_the_owner_token_as_a_password(counter):
    challenges = counter.stranger.get("/owner").headers.get_list("www-authenticate")
    assert [challenge.split()[0] for challenge in challenges] == ["Basic", "Bearer"]
    page = counter.stranger.get("/owner", auth=("anyone", OWNER)).raise_for_status()
    assert page.headers["content-type"].startswith("text/html")
    assert page.headers["cache-control"] == "no-store"


def test_without_tokens_v1_is_open_and_owner_is_closed(servers):
    with servers.counter(env={}) as server:
        assert server.stranger.get("/v1/points").json() == {"points": ["A"]}
        for headers in ({}, {"Authorization": "Bearer"}, bearer("None")):
            assert "GRIDLANE_OWNER_TOKEN" in problem(server.stranger.get("/owner", headers=headers), 403)


def test_the_docs_need_no_token_and_no_other_host(counter):
    page = counter.stranger.get("/", follow_redirects=True)
    assert page.url.path == "/docs"
    assert not re.search("https?://", page.text)
    links = re.findall(r'(?:href|src)="([^"]+)"', page.text)
    assert links and all(counter.stranger.get(link).is_success for link in [*links, "/openapi.json"])


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        pytest.param(b"", 422, "body", id="empty"),
        pytest.param(b"null", 422, "body", id="null"),
        pytest.param(b"[]", 422, "body", id="list"),
        pytest.param(b'{"values": ', 400, "not valid JSON", id="cut short"),
        pytest.param(b'{"fail": "\xff"}', 400, "not valid JSON", id="not UTF-8"),
        pytest.param(b'{"values": {"a": NaN}}', 422, "values.a: Input should be a finite", id="NaN"),
        pytest.param(b'{"values": {"a": 1e999}}', 422, "finite", id="overflow"),
        pytest.param(b'{"values": {"a": 1%s}}' % (b"0" * 400), 422, "values.a", id="long integer"),
        pytest.param(b'{"values": {"a": 1%s}}' % (b"0" * 9000), 400, "not valid JSON", id="endless integer"),
        pytest.param(b'{"values": {"a": 1, "a": 2}}', 400, "repeats a key", id="repeated key"),
        pytest.param(b'{"\\ud800": 1}', 422, "string", id="lone surrogate"),
        pytest.param(b'{"other": 1}', 422, "other: Extra inputs", id="unknown key"),
        pytest.param(b'{"a":' * 9 + b"1" + b"}" * 9, 400, "nested more than 8", id="nested"),
        pytest.param(b"[" * 500_000, 400, "nested more than 8", id="bottomless"),
        pytest.param(b" " * (Limits.max_body_bytes + 1), 413, "--max-body-bytes", id="large"),
    ],
)
def test_a_bad_body_gets_a_problem_document(counter, body, status, words):
    assert words in problem(counter.peer.post("/v1/add", content=body, headers=JSON), status)
    assert counter.peer.post("/v1/add", json={}).json() == {"count": 1}


def test_a_body_must_be_declared_as_json(counter):
    assert "Content-Type" in problem(counter.peer.post("/v1/add", data={"a": "1"}), 415)


def test_a_chunked_body_is_read_up_to_the_limit(counter):
    assert counter.peer.post("/v1/add", content=iter([b"{", b" " * 2**19, b"}"]), headers=JSON).is_success
    problem(counter.peer.post("/v1/add", content=iter([b" " * 2**16] * 64), headers=JSON), 413)


def test_a_body_declared_too_large_is_refused_before_it_is_sent(counter):
    url = httpx.URL(counter.url)
    connection = http.client.HTTPConnection(url.host, url.port, timeout=60)
    connection.request("POST", "/v1/add", headers={**JSON, **bearer(PEER), "Content-Length": str(10**12)})
    assert json.load(connection.getresponse())["status"] == 413
    connection.close()


def test_unknown_routes_and_methods_get_problem_documents(counter):
    for path in ("/nothing", "/v1/points/", "/docs/static/nothing"):
        problem(counter.peer.get(path), 404)
    assert "run" in problem(counter.peer.put("/v1/runs/a b"), 422)
    for path, allowed in (
        ("/v1/runs/x", "PUT, DELETE"),
        ("/health", "GET"),
        ("/docs/static/favicon.png", "GET"),
    ):
        reply = counter.peer.post(path)
        problem(reply, 405)
        assert reply.headers["allow"] == allowed
