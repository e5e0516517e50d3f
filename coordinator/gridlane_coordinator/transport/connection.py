"""HTTP to one operator, with deadlines and retries. Every request of the protocol is safe to repeat."""

import logging
import math
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from typing import Self

import httpx
from pydantic import JsonValue
from pydantic_core import to_json
from tenacity import RetryCallState, Retrying, retry_if_exception_type, wait_exponential

from gridlane_coordinator.settings import Endpoint
from gridlane_coordinator.transport.client import checked_url, open_client, proxy_for, shown
from gridlane_coordinator.transport.journal import Journal, Received, Sent
from gridlane_shared.background import started
from gridlane_shared.errors import OperatorError

LARGEST_REPLY_BYTES = 16 * 2**20
QUOTED_CHARACTERS = 500
PROBE_SECONDS = 5.0
"""How long connecting, a health check or a goodbye may take."""
SILENCE_SECONDS = (10.0, 30.0)
"""The first and the longest wait for a reply before checking that the operator is alive and asking again."""
NO_LIMIT_SECONDS = 1e9
"""With this timeout a reply is awaited for as long as its connection stays open, without health checks."""
PASSING_STATUSES = frozenset({408, 429, 500, 502, 503, 504})

_BACK_OFF = wait_exponential(multiplier=0.05, max=2)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Reply:
    """What came back."""

    path: str
    """That of the request which it answers."""
    status: int
    content: bytes
    retry_seconds: float = 0.0
    """How long its Retry-After header asks to wait."""


class _PassingFault(Exception):
    """A fault that asking again may cure."""

    def __init__(self, fault: str, retry_seconds: float = 0.0, *, of_proxy: bool = False) -> None:
        super().__init__(fault)
        self.retry_seconds = retry_seconds
        self.of_proxy = of_proxy


class Connection:
    """The way to one operator. It journals every request, and every reply that it does not return."""

    def __init__(
        self,
        operator: str,
        endpoint: Endpoint,
        journal: Journal | None = None,
        largest_reply_bytes: int = LARGEST_REPLY_BYTES,
    ) -> None:
        self.largest_reply_bytes = largest_reply_bytes
        self._operator = operator
        self._journal = journal
        self._endpoint = endpoint
        url = checked_url(operator, endpoint.url)
        self._address = shown(url)
        self._proxy = proxy_for(url)
        self._alive_at = 0.0
        self._client = open_client(operator, endpoint, url, self._proxy)

    def request(self, method: str, path: str, body: JsonValue = None) -> Reply:
        """Ask until there is a lasting answer, good or bad. Raise `OperatorError` when time runs out."""
        patience = self._endpoint.patience
        self._alive_at = time.monotonic()
        deadline = self._alive_at + self._endpoint.timeout + patience
        attempts = Retrying(
            retry=retry_if_exception_type(_PassingFault),
            wait=lambda state: max(_BACK_OFF(state), _asked_wait(state)),
            stop=lambda state: (
                time.monotonic() + _asked_wait(state) > min(deadline, self._alive_at + patience)
            ),
            reraise=True,
        )
        try:
            for attempt in attempts:
                with attempt:
                    reply = self._attempt(method, path, body, attempt.retry_state.attempt_number)
        except _PassingFault as fault:
            waited = self._endpoint.timeout + patience if time.monotonic() > deadline else patience
            if fault.of_proxy:
                raise self._proxy_error(str(fault)) from None
            cause = f"gave no usable reply for {waited:g} s ({fault})"
            if fault.retry_seconds > patience:
                cause = f"asks to wait {fault.retry_seconds:.0f} s ({fault}), which is longer than --patience"
            raise OperatorError(self._operator, f"at {self._address} {cause}") from None
        return reply

    def tell(self, method: str, path: str, seconds: float = PROBE_SECONDS) -> None:
        """Send a request whose fate does not matter, once."""
        with suppress(httpx.HTTPError, OperatorError, _PassingFault):
            self.set_aside(self._exchange(method, path, None, min(seconds, self._endpoint.timeout)))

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
            reply = self._exchange(
                method, path, body, None if self._endpoint.timeout >= NO_LIMIT_SECONDS else seconds
            )
        except httpx.ReadTimeout:
            if self._is_alive():
                self._alive_at = time.monotonic()
                raise _PassingFault("it is alive but does not finish") from None
            fault = _PassingFault("it is silent")
        except httpx.HTTPError as error:
            fault = self._broken_link(error)
        else:
            if reply.path == path and reply.status not in PASSING_STATUSES:
                return reply
            self.set_aside(reply)
            status = f"HTTP {reply.status}, {httpx.codes.get_reason_phrase(reply.status)}"
            text = status if reply.path == path else "it answers another request"
            fault = _PassingFault(text, reply.retry_seconds)
        if number == 4:
            whom = "proxy to the" if fault.of_proxy else ""
            log.warning(
                "Waiting for the %s at %s: %s.", f"{whom} {self._operator}".strip(), self._address, fault
            )
        raise fault

    def _broken_link(self, error: httpx.HTTPError) -> _PassingFault:
        """The fault to try again after. One that would only come again is raised."""
        text = str(error) or type(error).__name__
        if "CERTIFICATE_VERIFY_FAILED" in text:
            cause = f"at {self._address} has a certificate that is not trusted ({text}). Give its CA"
            raise OperatorError(self._operator, cause) from None
        if isinstance(error, httpx.ProxyError) and text.startswith("4"):
            raise self._proxy_error(text) from None
        on_the_way = isinstance(error, httpx.ProxyError | httpx.ConnectError | httpx.ConnectTimeout)
        return _PassingFault(text, of_proxy=on_the_way and self._proxy is not None)

    def _proxy_error(self, fault: str) -> OperatorError:
        assert self._proxy is not None
        return OperatorError(
            f"proxy at {shown(self._proxy)}",
            f"gave no way to the {self._operator} at {self._address} ({fault}). "
            "Check HTTPS_PROXY and ALL_PROXY, or add the operator's host to NO_PROXY",
        )

    def _exchange(self, method: str, path: str, body: JsonValue, seconds: float | None) -> Reply:
        if self._journal is not None:
            self._journal.write(Sent(operator=self._operator, method=method, path=path, body=body))
        if sys.platform == "win32":  # there Ctrl-C does not end a wait for a socket, so another thread waits
            return started(lambda: self._transfer(method, path, body, seconds))()
        return self._transfer(method, path, body, seconds)

    def _transfer(self, method: str, path: str, body: JsonValue, seconds: float | None) -> Reply:
        """One request. The limit holds for the whole body too, which a slow drip would otherwise dodge."""
        with self._client.stream(
            method,
            path,
            content=None if body is None else to_json(body),
            headers=None if body is None else {"Content-Type": "application/json"},
            timeout=httpx.Timeout(seconds, connect=seconds and min(seconds, PROBE_SECONDS)),
        ) as response:
            ends_at = time.monotonic() + (seconds or math.inf)
            content = bytearray()
            for chunk in response.iter_bytes():
                content += chunk
                if len(content) > self.largest_reply_bytes:
                    raise OperatorError(
                        self._operator, f"sent a reply of over {self.largest_reply_bytes} bytes"
                    )
                if time.monotonic() > ends_at:
                    raise _PassingFault("its reply does not end")
        answered = response.headers.get("Content-Location", "")
        if not answered.endswith(path):
            # A connection is reused only after a reply whose double could not pass for the next one.
            response.extensions["network_stream"].close()
        return Reply(
            path if answered.endswith(path) else answered or path,
            response.status_code,
            bytes(content),
            _retry_seconds(response.headers.get("Retry-After", "")),
        )

    def _is_alive(self) -> bool:
        with suppress(httpx.HTTPError, _PassingFault):
            reply = self._exchange("GET", "/health", None, min(PROBE_SECONDS, self._endpoint.patience))
            self.set_aside(reply)
            return reply.status == httpx.codes.OK
        return False


def _asked_wait(state: RetryCallState) -> float:
    fault = state.outcome.exception() if state.outcome else None
    return fault.retry_seconds if isinstance(fault, _PassingFault) else 0.0


def _retry_seconds(header: str) -> float:
    """Retry-After holds whole seconds, or a date."""
    with suppress(ValueError, OverflowError):
        date = parsedate_tz(header)
        return max(0.0, mktime_tz(date) - time.time() if date else float(int(header)))
    return 0.0
