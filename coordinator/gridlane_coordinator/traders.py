"""An operator as the market sees it: where it buys and sells, and an account of the calls put to it."""

from dataclasses import dataclass, field

import numpy as np

from gridlane_coordinator.entries import Entries
from gridlane_coordinator.operators import Operator
from gridlane_coordinator.results import CallCount
from gridlane_shared.arrays import Floats
from gridlane_shared.wire import LARGEST, Call, Message, ReplyT, RequestT, v2


class Calls:
    """Numbers the calls of one run, and counts what crossed, without repeats after faults."""

    def __init__(self) -> None:
        self.made = 0
        self.counts: dict[tuple[str, str], CallCount] = {}
        self._round_id = 0
        self._asked: set[tuple[str, str]] = set()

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
        before = self.counts.get(key)
        size = sum(_bytes(message, listed=operator.horizon.stated) for message in (request, reply))
        self.counts[key] = CallCount(
            operator=operator.name,
            call=call.name,
            count=1 + (before.count if before else 0),
            sent_fields=tuple(call.request.model_fields),
            received_fields=tuple(call.reply.model_fields),
            bytes=size + (before.bytes if before else 0),
        )
        return reply


@dataclass(eq=False)
class Trader:
    """One operator with the points in use at which it trades. It is sent values for those alone."""

    operator: Operator
    entries: Entries
    calls: Calls
    buys: tuple[str, ...] = ()
    sells: tuple[str, ...] = ()
    buying: Floats = field(init=False)
    """1 at the entries where it buys."""
    bought_mw: Floats = field(init=False)
    """What it bought in its latest answer."""

    def __post_init__(self) -> None:
        self.buying, self.bought_mw = self.entries.at(self.buys), np.zeros(self.entries.size)

    def ask(self, call: Call[RequestT, ReplyT], **fields: object) -> ReplyT:
        """Its reply to a request with these fields."""
        return self.calls.ask(self.operator, call, call.request.model_validate(fields))

    def step(
        self,
        call: Call[v2.Proposal, ReplyT],
        prices: Floats,
        target_mw: Floats,
        rho: Floats,
        tolerance: float,
    ) -> ReplyT:
        """Its proximal step: the best trade at these prices, with a penalty for leaving the target."""
        vectors = {"prices": prices, "target_mw": target_mw, "rho": np.maximum(rho, 1 / LARGEST)}
        return self.ask(call, **{key: self.own(one) for key, one in vectors.items()}, tolerance=tolerance)

    def own(self, values: Floats) -> v2.ByPoint:
        """A vector at all its points."""
        return self.entries.named(values, self.sells + self.buys)

    def order(self, demand_mw: Floats) -> v2.ByPoint:
        """A demand where it sells. Feeding back takes a second period, so in one, MW below 0 are rounding."""
        floor_mw = 0.0 if self.entries.horizon.periods == 1 else -np.inf
        return self.entries.named(np.maximum(demand_mw, floor_mw), self.sells)


def _bytes(message: Message, *, listed: bool) -> int:
    """A message's size as JSON. An hour's figures travel as plain numbers, without their brackets."""
    lists = sum(len(value) if isinstance(value, dict) else isinstance(value, list) for _, value in message)
    return len(message.model_dump_json().encode()) - (0 if listed else 2 * lists)
