"""Between the two versions of a message: ``/v1`` has a number where ``/v2`` has a list of one."""

from functools import cache
from typing import Any, TypeVar

from gridlane_shared.wire import Call, Message, ReplyT, RequestT, v1, v2

MessageT = TypeVar("MessageT", bound=Message)

_TWINS = dict(zip(v1.ITSO_CALLS + v1.IPSO_CALLS, v2.ITSO_CALLS + v2.IPSO_CALLS, strict=False))
_TWINS |= {new: old for old, new in _TWINS.items()}


def twin(call: Call[Any, Any]) -> Call[Any, Any]:
    """The same call in the other version."""
    return _TWINS[call]


def converted(message: Message, kind: type[MessageT]) -> MessageT:
    """A message about one period, in the other version."""
    listed = _listed_fields(kind)
    return kind.model_validate(
        {name: _value(value, name in listed) for name, value in message if name in kind.model_fields}
    )


def answer_hour(session: object, call: Call[RequestT, ReplyT], request: RequestT) -> ReplyT:
    """Put a call to a session that speaks the other version."""
    other = twin(call)
    return converted(other.answer(session, converted(request, other.request)), call.reply)


@cache
def _listed_fields(kind: type[Message]) -> frozenset[str]:
    return frozenset(name for name, field in kind.model_fields.items() if "list[" in str(field.annotation))


def _value(value: Any, listed: bool) -> Any:
    if isinstance(value, dict):
        return {name: _value(one, listed) for name, one in value.items()}
    if isinstance(value, list):
        return value if listed else value[0]
    return [value] if listed else value
