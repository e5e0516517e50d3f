"""What a person chooses about a run, and about the connections that carry it."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args

from gridlane_coordinator.results import Bound, DualStep, Scheme
from gridlane_shared.errors import InputError, Problem, suggestion
from gridlane_shared.wire import LARGEST

DEFAULT_ROUNDS: dict[Scheme, int] = {"greedy": 50, "subgradient": 500, "admm": 1000, "central": 1}
MOST_ROUNDS = 5000


@dataclass(frozen=True)
class Settings:
    """The scheme and its options."""

    scheme: Scheme = "admm"
    max_rounds: int | None = None
    step: float | None = None
    """In $/MWh per MW: the step of `subgradient`, or the first slope of `admm`."""
    reserves: bool = False
    bound: Bound = "observed"
    dual_step: DualStep | None = None
    """For `subgradient`. By default explicit with a `step`, reserves or strictly convex costs."""

    def __post_init__(self) -> None:
        problems = [*_choice("scheme", self.scheme, Scheme), *_choice("bound", self.bound, Bound)]
        if self.max_rounds is not None and not 1 <= self.max_rounds <= MOST_ROUNDS:
            cause = f"{self.max_rounds} is out of range"
            problems.append(Problem(cause, f"Give 1 to {MOST_ROUNDS}", where="max_rounds"))
        if self.step is not None and not 1 / LARGEST <= self.step <= LARGEST:
            mend = "Give a number above 0, in $/MWh per MW"
            problems.append(Problem(f"{self.step} is out of range", mend, where="step"))
        if self.step is not None and self.scheme not in ("subgradient", "admm"):
            problems.append(Problem(f"{self.scheme} takes no step", "Leave it out", where="step"))
        if self.reserves and self.scheme != "subgradient":
            cause = f"reserves go with trial-and-error pricing, not with {self.scheme}"
            problems.append(Problem(cause, "Choose the scheme subgradient", where="reserves"))
        if self.bound != "observed" and not self.reserves:
            problems.append(Problem("a bound only feeds reserves", "Ask for reserves too", where="bound"))
        if self.dual_step is not None:
            problems += _choice("dual_step", self.dual_step, DualStep)
            if self.scheme != "subgradient":
                cause = f"{self.scheme} takes no dual step"
                problems.append(Problem(cause, "Choose the scheme subgradient", where="dual_step"))
            elif self.bound == "paper" and self.dual_step == "implicit":
                cause = "the paper's bound holds for the explicit step"
                problems.append(Problem(cause, "Leave it out, or choose explicit", where="dual_step"))
        if problems:
            raise InputError(*problems)

    @property
    def last_round(self) -> int:
        """The round after which the run stops, whatever its state."""
        return self.max_rounds or DEFAULT_ROUNDS[self.scheme]


@dataclass(frozen=True)
class Endpoint:
    """Where an operator is, and how long to wait for it."""

    url: str
    token: str | None = field(default=None, repr=False)
    ca: Path | None = None
    """Certificates to trust instead of the usual ones."""
    timeout: float = 600.0
    """Seconds that one reply may take while the operator shows that it is alive."""
    patience: float = 45.0
    """Seconds for which the operator may stay away."""

    def __post_init__(self) -> None:
        for name, seconds in (("timeout", self.timeout), ("patience", self.patience)):
            if not (math.isfinite(seconds) and seconds > 0):
                raise InputError(Problem(f"{seconds} is out of range", "Give seconds above 0", where=name))


def _choice(key: str, value: str, literal: object) -> list[Problem]:
    choices = get_args(literal)
    if value in choices:
        return []
    mend = suggestion(value, choices) or f"Choose one of {', '.join(choices)}"
    return [Problem(f'there is no {key} "{value}"', mend, where=key)]
