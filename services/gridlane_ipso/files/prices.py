"""A grid that is only a price: one bus, and one offer that buys or sells any amount."""

from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from gridlane_ipso.model import Branches, Buses, Generators, GridModel, Series
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.prices import Prices, read_prices
from gridlane_shared.reading.series import read_list, read_one
from gridlane_shared.reading.text import beside

_NEED_A_CASE = (
    "load_scale generators buses crs commitment dc_lines unserved_price reserve_price series security"
)


def refuse_case_keys(keys: Collection[str], findings: Findings) -> None:
    """Name each key that would do nothing on such a grid."""
    for key in _NEED_A_CASE.split():
        if key in keys:
            cause = f"{key} needs a case, and this grid is only a price"
            findings.refuse(cause, "Remove it, or give case in place of prices", key)


def price_grid(written: Mapping[str, object], horizon: Horizon, findings: Findings) -> GridModel | None:
    """The grid that ``prices`` and ``co2_t_per_mwh`` stand for, or None with the faults noted."""
    prices = findings.attempt(_prices, written["prices"], horizon, findings)
    rates = findings.attempt(read_one, written.get("co2_t_per_mwh", 0), horizon, findings, "co2_t_per_mwh")
    if prices is None or rates is None:
        return None
    one, zero, endless = np.ones(1, dtype=np.int64), np.zeros(1), np.full(1, np.inf)
    return GridModel(
        base_mva=100.0,
        buses=Buses(one, zero, zero, np.ones(1, dtype=bool), names=("Market",)),
        branches=Branches(one[:0], one[:0], one[:0], zero[:0], zero[:0], zero[:0], zero[:0], zero[:0]),
        generators=Generators(one, one - 1, -endless, endless, zero, zero, zero, {}, names=("Market",)),
        horizon=horizon,
        series=Series(linear=prices.per_mwh[None], co2_t_per_mwh=rates[None]),
        price_only=True,
        currency=prices.currency or "$",
    )


def _prices(written: object, horizon: Horizon, findings: Findings) -> Prices:
    if isinstance(written, str):
        return read_prices(beside(Path(findings.file), written), horizon, findings)
    return Prices(read_list(written, horizon, findings, "prices", signed=True), "")
