"""What crosses between the coordinator and an operator: `v1` for an hour, and `v2` for any horizon.

Their fields are all that a peer ever learns: point names, prices, slopes, MW, run and round ids,
tolerances, statuses, regrets and reserve totals.

A run is opened with ``PUT /v1/runs/{run}`` and closed with ``DELETE``. Each `Call` in it is
``PUT /v1/runs/{run}/rounds/{round}/{call}``. The same call in the same round gives the same reply.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from gridlane_shared.errors import Problem, RequestError, suggestion

LARGEST = 1e9
"""No price or MW on the wire is larger in size."""

AGREED_MW = 0.01
"""Two demands that are this near count as the same, and the grid serves a demand that it misses by less."""

AGREED_PRICE = 0.01
"""Two prices, in $/MWh, that are this near count as the same."""

RUN_ID_PATTERN = r"^[A-Za-z0-9_-]{1,64}$"

Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST, strict=True)]
Size = Annotated[float, Field(ge=0, strict=True)]
Slope = Annotated[float, Field(ge=1e-9, le=LARGEST, strict=True)]
GridStatus = Literal["optimal", "infeasible"]


class Message(BaseModel):
    """Frozen, finite, and with no field but those declared."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class Points(Message):
    """The delivery points that an operator knows."""

    points: list[str]


class RunOpened(Message):
    """A run that the operator holds."""

    run: str


RequestT = TypeVar("RequestT", bound=Message)
ReplyT = TypeVar("ReplyT", bound=Message)


@dataclass(frozen=True)
class Call(Generic[RequestT, ReplyT]):
    """One thing that an operator does in a run. Its session has a method of the same name."""

    name: str
    request: type[RequestT]
    reply: type[ReplyT]
    summary: str

    def answer(self, session: object, request: RequestT) -> ReplyT:
        """Put this call to an operator's session."""
        reply: ReplyT = getattr(session, self.name.replace("-", "_"))(request)
        return reply


def require_points(field: str, given: Collection[str], known: Collection[str], *, every: bool) -> None:
    """Refuse a field that names an unknown point or, with `every`, leaves a known one out."""
    problems = [
        Problem(
            f'there is no point "{name}"',
            suggestion(name, known) or "Use the names of the points",
            where=field,
        )
        for name in [name for name in given if name not in known][:5]
    ]
    missing = [name for name in known if name not in given] if every else []
    if missing:
        names = ", ".join(f'"{name}"' for name in missing)
        problems.append(Problem(f"no value for {names}", "Give one for every point", where=field))
    if problems:
        raise RequestError(*problems)
