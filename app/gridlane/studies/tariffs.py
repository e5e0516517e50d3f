"""A user's tariffs: a price by period, for all points or by point."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from gridlane.scenario import Scenario
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.columns import ColumnNames, chosen_place
from gridlane_shared.reading.findings import Findings, quoted, some
from gridlane_shared.reading.prices import (
    PriceUnit,
    open_prices,
    priced_point,
    prices_by_point,
    require_likely_prices,
)
from gridlane_shared.reading.series import SeriesTable
from gridlane_shared.reading.toml import read_toml
from gridlane_shared.wire import LARGEST

File = str | PathLike[str]
Prices = float | Sequence[float]
Tariff = File | Prices | Mapping[str, Prices]
"""A table's path, or $/MWh: one price, one for each period, or either of those by point."""
Tariffs = File | Iterable[File] | Mapping[str, Tariff]

BUILT_IN = ("unmanaged", "day-ahead", "coordinated")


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
    horizon, known = scenario.horizon, ColumnNames(scenario.point_names, "point")
    if isinstance(tariff, str | PathLike):
        columns = prices_by_point(_filed(Path(tariff), scenario, known, findings), name, known, horizon)
    else:
        given = tariff if isinstance(tariff, Mapping) else {"": tariff}
        columns = [
            (priced_point(header, name, known, findings), header, _listed(header, prices, horizon, findings))
            for header, prices in given.items()
        ]
    by_point: dict[str | None, Floats] = {}
    for point, header, prices in columns:
        if by_point.setdefault(point, prices) is not prices:
            cause = f"two columns give the price at {quoted(point) if point else 'all points'}"
            raise findings.fatal(cause, f"Remove or rename {quoted(header)}")
        if (highest := np.abs(prices).max()) > LARGEST:
            raise findings.fatal(f"{highest:g} a MWh is out of range", f"Give at most {LARGEST:,.0f}")
    used = dict.fromkeys(point for roads in scenario.operators.values() for point in roads.points)
    if None not in by_point and (lacking := [point for point in used if point not in by_point]):
        mend = 'Add a column for each, or a column "price" for all other points'
        raise findings.fatal(f"there is no price for the point {some(lacking)}", mend)
    return {point: by_point[point if point in by_point else None] for point in used}


def _filed(path: Path, scenario: Scenario, known: ColumnNames, findings: Findings) -> SeriesTable:
    """``grid.toml`` gives the zone, and the column of prices if this file has it too."""
    filed, source = Findings(), Path(scenario.grid.source)
    if source.suffix == ".toml":
        filed.attempt(read_toml, source, filed)
    table = open_prices(path, replace(findings, choices=filed.choices), known)
    if chosen_place(filed.choices.columns.get("price", ""), table.sheet.headers) is None:
        table.findings.choices.columns = {}
    return table


def _listed(header: str, prices: Prices, horizon: Horizon, findings: Findings) -> Floats:
    try:
        values = np.asarray(prices, dtype=np.float64)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.ndim > 1 or not np.isfinite(values).all():
        raise findings.fatal("its prices are not all numbers", "Give $/MWh, or a list of them by period")
    if values.ndim and len(values) != horizon.periods:
        cause = f"it has {len(values)} prices for {horizon.periods} periods"
        raise findings.fatal(cause, "Give one for each period")
    unit, by_period = PriceUnit.of(header), np.full(horizon.periods, values)
    require_likely_prices(header, unit, by_period.tolist(), findings)
    return by_period * unit.factor
