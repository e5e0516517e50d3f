"""What every request passes first: its token, and then the size and shape of its body."""

import asyncio
import json
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gridlane_shared.service.access import OWNER_PREFIX, require_access
from gridlane_shared.service.limits import BODY_SECONDS, Limits
from gridlane_shared.service.problems import Refusal, refusal_for
from gridlane_shared.tokens import Tokens

GATE_STATUSES = (400, 401, 408, 413, 415)

_LINGER_SECONDS = 2


@dataclass(frozen=True)
class Gate:
    """ASGI middleware. No body is kept before its token is checked, and no error gets past unfiltered."""

    app: ASGIApp
    tokens: Tokens
    limits: Limits

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        exchange, headers = _Exchange(receive, send), Headers(scope=scope)
        try:
            require_access(self.tokens, scope["path"], headers.get("authorization", ""))
            body = await exchange.read(int(headers.get("content-length", 0)), self.limits.max_body_bytes)
            if body:
                _require_json(body, headers.get("content-type", ""), self.limits.max_nesting)
            await self.app(scope, exchange.receive, exchange.send)
        except ClientDisconnect:
            pass
        except Exception as error:
            await exchange.refuse(refusal_for(error, to_owner=scope["path"].startswith(OWNER_PREFIX)))


class _Exchange:
    """One request and its reply. The body is read here once, and handed on to the route."""

    def __init__(self, receive: Receive, send: Send) -> None:
        self._receive = receive
        self._send = send
        self._more_body = True
        self._held: list[Message] = []

    async def read(self, declared_bytes: int, max_bytes: int) -> bytes:
        body = bytearray()
        try:
            async with asyncio.timeout(BODY_SECONDS):
                while self._more_body and max(declared_bytes, len(body)) <= max_bytes:
                    body += await self._chunk()
        except TimeoutError:
            raise Refusal(408, f"The body did not arrive within {BODY_SECONDS} s.") from None
        if max(declared_bytes, len(body)) > max_bytes:
            raise Refusal(413, f"The body is over the limit of {max_bytes} bytes (--max-body-bytes).")
        self._held.append({"type": "http.request", "body": bytes(body)})
        return bytes(body)

    async def receive(self) -> Message:
        return self._held.pop() if self._held else await self._receive()

    async def send(self, message: Message) -> None:
        if message["type"] == "http.response.start":
            MutableHeaders(scope=message).update(
                {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
            )
        await self._send(message)

    async def refuse(self, refusal: Refusal) -> None:
        """Reply at once, then discard the body for a moment: closing on a sender would lose it the reply."""
        response = refusal.response()
        await self.send(
            {"type": "http.response.start", "status": refusal.status, "headers": response.raw_headers}
        )
        await self.send({"type": "http.response.body", "body": response.body, "more_body": True})
        with suppress(TimeoutError, ClientDisconnect):
            async with asyncio.timeout(_LINGER_SECONDS):
                while self._more_body:
                    await self._chunk()
        await self.send({"type": "http.response.body"})

    async def _chunk(self) -> bytes:
        message = await self._receive()
        if message["type"] == "http.disconnect":
            raise ClientDisconnect
        self._more_body = message.get("more_body", False)
        return bytes(message.get("body", b""))


def _require_json(body: bytes, content_type: str, max_nesting: int) -> None:
    if content_type.partition(";")[0].strip().lower() != "application/json":
        raise Refusal(415, 'Send the body as JSON, with the header "Content-Type: application/json".')
    try:
        too_deep = _nesting(json.loads(body, object_pairs_hook=_values_of_distinct_keys)) > max_nesting
    except RecursionError:
        too_deep = True
    except ValueError as error:
        raise Refusal(400, f"The body is not valid JSON: {error}.") from None
    if too_deep:
        raise Refusal(400, f"The body is nested more than {max_nesting} deep (--max-nesting).")


def _values_of_distinct_keys(pairs: list[tuple[str, Any]]) -> list[Any]:
    if len(dict(pairs)) < len(pairs):
        raise Refusal(400, "The body repeats a key. Give each one once.")
    return [value for _, value in pairs]


def _nesting(value: object) -> int:
    depth, level = 0, [value]
    while lists := [item for item in level if isinstance(item, list)]:
        depth, level = depth + 1, [item for items in lists for item in items]
    return depth
