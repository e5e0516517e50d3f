"""Spreads work over threads. The kernels release the GIL, and results keep their order."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextvars import ContextVar, copy_context
from threading import Event
from typing import TypeVar

from gridlane_shared.deadline import check_deadline
from gridlane_shared.errors import InputError, Problem

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

VARIABLE = "GRIDLANE_THREADS"
MOST_BY_DEFAULT = 8

_WAKE_SECONDS = 0.25
"""On Windows, Ctrl-C does not end a wait that has no limit."""

_called_off: ContextVar[Event | None] = ContextVar("called_off", default=None)


def thread_count() -> int:
    """What `GRIDLANE_THREADS` says, or else one thread for each core that this process may use."""
    text = os.environ.get(VARIABLE, "").strip()
    if not text:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return min(cores or 1, MOST_BY_DEFAULT)
    if not text.isdecimal() or int(text) < 1:
        raise InputError(Problem(f'"{text}" is no count', "Give a whole number of 1 or more", where=VARIABLE))
    return int(text)


def spread(work: Callable[[Item], Outcome], items: Sequence[Item], threads: int) -> list[Outcome]:
    """Do the work on every item. An error, Ctrl-C or the deadline stops all items at their next checkpoint.

    Work that is spread already does its own parts in its own thread.
    """

    def checked(item: Item) -> Outcome:
        checkpoint()
        return work(item)

    if threads == 1 or len(items) < 2 or _called_off.get():
        return [checked(item) for item in items]
    called_off, context = Event(), copy_context()
    context.run(_called_off.set, called_off)
    pool = ThreadPoolExecutor(threads, "gridlane-work")
    try:
        futures = [pool.submit(context.copy().run, checked, item) for item in items]
        return [_awaited(future) for future in futures]
    finally:
        called_off.set()
        pool.shutdown(cancel_futures=True)


def checkpoint() -> None:
    """Raise if the time is up, or if nobody waits for this thread's work any more."""
    check_deadline()
    if (called_off := _called_off.get()) and called_off.is_set():
        raise CancelledError


def _awaited(future: Future[Outcome]) -> Outcome:
    while not wait([future], _WAKE_SECONDS).done:
        pass
    return future.result()
