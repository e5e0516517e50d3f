"""Values sorted into a few shades, with a legend in round numbers."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.pages.units import Unit

# Each ramp darkens steadily, so its order survives any colour blindness and a grey printer.
BLUES = ("#a9d1ec", "#62a9d8", "#2b7bba", "#0c4c93", "#06224d")
ORANGES = ("#fbd08a", "#f6a13c", "#e0660f", "#a63603", "#551a04")
GREENS = ("#b8e3b0", "#74c476", "#31a354", "#006d2c", "#00351a")
PURPLES = ("#cbc9e2", "#9e9ac8", "#807dba", "#6a3d9a", "#33005f")
PRICES = ("#f3e570", "#fdb93f", "#f9803a", "#d81e26", "#73001f")
WIDTHS = (1.4, 2.2, 3.0, 4.0, 5.2)
QUANTILES = (0.35, 0.6, 0.8, 0.93)
"""The classes of amounts narrow towards the top, where the few busiest links are."""
PRICE_QUANTILES = (0.1, 0.35, 0.65, 0.9)
NEGLIGIBLE_SHARE = 0.005
"""Values this far below the greatest get no class of their own, however many they are."""
NOTHING = 1e-6


@dataclass(frozen=True, eq=False)
class Classes:
    """Values sorted into up to five shades."""

    shades: Ints
    """By value, from 0 to 4; -1 for a value of nothing."""
    labels: dict[int, str]
    """By shade, for those that occur."""
    least: dict[int, float]
    """The same shades' least values."""


def classify(values: Floats, unit: Unit) -> Classes:
    """Classes that show the spread of amounts, such as flows."""
    some = values[values >= NOTHING]
    exact = np.quantile(some[some >= NEGLIGIBLE_SHARE * some.max()], QUANTILES) if some.size else ()
    return parted(values, [float(f"{cut:.2g}") for cut in exact], unit)


def classify_prices(values: Floats, unit: Unit) -> Classes:
    """The same for values that may be negative, and may differ little."""
    known = values[np.isfinite(values)]
    exact = np.quantile(known, PRICE_QUANTILES) if known.size else np.zeros(1)
    if known.size and unit.number(exact[0]) == unit.number(exact[-1]):
        exact = np.linspace(known.min(), known.max(), 6)[1:-1]
    digits = 1 - math.floor(math.log10(np.ptp(exact) or 1.0))
    return parted(values, exact.round(digits).tolist(), unit, least=-math.inf)


def parted(values: Floats, cuts: list[float], unit: Unit, least: float = NOTHING) -> Classes:
    """Classes that part at these values. Those below `least` count as nothing."""
    some = values[values >= least]
    if not some.size:
        return Classes(np.full(values.shape, -1), {}, {})
    rounded = {float(unit.number(cut).replace(",", "")) for cut in cuts}
    span = [float(some.min()), float(some.max())]
    alike = unit.number(span[0]) == unit.number(span[1])
    cuts = [] if alike else sorted(cut for cut in rounded if span[0] < cut < span[1])
    numbers = [unit.number(cut) for cut in cuts]
    labels = [unit.span(span)]
    if cuts:
        between = [unit.around(*pair) for pair in pairwise(numbers)]
        labels = [f"under {unit.around(numbers[0])}", *between, f"{unit.around(numbers[-1])} or more"]
    shade_of = np.linspace(0, 4, len(labels)).round().astype(np.int64) if cuts else np.array([2])
    shades = np.where(values >= least, shade_of[np.digitize(values, cuts)], -1)
    used = [(shade, place) for place, shade in enumerate(shade_of.tolist()) if shade in shades]
    lows = [least, *cuts]
    return Classes(shades, {shade: labels[n] for shade, n in used}, {shade: lows[n] for shade, n in used})
