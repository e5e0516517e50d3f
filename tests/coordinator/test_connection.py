"""The way to an operator: tokens, proxies, certificates, Retry-After and large messages."""

import threading
import time
from contextlib import contextmanager
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.util import find_spec

import httpx
import pytest

from gridlane_coordinator.settings import Endpoint
from gridlane_coordinator.transport import client
from gridlane_coordinator.transport.connection import Connection
from gridlane_coordinator.transport.endpoints import named_endpoints
from gridlane_shared.errors import InputError, OperatorError
from gridlane_shared.tokens import read_token

FAR = "https://operator.invalid:8443"
"""Only ever named to a proxy that the test runs itself."""


@pytest.fixture(autouse=True)
def no_proxies(monkeypatch):
    for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)


@contextmanager
def replying(*replies):
    """A server that gives these statuses and headers in turn, and notes each request's time and headers."""

    class Handler(BaseHTTPRequestHandler):
        def reply(self):
            status, headers = replies[min(len(server.seen), len(replies) - 1)]
            server.seen.append((time.monotonic(), str(self.headers)))
            self.send_response_only(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()

        do_GET = do_CONNECT = reply

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.seen, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@contextmanager
def echoing_paths(copies, named):
    """A server that keeps connections open, writes each reply this many times, and notes who asked."""

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_GET(self):
            server.ports.add(self.client_address[1])
            headers = f"Content-Length: {len(self.path)}\r\n" + f"Content-Location: {self.path}\r\n" * named
            self.wfile.write(f"HTTP/1.1 200 OK\r\n{headers}\r\n{self.path}".encode() * copies)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.ports, server.url = set(), f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def get(url, **limits):
    with Connection("grid operator", Endpoint(url, "secret-token", **limits)) as connection:
        return connection.request("GET", "/v1/points")


@pytest.mark.parametrize("variable", ["HTTP_PROXY", "HTTPS_PROXY", "all_proxy"])
def test_plain_http_and_loopback_take_no_proxy(monkeypatch, variable):
    monkeypatch.setenv(variable, "socks5://127.0.0.1:1080")
    for url in ("http://operator.invalid", "https://localhost", "https://127.0.0.1"):
        assert client.proxy_for(httpx.URL(url)) is None


@pytest.mark.parametrize("status", [407, 502])
def test_a_proxy_gets_no_token_and_its_errors_are_its_own(monkeypatch, status):
    with replying((status, {})) as proxy:
        monkeypatch.setenv("HTTPS_PROXY", proxy.url.replace("//", "//me:password@"))
        with pytest.raises(OperatorError, match=f"^The proxy at {proxy.url}.*{status}.*NO_PROXY"):
            get(FAR, patience=0.1)
    assert proxy.seen and "secret-token" not in str(proxy.seen)
    monkeypatch.setenv("NO_PROXY", "operator.invalid")
    assert client.proxy_for(httpx.URL(FAR)) is None


@pytest.mark.parametrize(
    ("proxy", "said"),
    [("socks5://127.0.0.1:1", "pip install socksio"), ("socks4://127.0.0.1:1", "cannot be used")],
)
def test_a_proxy_that_cannot_be_used_is_explained(monkeypatch, proxy, said):
    monkeypatch.setattr(client, "find_spec", lambda name: name != "socksio" and find_spec(name))
    monkeypatch.setenv("ALL_PROXY", proxy)
    with pytest.raises(InputError, match=f"ALL_PROXY.*{said}"):
        client.proxy_for(httpx.URL(FAR))


def test_a_missing_certificate_file_matters_only_to_https(monkeypatch, tmp_path):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "gone.pem"))
    with replying((200, {})) as server:
        assert get(server.url).status == 200
        with pytest.raises(InputError, match=r"gone\.pem, SSL_CERT_FILE"):
            get(server.url.replace("http", "https"))


@pytest.mark.parametrize(("copies", "named"), [(1, True), (1, False), (2, True), (2, False)])
def test_a_connection_is_reused_but_a_doubled_reply_never_passes_for_the_next(copies, named):
    paths = [f"/rounds/{number}" for number in range(4)]
    with echoing_paths(copies, named) as server, Connection("grid operator", Endpoint(server.url)) as link:
        assert [link.request("GET", path).content.decode() for path in paths] == paths
    assert (len(server.ports) < len(paths)) == (named and copies == 1)


def test_retry_after_is_heeded():
    with replying((429, {"Retry-After": "1"}), (200, {})) as server:
        assert get(server.url).status == 200
    (first, _), (second, _) = server.seen
    assert second - first >= 1


@pytest.mark.parametrize("header", [lambda: "3600", lambda: formatdate(time.time() + 3600, usegmt=True)])
def test_a_wait_beyond_the_patience_is_reported_at_once(header):
    with (
        replying((503, {"Retry-After": header()})) as server,
        pytest.raises(OperatorError, match="asks to wait 3"),
    ):
        get(server.url)
    assert len(server.seen) == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_token_file_may_come_from_powershell(monkeypatch, tmp_path, encoding):
    (tmp_path / "token").write_bytes("s3cret\r\n".encode(encoding))
    monkeypatch.setenv("SOME_TOKEN_FILE", str(tmp_path / "token"))
    assert read_token("SOME_TOKEN") == "s3cret"


def test_each_road_operator_gets_only_its_own_token(monkeypatch, caplog):
    def tokens():
        named = named_endpoints(["http://a", "city vans=http://b", "http://c/?x=1"])
        assert [endpoint.url for endpoint in named.values()] == ["http://a", "http://b", "http://c/?x=1"]
        return {name: endpoint.token for name, endpoint in named.items()}

    monkeypatch.setenv("GRIDLANE_ITSO_TOKEN", "first")
    assert set(tokens().values()) == {"first"} and "the same token" in caplog.text
    monkeypatch.setenv("GRIDLANE_ITSO_CITY_VANS_TOKEN", "second")
    assert tokens() == {"": "first", "city vans": "second", "3": None}


@pytest.mark.parametrize(
    "given", [[], ["http://a", "http://a/"], ["x=http://a", "x=http://b"], ["x=http://a", "X=http://b"]]
)
def test_road_operators_must_differ(given):
    with pytest.raises(InputError, match="itso"):
        named_endpoints(given)
