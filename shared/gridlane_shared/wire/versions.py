"""Between the two versions of a message: ``/v1`` has a number where ``/v2`` has a list of one."""

from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

from gridlane_shared.wire import Call, Message, ReplyT, RequestT, v1, v2

MessageT = TypeVar("MessageT", bound=Message)

ROUNDING_MW = 1e-6
"""``/v1`` has no demand below zero. One that is this little below is a solver's rounding, and becomes 0."""

_TWINS = dict(zip(v1.ITSO_CALLS + v1.IPSO_CALLS, v2.ITSO_CALLS + v2.IPSO_CALLS, strict=True))
_TWINS |= {new: old for old, new in _TWINS.items()}


def twin(call: Call[Any, Any]) -> Call[Any, Any]:
    """The same call in the other version."""
    return _TWINS[call]


def converted(message: Message, kind: type[MessageT]) -> MessageT:
    """A message about one period, in the other version."""
    listed = _listed_fields(kind)
    fields = {name: _value(value, name in listed) for name, value in message if name in kind.model_fields}
    if "demand_mw" in fields.keys() - listed:
        fields["demand_mw"] = {
            name: 0.0 if -ROUNDING_MW < mw < 0 else mw for name, mw in fields["demand_mw"].items()
        }
    return kind.model_validate(fields)


@dataclass(frozen=True)
class HourCall(Call[RequestT, ReplyT]):
    """A call as ``/v1`` serves it. The session gets its twin."""

    @staticmethod
    def of(call: Call[Any, Any]) -> "HourCall[Any, Any]":
        """The one for a call of ``/v2``."""
        old = twin(call)
        return HourCall(old.name, old.request, old.reply, old.summary)

    def answer(self, session: object, request: RequestT) -> ReplyT:
        """Translate the request, put it to the session, and translate the reply."""
        new = twin(Call(self.name, self.request, self.reply, self.summary))
        return converted(new.answer(session, converted(request, new.request)), self.reply)


@cache
def _listed_fields(kind: type[Message]) -> frozenset[str]:
    return frozenset(name for name, field in kind.model_fields.items() if "list[" in str(field.annotation))


def _value(value: Any, listed: bool) -> Any:
    if isinstance(value, dict):
        return {name: _value(one, listed) for name, one in value.items()}
    if isinstance(value, list):
        return value if listed else value[0]
    return [value] if listed else value
