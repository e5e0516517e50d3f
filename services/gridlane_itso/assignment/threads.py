"""Spreads a search over threads. The kernels release the GIL, and results keep their order."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from gridlane_shared.deadline import check_deadline
from gridlane_shared.errors import InputError, Problem

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

VARIABLE = "GRIDLANE_THREADS"
MOST_BY_DEFAULT = 8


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
    """Do the work on every item. An error or the deadline drops the items that have not begun."""
    if threads == 1 or len(items) < 2:
        return _in_time(map(work, items))
    pool = ThreadPoolExecutor(threads, "gridlane-search")
    try:
        return _in_time(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)


def _in_time(outcomes: Iterable[Outcome]) -> list[Outcome]:
    done = []
    for outcome in outcomes:
        check_deadline()
        done.append(outcome)
    return done
