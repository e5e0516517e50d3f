"""Numbers each call to an operator, and keeps an account of what crossed."""

from gridlane_coordinator.operators import Operator
from gridlane_coordinator.results import CallCount
from gridlane_shared.wire import Call, Message, ReplyT, RequestT


class Calls:
    """The calls of one run."""

    def __init__(self) -> None:
        self.made = 0
        self._round_id = 0
        self._asked: set[tuple[str, str]] = set()
        self._counts: dict[tuple[str, str], CallCount] = {}

    def next_round(self) -> None:
        """Put the coming calls under a new round id."""
        self._round_id += 1
        self._asked.clear()

    def ask(self, operator: Operator, call: Call[RequestT, ReplyT], request: RequestT) -> ReplyT:
        """An operator's reply. It answers each kind of call once under an id, so a second takes the next."""
        key = operator.name, call.name
        if key in self._asked:
            self.next_round()
        self._asked.add(key)
        self.made += 1
        reply = operator.ask(call, self._round_id, request)
        before = self._counts.get(key)
        size = sum(_bytes(message, listed=operator.horizon.stated) for message in (request, reply))
        self._counts[key] = CallCount(
            operator=operator.name,
            call=call.name,
            count=1 + (before.count if before else 0),
            sent_fields=tuple(call.request.model_fields),
            received_fields=tuple(call.reply.model_fields),
            bytes=size + (before.bytes if before else 0),
        )
        return reply

    @property
    def counts(self) -> tuple[CallCount, ...]:
        """Each kind of call that was made, without repeats after faults."""
        return tuple(self._counts.values())


def _bytes(message: Message, *, listed: bool) -> int:
    """A message's size as JSON. An hour's figures travel as plain numbers, without their brackets."""
    lists = sum(len(value) if isinstance(value, dict) else isinstance(value, list) for _, value in message)
    return len(message.model_dump_json().encode()) - (0 if listed else 2 * lists)
