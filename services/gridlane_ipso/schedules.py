"""The terms of stores, DC lines and budgets, by period."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self, TypeVar

import numpy as np

from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.horizon import Horizon

Range = tuple[Floats, Floats]
"""The least and the most in each period."""


@dataclass(frozen=True, eq=False)
class StoreSchedule:
    """Each array is by period. With levels at the ends of periods::

    level = kept * level before + gain_h * charge - drain_h * discharge + inflow_mwh - spilled
    """

    charge_mw: Range
    discharge_mw: Range
    """A store without losses may charge by discharging less than nothing."""
    level_mwh: Range
    gain_h: Floats
    drain_h: Floats
    kept: Floats
    inflow_mwh: Floats
    """What flows in may be spilled. What flows out, below zero, may not."""
    initial_mwh: Floats
    """One value: the level before the first period. NaN if that is the level after the last."""
    net_mw: Floats
    """What discharge less charge must be; NaN where it is free."""
    linear: Floats
    quadratic: Floats
    """Discharging x MW costs ``quadratic * x^2 + linear * x`` $/h."""
    level_price: Floats
    """$/h for each MWh that is held."""
    spill_price: Floats
    """$/h for each MWh that is spilled in the period."""

    @classmethod
    def steady(cls, horizon: Horizon, mw: float, mwh: float, efficiency: float) -> Self:
        """A store that costs nothing, is the same both ways, and ends as it starts."""
        zero, hours = np.zeros(horizon.periods), horizon.period_hours
        power = (zero, zero + mw)
        flows = zero + hours * efficiency, zero + hours / efficiency, zero + 1, zero
        return cls(power, power, (zero, zero + mwh), *flows, np.full(1, np.nan), zero + np.nan, *[zero] * 4)


@dataclass(frozen=True, eq=False)
class FlowSchedule:
    """Each array is by period, and is about the x MW that a DC line takes at its tail."""

    flow_mw: Range
    efficiency: Floats
    """The share of x that arrives."""
    linear: Floats
    quadratic: Floats
    """It costs ``quadratic * x^2 + linear * x`` $/h."""
    change_mw: Range
    """How x may differ from that of the period before."""

    @classmethod
    def steady(cls, horizon: Horizon, least_mw: float, most_mw: float, efficiency: float) -> Self:
        """A line that costs nothing, and may change as fast as it likes."""
        zero = np.zeros(horizon.periods)
        return cls(
            (zero + least_mw, zero + most_mw), zero + efficiency, zero, zero, (zero - np.inf, zero + np.inf)
        )


S = TypeVar("S", StoreSchedule, FlowSchedule)


def stacked(schedules: Sequence[S], pattern: S) -> S:
    """One schedule whose arrays have a row for each of these. The `pattern` gives the shapes of a row."""
    terms: dict[str, Any] = {}
    for term in fields(pattern):
        shape: tuple[int, ...] = np.asarray(getattr(pattern, term.name)).shape
        rows = np.reshape([getattr(one, term.name) for one in schedules], (len(schedules), *shape))
        terms[term.name] = (rows[:, 0], rows[:, 1]) if len(shape) == 2 else rows
    return type(pattern)(**terms)


@dataclass(frozen=True, eq=False)
class Budget:
    """A limit on a sum over the horizon, such as tonnes of CO2."""

    name: str
    """What messages call it."""
    least: float
    most: float
    generators: Ints
    """By index, in rising order."""
    per_mw: Floats
    """What a MW adds, with shape (those generators, periods)."""
    stores: Ints
    per_mwh: Floats
    """What each MWh adds by which those stores end below their initial level."""
