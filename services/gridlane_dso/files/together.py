"""Reading a city's feeders on all cores, with the findings in the order of the file."""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count
from typing import TypeVar

from gridlane_shared.reading.findings import Findings
from gridlane_shared.threads import spread, thread_count

QUIET_SECONDS = 5.0
"""Progress is logged this often at most, so a small scenario logs none."""

T = TypeVar("T")


def side_by_side(what: str, tasks: Sequence[Callable[[Findings], T]], findings: Findings) -> list[T | None]:
    """What each task returns, or None with its fault noted."""
    done, told = count(1), time.monotonic()

    def attempt(task: Callable[[Findings], T]) -> tuple[T | None, Findings]:
        nonlocal told
        own = replace(findings, problems=[], warnings=[])
        found, number = own.attempt(task, own), next(done)
        if number < len(tasks) and time.monotonic() > told + QUIET_SECONDS:
            told = time.monotonic()
            logging.getLogger(__name__).warning("%s: %d of %d feeders", what, number, len(tasks))
        return found, own

    outcomes = spread(attempt, tasks, thread_count())
    for _, own in outcomes:
        findings.problems.extend(own.problems)
        findings.warnings.extend(own.warnings)
    return [found for found, _ in outcomes]
