"""HTTP to one operator, with deadlines and retries. Every request of the protocol is safe to repeat."""

import ipaddress
import logging
import ssl
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import httpx
from pydantic import JsonValue
from tenacity import Retrying, retry_if_exception_type, wait_exponential

from gridlane_coordinator.settings import Endpoint
from gridlane_coordinator.transport.journal import Journal, Received, Sent
from gridlane_shared.errors import InputError, OperatorError, Problem

LARGEST_REPLY_BYTES = 16 * 2**20
QUOTED_CHARACTERS = 500
PROBE_SECONDS = 5.0
"""How long connecting, a health check or a goodbye may take."""
SILENCE_SECONDS = (10.0, 30.0)
"""The first and the longest wait for a reply before checking that the operator is alive and asking again."""
PASSING_STATUSES = frozenset({408, 429, 500, 502, 503, 504})

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Reply:
    """What came back."""

    path: str
    """That of the request which it answers."""
    status: int
    content: bytes


class _PassingFault(Exception):
    """A fault that asking again may cure."""


class Connection:
    """The way to one operator. It journals every request, and every reply that it does not return."""

    def __init__(
        self,
        operator: str,
        endpoint: Endpoint,
        journal: Journal | None = None,
        largest_reply_bytes: int = LARGEST_REPLY_BYTES,
    ) -> None:
        self._operator = operator
        self._journal = journal
        self._largest = largest_reply_bytes
        self._endpoint = endpoint
        url = _checked_url(operator, endpoint.url)
        self._address = str(url.copy_with(userinfo=b""))
        self._alive_at = 0.0
        self._client = httpx.Client(
            base_url=url,
            headers=_authorization(operator, endpoint.token),
            verify=_trust(endpoint, url),
            # A connection is never reused, so a late or doubled reply cannot pass for the next one.
            limits=httpx.Limits(max_keepalive_connections=0),
            trust_env=not _is_loopback(url.host),
        )

    def request(self, method: str, path: str, body: JsonValue = None) -> Reply:
        """Ask until there is a lasting answer, good or bad. Raise `OperatorError` when time runs out."""
        patience = self._endpoint.patience
        self._alive_at = time.monotonic()
        deadline = self._alive_at + self._endpoint.timeout + patience
        attempts = Retrying(
            retry=retry_if_exception_type(_PassingFault),
            wait=wait_exponential(multiplier=0.05, max=2),
            stop=lambda _: time.monotonic() > min(deadline, self._alive_at + patience),
            reraise=True,
        )
        try:
            for attempt in attempts:
                with attempt:
                    reply = self._attempt(method, path, body, attempt.retry_state.attempt_number)
        except _PassingFault as fault:
            waited = self._endpoint.timeout + patience if time.monotonic() > deadline else patience
            cause = f"at {self._address} gave no usable reply for {waited:g} s ({fault})"
            raise OperatorError(self._operator, cause) from None
        return reply

    def tell(self, method: str, path: str) -> None:
        """Send a request whose fate does not matter, once."""
        with suppress(httpx.HTTPError, OperatorError, _PassingFault):
            self.set_aside(self._exchange(method, path, None, min(PROBE_SECONDS, self._endpoint.timeout)))

    def set_aside(self, reply: Reply) -> None:
        """Journal a reply that the run does not build on."""
        if self._journal is not None:
            text = reply.content.decode(errors="replace")[:QUOTED_CHARACTERS]
            self._journal.write(
                Received(
                    operator=self._operator, path=reply.path, status=reply.status, accepted=False, body=text
                )
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self._client.close()

    def _attempt(self, method: str, path: str, body: JsonValue, number: int) -> Reply:
        first, longest = SILENCE_SECONDS
        seconds = min(first * number, longest, self._endpoint.timeout, self._endpoint.patience)
        try:
            reply = self._exchange(method, path, body, seconds)
        except httpx.ReadTimeout:
            if self._is_alive():
                self._alive_at = time.monotonic()
                raise _PassingFault("it is alive but does not finish") from None
            fault = "it is silent"
        except httpx.HTTPError as error:
            fault = str(error) or type(error).__name__
            if "CERTIFICATE_VERIFY_FAILED" in fault:
                cause = f"at {self._address} has a certificate that is not trusted ({fault}). Give its CA"
                raise OperatorError(self._operator, cause) from None
        else:
            if reply.path == path and reply.status not in PASSING_STATUSES:
                return reply
            self.set_aside(reply)
            status = f"HTTP {reply.status}, {httpx.codes.get_reason_phrase(reply.status)}"
            fault = status if reply.path == path else "it answers another request"
        if number == 4:
            log.warning("Waiting for the %s at %s: %s.", self._operator, self._address, fault)
        raise _PassingFault(fault)

    def _exchange(self, method: str, path: str, body: JsonValue, seconds: float) -> Reply:
        """One request. The limit holds for the whole body too, which a slow drip would otherwise dodge."""
        timeout = httpx.Timeout(seconds, connect=min(seconds, PROBE_SECONDS))
        if self._journal is not None:
            self._journal.write(Sent(operator=self._operator, method=method, path=path, body=body))
        with self._client.stream(method, path, json=body, timeout=timeout) as response:
            ends_at = time.monotonic() + seconds
            content = bytearray()
            for chunk in response.iter_bytes():
                content += chunk
                if len(content) > self._largest:
                    raise OperatorError(self._operator, f"sent a reply of over {self._largest} bytes")
                if time.monotonic() > ends_at:
                    raise _PassingFault("its reply does not end")
        answered = response.headers.get("Content-Location", path)
        return Reply(path if answered.endswith(path) else answered, response.status_code, bytes(content))

    def _is_alive(self) -> bool:
        with suppress(httpx.HTTPError, _PassingFault):
            reply = self._exchange("GET", "/health", None, min(PROBE_SECONDS, self._endpoint.patience))
            self.set_aside(reply)
            return reply.status == httpx.codes.OK
        return False


def _checked_url(operator: str, text: str) -> httpx.URL:
    with suppress(httpx.InvalidURL):
        url = httpx.URL(text)
        if url.scheme in ("http", "https") and url.host and (url.port or 0) < 2**16:
            return url
    raise InputError(Problem(f'"{text}" is no address', "Write it as http://HOST:PORT", where=operator))


def _authorization(operator: str, token: str | None) -> dict[str, str]:
    if not token:
        return {}
    if not (token.isascii() and token.isprintable()):
        raise InputError(Problem("the token cannot be sent", "Use printable ASCII only", where=operator))
    return {"Authorization": f"Bearer {token.strip()}"}


def _trust(endpoint: Endpoint, url: httpx.URL) -> ssl.SSLContext | bool:
    if endpoint.ca is None:
        # Loading the usual certificates is slow, and plain HTTP needs none.
        return True if url.scheme == "https" else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        return ssl.create_default_context(cafile=endpoint.ca)
    except OSError as error:
        cause = f"no certificate can be read ({error.strerror})"
        raise InputError(Problem(cause, "Name a PEM file", str(endpoint.ca))) from None


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
