"""Errors as RFC 9457 problem documents, and the rule for what a peer may read in them."""

import json
import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.exceptions import HTTPException
from starlette.routing import Match

from gridlane_shared.errors import GridlaneError, InputError, RequestError, TimeLimitError
from gridlane_shared.wire import Message

MEDIA_TYPE = "application/problem+json"
LONGEST_DETAIL = 2000

_MEANINGS = {
    400: "The body is not JSON, repeats a key or is nested too deeply",
    401: "The token is missing or wrong",
    403: "The service has no owner token",
    404: "There is no such run",
    408: "The body took too long to arrive",
    409: "The round is out of order, or was asked before with another body",
    413: "The body is too large",
    415: "The body is not declared as JSON",
    422: "The request is invalid, or cannot be solved",
    429: "The service is busy; try again after Retry-After seconds",
    500: "A fault in the service",
}
_SEE_LOG = "The cause is in the operator's own log."

log = logging.getLogger("gridlane.service")


class ProblemDocument(Message):
    """An error, as in RFC 9457."""

    type: str
    title: str
    status: int
    detail: str
    shortfall_mw: float | None = None
    """Only for a demand that the grid cannot serve: the total MW to the nearest one that it can."""


class Refusal(Exception):
    """An error reply. Whoever raises one vouches that the caller may read its text."""

    def __init__(
        self, status: int, detail: str, headers: Sequence[tuple[str, str]] = (), **members: float
    ) -> None:
        super().__init__(detail)
        self.status = status
        self.headers = headers
        self.members = members

    def response(self) -> Response:
        """The problem document."""
        title, detail = HTTPStatus(self.status).phrase, str(self)[:LONGEST_DETAIL]
        document = {"type": "about:blank", "title": title, "status": self.status, "detail": detail}
        # json.dumps escapes the lone surrogates that an echoed key may hold; UTF-8 could not carry them.
        response = Response(json.dumps(document | self.members), self.status, media_type=MEDIA_TYPE)
        for name, value in self.headers:
            response.headers.append(name, value)
        return response


def busy(detail: str) -> Refusal:
    """A refusal that is worth trying again."""
    return Refusal(429, detail, [("Retry-After", "1")])


def refusal_for(error: Exception, *, to_owner: bool) -> Refusal:
    """What a caller is told of an error. A peer reads only a `RequestError`; the rest goes to the log."""
    if isinstance(error, Refusal):
        return error
    if isinstance(error, RequestError) or (to_owner and isinstance(error, GridlaneError)):
        return Refusal(422, str(error))
    if not isinstance(error, GridlaneError | ValidationError):
        log.error("A request met a fault in the service.", exc_info=error)
        return Refusal(500, f"The service met a fault of its own. {_SEE_LOG}")
    log.warning("A request was not answered: %s", error)
    if isinstance(error, TimeLimitError):
        return Refusal(422, "The solve ran past the operator's time limit (--max-solve-seconds).")
    if isinstance(error, InputError):
        return Refusal(422, f"The operator's data does not allow this request. {_SEE_LOG}")
    return Refusal(422, f"The solver found no usable answer to this request. {_SEE_LOG}")


def declare(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI entries for a route's errors."""
    content = {MEDIA_TYPE: {"schema": {"$ref": f"#/components/schemas/{ProblemDocument.__name__}"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def answer_with_problems(app: FastAPI) -> None:
    """Make the framework's own errors problem documents too, and complete the app's schema."""
    app.exception_handler(RequestValidationError)(_invalid)
    app.exception_handler(HTTPException)(_not_routed)
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        # The versions share their messages' names. Those of /v1 stay plain, as generated clients know them.
        text = json.dumps(generate()).replace("gridlane_shared__wire__v1__", "")
        schema: dict[str, Any] = json.loads(text.replace("gridlane_shared__wire__v2__", "V2"))
        schema["components"]["schemas"][ProblemDocument.__name__] = ProblemDocument.model_json_schema()
        return schema

    app.openapi = openapi  # type: ignore[method-assign]


async def _invalid(_: Request, error: RequestValidationError) -> Response:
    return Refusal(422, "\n".join(map(_describe, error.errors()[:5]))).response()


def _describe(fault: Mapping[str, Any]) -> str:
    part, *keys = fault["loc"]
    return f"{'.'.join(str(key)[:100] for key in keys) or part}: {fault['msg']}."


async def _not_routed(request: Request, error: HTTPException) -> Response:
    if error.status_code != HTTPStatus.METHOD_NOT_ALLOWED:
        return Refusal(error.status_code, f"{error.detail}. The routes are listed at /docs.").response()
    methods = [method for method in ("GET", "POST", "PUT", "DELETE") if _takes(request, method)]
    allowed = ", ".join(methods) or "GET"  # the files of /docs are no routes
    return Refusal(405, f"This route takes {allowed}.", [("Allow", allowed)]).response()


def _takes(request: Request, method: str) -> bool:
    """Starlette's own Allow header names only the first of the routes that share a path."""
    scope = {**request.scope, "method": method}
    return any(route.matches(scope)[0] is Match.FULL for route in request.app.routes)
