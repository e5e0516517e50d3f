"""SimBench's profiles: a year of factors, in the network's file or in ``profiles_KIND.csv`` beside it."""

import csv
import gzip
import io
import re
import zlib
from dataclasses import replace
from datetime import timedelta
from os.path import lexists
from pathlib import Path

import numpy as np

from gridlane_dso.files.network import Device, Network
from gridlane_dso.model import Complexes
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.columns import ColumnNames
from gridlane_shared.reading.findings import Findings, some
from gridlane_shared.reading.series import SeriesTable
from gridlane_shared.reading.text import LARGEST_FILE, MIB, read_bytes, read_text

_TABLES = {"load": ("load",), "generator": ("renewables", "powerplants"), "store": ("storage",)}
_DAY = re.compile(r"\d\d\.\d\d\.\d{4}")
_FIRST_DAY = re.compile(r"\n01\.01\.(20\d\d) ")


class Profiles:
    """The factors of one network for one horizon."""

    def __init__(self, network: Network, path: Path, horizon: Horizon, findings: Findings) -> None:
        self._network, self._path, self._horizon, self._findings = network, path, horizon, findings

    def apply(self, noun: str, devices: list[Device]) -> Complexes:
        """The devices' power by period. Only a load's Mvar follow a profile, and a lone hour has none."""
        mva = np.array([device.mva for device in devices], dtype=np.complex128)[:, None].repeat(
            self._horizon.periods, 1
        )
        if not (self._horizon.stated and any(device.profile for device in devices)):
            return mva
        parts = ("_pload", "_qload") if noun == "load" else ("", "")
        wanted = {device.profile + part for device in devices if device.profile for part in parts}
        factors = {name: row for table in _TABLES[noun] for name, row in self._table(table, wanted).items()}
        missing = {}
        for row, device in zip(mva, devices, strict=True):
            active, reactive = (device.profile + part for part in parts)
            if active in factors:
                row.real *= factors[active]
                row.imag *= factors.get(reactive, factors[active]) if noun == "load" else 1
            elif device.profile:
                missing[device.profile] = True
        if missing:
            mend = f"They keep their set power. Put profiles_{_TABLES[noun][0]}.csv beside the network"
            self._findings.about(self._path).warn(
                f"there are no factors for the profiles {some(missing)}", mend
            )
        return mva

    def _table(self, name: str, wanted: set[str]) -> dict[str, Floats]:
        paths = (self._path.with_name(f"profiles_{name}.csv{packed}") for packed in ("", ".gz"))
        columns, path = self._network.profiles.get(name), next(filter(lexists, paths), None)
        findings = replace(self._findings, file=str(self._path if columns else path), problems=[])
        if columns and not wanted.isdisjoint(columns):
            kept = {header: cells for header, cells in columns.items() if header in wanted | {"time"}}
            written = io.StringIO()
            csv.writer(written, lineterminator="\n").writerows([kept, *zip(*kept.values(), strict=True)])
            text = written.getvalue()
        elif path and not columns:
            text = _text(path, findings)
        else:
            return {}
        horizon = _in_its_year(text, self._horizon, self._findings.about(self._path))
        known = ColumnNames(wanted, "profile")
        table = SeriesTable.of(_near(text, horizon), known, findings)
        places = {own: place for place, one in enumerate(table.sheet.headers) if (own := known.find(one))}
        return table.read(places, horizon, signed=True) if places else {}


def _in_its_year(text: str, horizon: Horizon, findings: Findings) -> Horizon:
    """SimBench's year is a typical one, so it stands for any other."""
    first, start = _FIRST_DAY.search(text[:100_000]), horizon.start
    if not (first and start) or (year := int(first[1])) == start.year:
        return horizon
    same = start.replace(year=year, day=1) + timedelta(days=start.day - 1)
    same += timedelta(days=(start.weekday() - same.weekday() + 3) % 7 - 3)
    last = same + timedelta(hours=min(horizon.hours, 8000), seconds=-1)
    same += timedelta(weeks=(same.year < year) - (last.year > year))
    cause = f"the profiles are of {year}, and are read from {same:%Y-%m-%d}"
    findings.warn(cause, "That is the nearest date with the same day of the week")
    return replace(horizon, start=same)


def _near(text: str, horizon: Horizon) -> str:
    """The table with the lines of other days blanked, if its dates are SimBench's: a year is slow to read."""
    if not horizon.start or f"\n{horizon.start:%d.%m.%Y}" not in text:
        return text
    days = (horizon.start + timedelta(days=day) for day in range(-1, int(min(horizon.hours / 24, 400)) + 2))
    dates = {f"{day:%d.%m.%Y}" for day in days}
    return "\n".join("" if _DAY.match(line) and line[:10] not in dates else line for line in text.split("\n"))


def _text(path: Path, findings: Findings) -> str:
    if path.suffix != ".gz":
        return read_text(path, findings)
    try:
        with gzip.open(io.BytesIO(read_bytes(path, findings, LARGEST_FILE))) as stream:
            raw = stream.read(LARGEST_FILE + 1)
    except (OSError, EOFError, zlib.error):
        raise findings.fatal("the archive is damaged or cut short", "Fetch it again") from None
    if len(raw) > LARGEST_FILE:
        raise findings.fatal(
            f"it unpacks to more than {LARGEST_FILE // MIB} MiB", "Keep only the days you need"
        )
    return raw.decode("utf-8-sig", errors="replace").replace("\r\n", "\n")
