"""What the coordinator needs from an operator."""

from typing import Protocol

from gridlane_shared.horizon import Horizon
from gridlane_shared.wire import Call, ReplyT, RequestT


class Operator(Protocol):
    """One operator, within one run."""

    @property
    def name(self) -> str:
        """What messages call it, such as ``grid operator (IPSO)``. No two in a run have the same."""

    @property
    def points(self) -> tuple[str, ...]:
        """The delivery points that it knows."""

    @property
    def horizon(self) -> Horizon:
        """The periods that it covers."""

    def ask(self, call: Call[RequestT, ReplyT], round_id: int, request: RequestT) -> ReplyT:
        """Its reply to a call of ``/v2``."""


class Reseller(Operator, Protocol):
    """An operator that sells at its `points` what it buys at others. It answers `wire.trade`."""

    @property
    def buys(self) -> tuple[str, ...]:
        """The points at which it buys."""


class GridOperator(Operator, Protocol):
    """The grid operator, within one run."""

    @property
    def strictly_convex(self) -> bool | None:
        """Whether every generator's marginal cost rises with its output; nothing if it cannot say."""
