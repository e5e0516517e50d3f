"""The grid of a new scenario, from a case or a file of prices, and the periods that it covers."""

from dataclasses import dataclass, replace
from datetime import time
from pathlib import Path
from typing import Any

import numpy as np

from gridlane.starter.day import LOAD_BY_HOUR, by_period, time_keys
from gridlane.starter.request import Request
from gridlane_ipso.files.case import Case
from gridlane_ipso.files.forms import GridFile
from gridlane_ipso.files.grid import open_case
from gridlane_ipso.files.matpower import MatpowerFile
from gridlane_ipso.files.places import read_bus_places
from gridlane_ipso.files.prices import price_grid
from gridlane_shared.errors import InputError
from gridlane_shared.horizon import HOUR, MOST_PERIODS, Horizon
from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.prices import open_prices, price_column, prices_in
from gridlane_shared.reading.series import SeriesTable
from gridlane_shared.reading.stamps import usual_step
from gridlane_shared.reading.zones import DAY, minutes_of, moment_of

RESERVE_PRICE = 55.0


@dataclass(frozen=True, eq=False)
class Grid:
    """A grid without its points."""

    case: Case
    keys: dict[str, Any]
    """Those of ``grid.toml``. A `Path` is one of the user's files."""
    can_relax: bool = False
    """Whether relaxed commitment lets all its generators go below their minimum."""


def read_grid(request: Request, findings: Findings) -> Grid:
    """A case without periods of its own is one hour, whatever periods were asked for."""
    path = request.prices or request.case or Path()
    read = _from_prices if request.prices else _from_case if request.case else _from_nothing
    grid = read(path, request, findings.about(path))
    model = grid.case.model
    horizon = model.horizon if model.horizon.stated else request.day_horizon
    if request.session_log and horizon.hours % 24:
        cause = f"the periods cover {horizon.hours:g} hours, and a log's sessions need whole days"
        findings.about(path).refuse(cause, "Pick whole days with --start, --periods and --minutes")
    if model.weights is not None:
        cause = "the network's snapshots differ in weight, and vehicles need periods of one length"
        findings.about(path).refuse(cause, "Pick snapshots of equal weight with --start and --periods")
    return grid


def _from_case(path: Path, request: Request, findings: Findings) -> Grid:
    file, horizon = open_case(path, findings), HOUR
    if not isinstance(file, MatpowerFile):
        horizon = _snapshots(file, request, findings)
    case = file.case(horizon, GridFile())
    model = case.model.with_load_scale(request.load_scale)
    keys: dict[str, Any] = {"case": path}
    if request.bus_table:
        places = read_bus_places(request.bus_table, case, findings, request.bus_crs)
        model = replace(model, buses=replace(model.buses, lon_lat=places))
        keys |= {"buses": request.bus_table} | ({"crs": request.bus_crs} if request.bus_crs else {})
    keys |= {"load_scale": request.load_scale, "reserve_price": RESERVE_PRICE}
    if horizon.stated:
        keys["time"] = time_keys(horizon)
    return Grid(replace(case, model=model), keys, isinstance(file, MatpowerFile))


def _snapshots(file: Any, request: Request, findings: Findings) -> Horizon:
    """Those of a PyPSA network. A single one is an hour, as a MATPOWER case is."""
    if not file.snapshots.usual_time({}, whole_days=False):
        return HOUR
    keys = file.snapshots.usual_time(request.time, whole_days=bool(request.session_log or request.diaries))
    own = Findings(findings.file)
    horizon: Horizon | None = file.horizon(keys, own, None)
    if horizon is None:
        mend = "Pick snapshots that it has with --start, --periods and --minutes"
        raise InputError(*(replace(problem, mend=mend, where="") for problem in own.problems))
    if not request.time and horizon != file.horizon(None, own, None):
        findings.warn(f"the scenario takes {horizon}", "To pick others, add --start, --periods or --minutes")
    return horizon


def _from_prices(path: Path, request: Request, findings: Findings) -> Grid:
    table = open_prices(path, findings)
    horizon = _priced_day(table, request)
    prices = prices_in(table, *price_column(table), horizon)
    keys = {"prices": path} | ({"currency": prices.currency} if prices.currency else {})
    return _priced(prices.per_mwh.tolist(), keys, horizon, findings)


def _from_nothing(_: Path, request: Request, findings: Findings) -> Grid:
    """Prices that rise with the usual load, for feeders that come alone."""
    prices = by_period((200 * LOAD_BY_HOUR - 80).round(), request.day_horizon)
    return _priced(
        prices, {"note": "The prices are synthetic.", "prices": prices}, request.day_horizon, findings
    )


def _priced(prices: list[float], keys: dict[str, Any], horizon: Horizon, findings: Findings) -> Grid:
    if (model := price_grid({"prices": prices}, horizon, findings)) is None:
        raise InputError(*findings.listed())
    return Grid(Case(model), keys | {"time": time_keys(horizon)})


def _priced_day(table: SeriesTable, request: Request) -> Horizon:
    """What was not asked for is the file's first whole day in its own steps, or as much as it has."""
    asked, rows = request.time, len(table.sheet.rows)
    stamps = table.stamps(request.day_horizon)
    if stamps is None:
        minutes = asked.get("minutes", DAY / rows if rows in (48, 96, 288) else 60.0)
        return Horizon(asked.get("periods", min(rows, MOST_PERIODS)), minutes, asked.get("start"))
    if not stamps.dated:
        whole_hours = not (stamps.begins % 60).any()
        minutes = asked.get("minutes", 60.0 if whole_hours else 15.0 if (stamps.begins % 30).any() else 30.0)
        return Horizon(asked.get("periods", max(round(DAY / minutes), 1)), minutes, asked.get("start"))
    begins = stamps.begins
    lengths = np.nan_to_num(stamps.lengths, nan=usual_step(begins) or 60.0)
    first, last = float(begins.min()), float((begins + lengths).max())
    midnight = -(-first // DAY) * DAY
    if "start" not in asked:
        first = midnight if midnight + DAY <= last else first
    elif asked["start"].time() != time.min or not midnight - DAY == minutes_of(asked["start"]) < first:
        first = minutes_of(asked["start"])
    step = usual_step(begins[(begins >= first) & (begins < first + DAY)]) or 60.0
    minutes = asked.get("minutes", step if step in (5, 10, 15, 20, 30) else 60.0)
    covered = min(max(int(min(last - first, DAY) // minutes), 1), MOST_PERIODS)
    horizon = Horizon(asked.get("periods", covered), minutes, moment_of(first))
    if horizon.start != asked.get("start") or ("periods" not in asked and horizon.hours < 24):
        mend = "To pick others, add --start, --periods or --minutes"
        table.findings.warn(f"the scenario takes {horizon}", mend)
    return horizon
