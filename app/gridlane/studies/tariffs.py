"""A user's tariffs: a price by period, for all points or by point."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from os import PathLike
from pathlib import Path

import numpy as np

from gridlane.scenario import Scenario
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError, suggestion
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.columns import chosen_place
from gridlane_shared.reading.findings import Findings, quoted, some
from gridlane_shared.reading.layout import ColumnNames
from gridlane_shared.reading.prices import (
    PRICE_WORDS,
    PriceUnit,
    looks_priced,
    open_prices,
    price_column,
    prices_in,
    require_likely_prices,
)
from gridlane_shared.reading.toml import read_toml
from gridlane_shared.reading.units import header_words
from gridlane_shared.wire import LARGEST

File = str | PathLike[str]
Prices = float | Sequence[float]
Tariff = File | Prices | Mapping[str, Prices]
"""A table's path, or $/MWh: one price, one for each period, or either of those by point."""
Tariffs = File | Iterable[File] | Mapping[str, Tariff]

BUILT_IN = ("unmanaged", "day-ahead", "coordinated")

_FOR_ALL = re.compile(
    r"\b(?:all|points|default|value|tou|in|per|at|for|[km]wh|mw|usd|eur|gbp|dollars?|euros?|c|cts?|cents?|p|pence)\b"
)
"""With the words for a price, those that name no point."""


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
        columns = _filed(Path(tariff), name, scenario, known, findings)
    else:
        given = tariff if isinstance(tariff, Mapping) else {"": tariff}
        columns = [
            (_point(header, name, known, findings), header, _listed(header, prices, horizon, findings))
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


def _filed(
    path: Path, name: str, scenario: Scenario, known: ColumnNames, findings: Findings
) -> list[tuple[str | None, str, Floats]]:
    """A file that speaks of no point is a market's, with one column for all. ``grid.toml`` gives the zone."""
    filed, source = Findings(), Path(scenario.grid.source)
    if source.suffix == ".toml":
        filed.attempt(read_toml, source, filed)
    table = open_prices(path, replace(findings, choices=filed.choices), known)
    headers = {place: table.sheet.headers[place] for place in table.figure_places(known)}
    if chosen_place(filed.choices.columns.get("price", ""), table.sheet.headers) is None:
        filed.choices.columns = table.findings.choices.columns = {}
    spoken = (_near_point(header, known) for header in headers.values())
    if not any(spoken) and (len(headers) != 1 or looks_priced(*headers.values()) or filed.choices.columns):
        place, header = price_column(table)
        return [(None, header, prices_in(table, place, header, scenario.horizon).per_mwh)]
    points = {place: _point(header, name, known, findings) for place, header in headers.items()}
    return [
        (points[place], header, prices_in(table, place, header, scenario.horizon).per_mwh)
        for place, header in headers.items()
    ]


def _bare(header: str) -> str:
    """The words of a header that are no unit, and do not just say that it is a price."""
    return " ".join(_FOR_ALL.sub("", PRICE_WORDS.sub("", header_words(header))).split())


def _named_point(header: str, known: ColumnNames) -> str | None:
    alike = [point for point in known.names if _bare(header) == header_words(point) != ""]
    return known.find(header) or (alike[0] if len(alike) == 1 else None)


def _near_point(header: str, known: ColumnNames) -> bool:
    """Whether a header may be meant for a point."""
    bare, words = _bare(header), [header_words(point) for point in known.names]
    within = (f" {own} " in f" {bare} " for own in words if len(own) > 2)
    return bool(_named_point(header, known) or any(within) or get_close_matches(bare, words, 1, 0.75))


def _point(header: str, name: str, known: ColumnNames, findings: Findings) -> str | None:
    """The point that a column is for, or None for all others."""
    point = _named_point(header, known)
    general = not _bare(header) or (
        PRICE_WORDS.search(header_words(header)) and not _near_point(header, known)
    )
    if point is None and header != name and not general:
        mend = 'Name a point of the grid, or write "price" for all points'
        cause = f"the column {quoted(header)} is an unknown point"
        raise findings.fatal(cause, suggestion(_bare(header), known.names) or mend)
    return point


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
