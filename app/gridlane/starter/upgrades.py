"""Typical prices at which a feeder's limits give way.

The costs are those of dena's Verteilnetzstudie (2012), for the standard equipment of the tool eDisGo.
"""

import numpy as np

from gridlane_dso.files import Layout
from gridlane_shared.horizon import Horizon

SOURCE = (
    "Upgrade prices are typical ones, from dena's Verteilnetzstudie (2012), with euros taken one for one."
)

YEARLY_SHARE = 0.058
"""The annuity of 40 years at 5%."""

_TRANSFORMER_PER_MVA = {True: 10_000 / 0.63, False: 1_000_000 / 40}
_CABLE_PER_KM = {True: 100_000, False: 140_000}
_USUAL_KM = {True: 0.3, False: 10.0}
"""Each by whether the feeder, or most of its transformers, are of low voltage. Cables are laid in a town."""

_MENDED_PU = 0.025
_PEAK_HOURS_A_YEAR = 4 * 365


def is_low_voltage(layout: Layout) -> bool:
    """Whether most of a feeder's buses are, and most of its length. Services are many, but short."""
    low, branches = layout.buses.kv < 1, layout.branches
    return bool(
        np.median(layout.buses.kv) < 1
        and 2 * branches.km[low[branches.ends[:, 1]]].sum() >= branches.km.sum()
    )


def typical_prices(layout: Layout, horizon: Horizon) -> dict[str, float]:
    """A second cable adds the rating of the feeder's median line.

    Laid to the farthest bus, it halves a drop of 0.05 pu in the hours of the peak, which prices the voltage.
    """
    low, branches = is_low_voltage(layout), layout.branches
    share, cable = YEARLY_SHARE * horizon.hours / 8760, _CABLE_PER_KM[low]
    prices = {}
    if fed := [
        far for kind, (_, far) in zip(branches.kinds, branches.ends, strict=True) if kind == "transformer"
    ]:
        prices["transformer_price"] = share * _TRANSFORMER_PER_MVA[bool(np.median(layout.buses.kv[fed]) < 1)]
    lines = np.array([kind == "line" for kind in branches.kinds], np.bool_) & np.isfinite(branches.rating_mva)
    if (lines & (branches.km > 0)).any():
        prices["line_price"] = share * cable / np.median(branches.rating_mva[lines])
    km = layout.buses.km.max() or _USUAL_KM[low]
    prices["voltage_price"] = YEARLY_SHARE * cable * km / (_MENDED_PU * _PEAK_HOURS_A_YEAR)
    return {key: float(f"{price:.3g}") for key, price in prices.items()}
