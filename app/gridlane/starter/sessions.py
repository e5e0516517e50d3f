"""A log of charging sessions as the parked groups of its mean day, which keep its energy and hours."""

from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gridlane.starter.downloads import Names, tidy_name
from gridlane.starter.logs import Sessions, read_sessions
from gridlane.starter.sites.site import SLOW_KW
from gridlane_shared.arrays import Floats
from gridlane_shared.reading.findings import Findings, count, quoted
from gridlane_shared.reading.table import Table
from gridlane_shared.reading.units import header_key
from gridlane_shared.reading.zones import DAY

POINT = "Sessions"
"""The delivery point of a log that names none."""

LONGEST_GAP_DAYS = 7
"""More days than this without a session are a gap in the log, and are not counted."""


@dataclass(frozen=True, eq=False)
class Log:
    """What a log becomes."""

    groups: list[dict[str, Any]]
    places: dict[str, Floats]
    """The longitude and latitude of each point for which it has any."""


def read_log(path: Path, findings: Findings) -> Log:
    """Sessions become one group if they arrive, leave and would be full in the same hours.

    Without the last, short and long charges would merge into middling ones, and overstate the peak.
    """
    table, sessions = read_sessions(path, findings)
    if np.isnan(sessions.kw).any():
        table.findings.warn(
            f"plugs are assumed to give {SLOW_KW:g} kW, or what a session needed", "Add a column kw"
        )
    needed_kw = 60 * sessions.kwh / sessions.minutes
    sessions = replace(sessions, kw=np.maximum(np.nan_to_num(sessions.kw, nan=SLOW_KW), needed_kw))
    tidy = {name: tidy_name(name) or POINT for name in set(table.texts("point"))}
    points = [tidy[name] for name in table.texts("point")]
    spelt = {header_key(point): point for point in points}
    if twins := sorted(set(points) - set(spelt.values())):
        cause = f"{quoted(twins[0])} and {quoted(spelt[header_key(twins[0])])} are taken as two points"
        table.findings.warn(cause, "If they are one, spell them alike")
    arrive, minutes = sessions.arrivals % DAY, sessions.minutes
    full = arrive + 60 * sessions.kwh / sessions.kw / np.maximum(minutes / DAY, 1)
    hours = np.column_stack(
        [arrive // 60, (arrive + minutes.clip(max=DAY)) // 60, minutes >= DAY, full // 60]
    )
    alike = defaultdict(list)
    for number, (row, own) in enumerate(zip(sessions.rows.tolist(), hours.tolist(), strict=True)):
        alike[points[row], *own].append(number)
    days, names = _days(sessions.arrivals), Names()
    groups = [_group(key[0], sessions[np.array(own)], days, names) for key, own in sorted(alike.items())]
    kwh, hours_in = sessions.kwh.sum() / days, minutes.sum() / 60 / days
    table.findings.warn(
        f"{count(len(minutes), 'session')} over {count(days, 'day')} became {count(len(groups), 'group')}"
        f" on a mean day, with {kwh:,.6g} kWh and {hours_in:,.6g} hours plugged in"
    )
    return Log(groups, _places(table, points))


def _days(arrivals: Floats) -> int:
    steps = np.diff(np.unique(arrivals // DAY))
    return 1 + int(np.where(steps <= LONGEST_GAP_DAYS + 1, steps, 1).sum())


def _group(point: str, own: Sessions, days: int, names: Names) -> dict[str, Any]:
    """Their mean. A stay of several days counts as that many vehicles, which each stay for one."""
    vehicles = float(np.maximum(own.minutes / DAY, 1).sum())
    arrive = int((own.arrivals % DAY).mean() + 0.5)
    minutes = max(round(float(own.minutes.sum()) / vehicles), 1)
    kwh = round(float(own.kwh.sum()) / vehicles, 6)
    kw = float(own.kwh.sum() / (own.kwh / own.kw).sum() if kwh else own.kw.mean())
    first, last = (f"{moment // 60 % 24:02}:{moment % 60:02}" for moment in (arrive, arrive + minutes))
    keys: dict[str, Any] = {"name": names.take(f"{point} {first}-{last}"), "point": point}
    keys |= {"count": float(f"{vehicles / days:.7g}"), "arrive": first, "leave": last}
    return keys | {"kwh": kwh, "kw": max(round(kw, 2), round(60 * kwh / minutes + 0.006, 2))}


def _places(table: Table, points: list[str]) -> dict[str, Floats]:
    found = defaultdict(list)
    for point, lon, lat in zip(points, table.values("longitude"), table.values("latitude"), strict=True):
        if abs(lon) <= 180 and abs(lat) <= 90:
            found[point].append((lon, lat))
    return {point: np.median(own, axis=0) for point, own in found.items()}
