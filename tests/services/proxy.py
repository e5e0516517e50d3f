"""A proxy on loopback that records what passes between a coordinator and an operator, and can disturb it."""

import threading
from contextlib import suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx


@dataclass(frozen=True)
class Exchange:
    request: httpx.Request
    response: httpx.Response


def round_of(request):
    """The round that a request belongs to, or -1."""
    _, found, rest = request.url.path.partition("/rounds/")
    return int(rest.partition("/")[0]) if found else -1


def pass_on(request, forward):
    return [forward(request)]


class Trap:
    """Holds back a reply of round 2, and drops it once released."""

    def __init__(self):
        self.reached, self.released = threading.Event(), threading.Event()

    def __call__(self, request, forward):
        reply = forward(request)
        if round_of(request) < 2 or self.released.is_set():
            return [reply]
        self.reached.set()
        self.released.wait(300)
        return []


class Proxy:
    """`behaviour(request, forward)` gives the replies to write back; none closes the connection."""

    def __init__(self, server, behaviour=pass_on):
        self.exchanges = []
        self._target, self._behaviour = server.url, behaviour
        self._client = httpx.Client(
            timeout=120, trust_env=False, limits=httpx.Limits(max_keepalive_connections=0)
        )
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.proxy = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *failure):
        self._server.shutdown()
        self._server.server_close()
        self._client.close()

    def replies(self, method, path, headers, body):
        request = httpx.Request(method, self._target + path, headers=headers, content=body)
        return self._behaviour(request, self._forward)

    def _forward(self, request):
        response = self._client.send(request)
        self.exchanges.append(Exchange(request, response))
        return response


class _Handler(BaseHTTPRequestHandler):
    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        with suppress(httpx.TransportError, ConnectionError):
            for reply in self.server.proxy.replies(self.command, self.path, self.headers.items(), body):
                self.send_response_only(reply.status_code)
                for name, value in reply.headers.multi_items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(reply.content)

    do_GET = do_POST = do_PUT = do_DELETE = relay
