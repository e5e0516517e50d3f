"""A user's tariffs: a price by period, for all points or by point."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from gridlane.scenario import Scenario
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError, suggestion
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.findings import Findings, quoted, some
from gridlane_shared.reading.layout import ColumnNames
from gridlane_shared.reading.series import read_series
from gridlane_shared.reading.table import header_key
from gridlane_shared.wire import LARGEST

File = str | PathLike[str]
Prices = float | Sequence[float]
Tariff = File | Prices | Mapping[str, Prices]
"""A table's path, or $/MWh: one price, one for each period, or either of those by point."""
Tariffs = File | Iterable[File] | Mapping[str, Tariff]

BUILT_IN = ("unmanaged", "day-ahead", "coordinated")
HIGHEST_PER_KWH = 2.0
"""No retail tariff is above this many $/kWh, and none stays under this many $/MWh all day."""

_FOR_ALL = re.compile(r"price|tariff|[mk]wh|^(all|allpoints|default|rate|cost|value|usd|tou)$")
_CENTS = re.compile(r"cent|¢|^\W*ct?\W*(/|per)|[\W_]ct?[\W_]*(/|per)?[\W_]*kwh")


def read_tariffs(tariffs: Tariffs, scenario: Scenario, findings: Findings) -> dict[str, dict[str, Floats]]:
    """Each tariff's $/MWh by point and period. A file's tariff is called by its stem."""
    if isinstance(tariffs, Mapping):
        named = list(tariffs.items())
    else:
        named = [
            (Path(file).stem, file)
            for file in ([tariffs] if isinstance(tariffs, str | PathLike) else tariffs)
        ]
    found: dict[str, dict[str, Floats]] = {}
    for name, tariff in named:
        own = findings.about(
            Path(tariff) if isinstance(tariff, str | PathLike) else f"the tariff {quoted(name)}"
        )
        if name in BUILT_IN or name in found:
            own.refuse(f"there is already a policy called {quoted(name)}", "Give this one another name")
        found[name] = findings.attempt(_read, tariff, name, scenario, own) or {}
    if findings.problems:
        raise InputError(*findings.listed())
    return found


def _read(tariff: Tariff, name: str, scenario: Scenario, findings: Findings) -> dict[str, Floats]:
    horizon, known = scenario.horizon, ColumnNames(scenario.grid.point_names, "point")
    if isinstance(tariff, str | PathLike):
        columns = read_series(Path(tariff), horizon, findings, signed=True)
    else:
        given = tariff if isinstance(tariff, Mapping) else {"": tariff}
        columns = {header: _listed(prices, horizon, findings) for header, prices in given.items()}
    by_point: dict[str | None, Floats] = {}
    for header, prices in columns.items():
        point = known.find(header)
        if point is None and header not in ("", name) and not _FOR_ALL.search(header_key(header)):
            mend = (
                suggestion(header, known.names) or 'Name a point of the grid, or write "price" for all points'
            )
            raise findings.fatal(f"the column {quoted(header)} is an unknown point", mend)
        if point in by_point:
            cause = f"two columns give the price at {quoted(point) if point else 'all points'}"
            raise findings.fatal(cause, f"Remove or rename {quoted(header)}")
        by_point[point] = prices if point else _per_mwh(header, prices, findings)
    _require_per_mwh(by_point.values(), findings)
    used = dict.fromkeys(point for roads in scenario.operators.values() for point in roads.points)
    if None not in by_point and (lacking := [point for point in used if point not in by_point]):
        mend = 'Add a column for each, or a column "price" for all other points'
        raise findings.fatal(f"there is no price for the point {some(lacking)}", mend)
    return {point: by_point[point if point in by_point else None] for point in used}


def _listed(prices: Prices, horizon: Horizon, findings: Findings) -> Floats:
    try:
        values = np.asarray(prices, dtype=np.float64)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.ndim > 1 or not np.isfinite(values).all():
        raise findings.fatal("its prices are not all numbers", "Give $/MWh, or a list of them by period")
    if values.ndim and len(values) != horizon.periods:
        cause = f"it has {len(values)} prices for {horizon.periods} periods"
        raise findings.fatal(cause, "Give one for each period")
    return np.full(horizon.periods, values)


def _per_mwh(header: str, prices: Floats, findings: Findings) -> Floats:
    """A header that names the kWh is taken at its word, where the figures bear it out."""
    if "kwh" not in header_key(header):
        return prices
    dollars = prices / 100 if _CENTS.search(header.casefold()) else prices
    if (highest := np.abs(dollars).max()) > HIGHEST_PER_KWH:
        cause = f"the column {quoted(header)} is in $/kWh, but {highest:g} looks like $/MWh"
        raise findings.fatal(cause, 'Give $/MWh, and call the column "price"')
    return 1000 * dollars


def _require_per_mwh(columns: Collection[Floats], findings: Findings) -> None:
    for prices in columns:
        highest = float(np.abs(prices).max())
        if 0 < highest < HIGHEST_PER_KWH:
            cause = f"prices are read as $/MWh, but these look like $/kWh: the highest is {highest:g}"
            raise findings.fatal(cause, f"Multiply them by 1,000, so that it becomes {1000 * highest:g}")
        if highest > LARGEST:
            raise findings.fatal(f"{highest:g} $/MWh is out of range", f"Give at most {LARGEST:,.0f}")
