"""A time limit that solvers check between their passes."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from gridlane_shared.errors import TimeLimitError

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Give the work inside at most this long. An outer limit that ends sooner still holds."""
    token = _deadline.set(min(_deadline.get(), time.monotonic() + seconds))
    try:
        yield
    finally:
        _deadline.reset(token)


def seconds_left() -> float:
    """The time that remains, to hand to a library's own limit. Infinite outside `time_limit`."""
    return _deadline.get() - time.monotonic()


def check_deadline() -> None:
    """Raise `TimeLimitError` if the time is up."""
    if seconds_left() <= 0:
        raise TimeLimitError("The solve ran past its time limit.")
