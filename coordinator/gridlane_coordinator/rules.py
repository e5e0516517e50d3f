"""The schemes' constants, chosen once: with several periods, vehicles choose when as well as where."""

from dataclasses import dataclass
from typing import NamedTuple


class AndersonSettings(NamedTuple):
    """How far Anderson acceleration trusts the curves of price against MW to run straight."""

    memory: int
    """How many of the buyers' and of the sellers' answers it uses."""
    ridge: float = 1e-3
    """Tikhonov regularisation: it keeps the weights small where the answers hardly differ, or only alike."""
    ridge_of_mismatch: float = 1e-4
    """Keeps a guess near the latest answer: by default within about 50 steps."""


class Balancing(NamedTuple):
    """How boldly residual balancing moves the penalties ρ."""

    first_share: float
    """The first ρ, as a share of the mean price over the mean demand."""
    inertia: float
    """An entry whose squared residual is below this share of the mean keeps its ρ, more or less."""
    softest: float = 0.0
    """No ρ falls below this share of the first."""
    damping: float = 1.0
    """A ρ that turns back changes only this much as fast from then on."""
    recovery: float = 1.0
    """While it does not, it regains speed by this factor a round."""
    late_damping: float = 1.0
    """Takes over in late rounds, where a ρ that has slowed down too far holds up the whole run."""


@dataclass(frozen=True)
class Rules:
    """All that differs between one period and several."""

    thrifty: bool
    """Whether calls are so dear that certificates and cutting planes wait for signs that they are needed."""
    balancing: Balancing
    anderson: AndersonSettings
    late_anderson: AndersonSettings
    adaptive_rounds: int
    """After these, ρ stays and acceleration stops. Plain ADMM provably converges on a convex problem."""
    first_tolerance: float
    """Dollars for each hour by which ADMM's first answer may miss the best. It will move far anyway."""
    dual_rounds: int
    """The rounds that `subgradient` gets by default."""
    planes: int
    """The cutting planes that may go into measuring a shortfall once a scheme has ended."""
    shortfall_precision: float
    """The least shortfall is known once its bounds are within this share of each other."""


HOUR_RULES = Rules(
    thrifty=False,
    balancing=Balancing(first_share=1.0, inertia=0.1),
    anderson=AndersonSettings(memory=4),
    late_anderson=AndersonSettings(memory=10, ridge=1e-5, ridge_of_mismatch=1e-5),
    adaptive_rounds=100,
    first_tolerance=1.0,
    dual_rounds=500,
    planes=100,
    shortfall_precision=0.0,
)
"""An hour that lasts many rounds has curves that meet at a narrow angle, far ahead, so it looks farther."""

DAY_RULES = Rules(
    thrifty=True,
    balancing=Balancing(
        first_share=0.1, inertia=0.01, softest=0.02, damping=0.7, recovery=1.1, late_damping=0.9
    ),
    anderson=AndersonSettings(memory=2),
    late_anderson=AndersonSettings(memory=6),
    adaptive_rounds=500,
    first_tolerance=1000.0,
    dual_rounds=100,
    planes=8,
    shortfall_precision=1e-3,
)
"""Parked fleets move far for a small gain, so a day starts softer and adapts faster. At first its curves bend
too often for old answers to help, and prices alone may never settle.
"""
