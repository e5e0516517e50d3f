"""Solves run on threads, so that the service answers while they last."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import BoundedSemaphore
from typing import TypeVar

from gridlane_shared.deadline import time_limit
from gridlane_shared.errors import TimeLimitError
from gridlane_shared.service.limits import Limits
from gridlane_shared.service.problems import busy

T = TypeVar("T")


class Solves:
    """A bounded number of solves at once, each for a bounded time. None waits in a queue."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._threads = ThreadPoolExecutor(limits.max_solves, "solve")
        self._slots = BoundedSemaphore(limits.max_solves)

    async def run(self, work: Callable[[], T]) -> T:
        """The work's result. Work that overruns is refused on time, and holds its slot until it stops."""
        if not self._slots.acquire(blocking=False):
            raise busy(f"The limit of {self._limits.max_solves} solves at once is reached (--max-solves).")
        solve = asyncio.get_running_loop().run_in_executor(self._threads, self._within_limit, work)
        seconds = self._limits.max_solve_seconds
        try:
            return await asyncio.wait_for(asyncio.shield(solve), seconds)
        except TimeoutError:
            raise TimeLimitError(f"The solve ran past its time limit of {seconds:g} s.") from None

    def _within_limit(self, work: Callable[[], T]) -> T:
        try:
            with time_limit(self._limits.max_solve_seconds):
                return work()
        finally:
            self._slots.release()
