"""What a service is willing to spend on its callers."""

import math
from dataclasses import asdict, dataclass

from gridlane_shared.errors import InputError, Problem, flag_of

BODY_SECONDS = 30
"""How long a request's body may take to arrive."""

KEPT_REPLY_BYTES = 64 * 2**20
"""A run forgets its oldest replies beyond this size, but never those of its latest round."""

FINISHED_RUNS = 4
"""How many closed runs are kept for the owner."""


@dataclass(frozen=True)
class Limits:
    """Each field is the option of ``gridlane serve`` with the same name."""

    max_body_bytes: int = 2**20
    """A service raises this default to what its points and periods need."""
    max_nesting: int = 8
    max_runs: int = 32
    max_rounds: int = 10_000
    max_solves: int = 16
    max_solve_seconds: float = 600
    max_idle_seconds: float = 1800

    def __post_init__(self) -> None:
        problems = [
            Problem(f"{value} is no limit", "Give a number above 0", where=flag_of(name))
            for name, value in asdict(self).items()
            if not 0 < value < math.inf
        ]
        if problems:
            raise InputError(*problems)
