"""The checks that every reply must pass before a run builds on it."""

import json
import math
from collections.abc import Sequence
from http import HTTPStatus

from pydantic import JsonValue, ValidationError

from gridlane_coordinator.transport.connection import QUOTED_CHARACTERS, Reply
from gridlane_shared.errors import OperatorError
from gridlane_shared.horizon import Horizon
from gridlane_shared.wire import Message, Points, ReplyT
from gridlane_shared.wire.v2 import wrong_length


class RefusalError(OperatorError):
    """An operator answered a request with an error that asking again would not cure."""

    def __init__(self, operator: str, cause: str, path: str = "", status: int = 0) -> None:
        super().__init__(operator, cause)
        self.path = path
        self.status = status


def read_reply(
    operator: str,
    raw: Reply,
    kind: type[ReplyT],
    points: Sequence[str],
    horizon: Horizon,
    buys: Sequence[str] = (),
) -> ReplyT:
    """The message in a reply. It must have a value for each point and period; a purchase, where it `buys`."""
    if raw.status >= HTTPStatus.MULTIPLE_CHOICES:
        cause = f"refused the request with HTTP {raw.status}{_detail(raw)}"
        raise RefusalError(operator, cause, raw.path, raw.status)
    try:
        reply = kind.model_validate_json(raw.content)
    except ValidationError as error:
        first = error.errors()[0]
        fault: str | None = f"{'.'.join(map(str, first['loc'])) or 'body'}: {first['msg']}"
    else:
        fault = (
            None
            if isinstance(reply, Points)
            else _wrong_points(reply, points, buys) or wrong_length(reply, horizon)
        )
    if fault:
        raise OperatorError(operator, f"sent a reply that cannot be used: {fault[:QUOTED_CHARACTERS]}")
    return reply


def alike(one: JsonValue, other: JsonValue, share: float) -> bool:
    """Whether two documents are the same but for this share of each number, or of 1 if that is more."""
    if one == other:
        return True
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(alike(one[key], other[key], share) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(alike(a, b, share) for a, b in zip(one, other, strict=True))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=share, abs_tol=share)
    return False


def _wrong_points(reply: Message, own: Sequence[str], buys: Sequence[str]) -> str | None:
    has_values = getattr(reply, "status", "optimal") == "optimal"
    for field, values in reply:
        if isinstance(values, dict):
            points = buys if buys and field == "demand_mw" else own
            known = set(points)
            if extra := [name for name in values if name not in known]:
                return f'{field} has the extra point "{extra[0]}"'
            if has_values and (missing := [name for name in points if name not in values]):
                return f'{field} lacks the point "{missing[0]}"'
    return None


def _detail(raw: Reply) -> str:
    """The explanation in a problem document, if the reply is one."""
    try:
        return f": {json.loads(raw.content)['detail']}"[:QUOTED_CHARACTERS]
    except (ValueError, TypeError, KeyError, RecursionError):
        return ""
