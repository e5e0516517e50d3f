"""Scales: their titles, and ticks at round numbers written as a planner writes them."""

import math
from dataclasses import dataclass

import numpy as np

from gridlane_shared.arrays import Floats


@dataclass(frozen=True)
class Scale:
    """How an axis shows a quantity."""

    label: str
    """The quantity with its unit."""
    from_zero: bool = False
    finest: float = 0.01
    """The smallest step worth a tick, so that a solver's last digits do not pass for movement."""
    floor: float = 0.0
    """If above zero, the axis is logarithmic and ends here."""
    names: tuple[tuple[float, str], ...] = ()
    """Ticks for a horizontal axis whose places are not numbers to a reader, such as dates."""

    @property
    def title(self) -> str:
        """What stands beside the axis."""
        return self.label + (", log scale" if self.floor else "")


def linear_ticks(values: Floats, scale: Scale) -> dict[float, str]:
    """Labels by position, from at or below the least value to at or above the greatest."""
    known = values[np.isfinite(values)]
    known = np.append(known, 0.0) if scale.from_zero or not known.size else known
    least, most = float(known.min()), float(known.max())
    rough = max((most - least) / 6, scale.finest, 1e-9 * max(-least, most))
    power = math.floor(math.log10(rough))
    step = next(size * 10.0**power for size in (1, 2, 5, 10) if size * 10.0**power >= rough * (1 - 1e-9))
    first, last = math.floor(least / step + 1e-3), math.ceil(most / step - 1e-3)
    if first == last:
        first, last = first - (first != 0), last + 1
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    return {count * step: f"{count * step:z,.{decimals}f}" for count in range(first, last + 1)}


def log_ticks(values: Floats, *, between: bool = False) -> dict[float, str]:
    """Labels at powers of ten that span the values; with `between`, at 3 times each too."""
    known = np.log10(values[values > 0]) if (values > 0).any() else np.zeros(1)
    first = math.floor(known.min() + 1e-9)
    span = max(math.ceil(known.max() - 1e-9) - first, 1)
    stride = math.ceil(span / 8)
    return {
        size * 10.0**power: f"{size * 10.0**power:,.{max(0, -power)}f}"
        for power in range(first, first + span + stride, stride)
        for size in ((1, 3) if between else (1,))
    }
