"""SimBench's profiles: a year of factors, in the network's file or in ``profiles_KIND.csv`` beside it."""

import csv
import gzip
import io
import zlib
from collections.abc import Callable
from datetime import timedelta
from os.path import lexists
from pathlib import Path
from typing import Any

import numpy as np

from gridlane_dso.files.frames import number
from gridlane_dso.files.network import Device, Network
from gridlane_dso.model import Complexes
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.cover import cover
from gridlane_shared.reading.findings import Findings, quoted, some
from gridlane_shared.reading.stamps import moment_of, read_stamps
from gridlane_shared.reading.text import LARGEST_FILE, MIB, read_bytes, read_text

_TABLES = {"load": ("load",), "generator": ("renewables", "powerplants"), "store": ("storage",)}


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
        factors = {name: row for table in _TABLES[noun] for name, row in self._table(table).items()}
        missing = {}
        for row, device in zip(mva, devices, strict=True):
            active, reactive = (device.profile + part * (noun == "load") for part in ("_pload", "_qload"))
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

    def _table(self, name: str) -> dict[str, Floats]:
        if columns := self._network.profiles.get(name):
            stamps = [str(cell) for cell in columns.get("time", [])]
            findings = self._findings.about(self._path)
            return self._averages(
                list(columns), stamps, lambda row: [one[row] for one in columns.values()], findings
            )
        paths = (self._path.with_name(f"profiles_{name}.csv{packed}") for packed in ("", ".gz"))
        path = next(filter(lexists, paths), None)
        if path is None:
            return {}
        findings = self._findings.about(path)
        header, *lines = [line for line in _text(path, findings).splitlines() if line.strip()] or [""]
        separator = max(",;\t", key=header.count)
        headers = [cell.strip(' "') for cell in header.split(separator)]
        place = headers.index("time") if "time" in headers else 0
        stamps = ["".join(line.split(separator, place + 1)[place : place + 1]).strip(' "') for line in lines]

        def cells(row: int) -> list[Any]:
            return [
                cell.replace(",", ".")
                for cell in next(csv.reader([lines[row][:100_000]], delimiter=separator))
            ]

        return self._averages(headers, stamps, cells, findings)

    def _averages(
        self, headers: list[str], stamps: list[str], cells: Callable[[int], list[Any]], findings: Findings
    ) -> dict[str, Floats]:
        if "time" not in headers:
            raise findings.fatal("the profiles have no column time", "Add it")
        if len(headers) == 1 or not stamps:
            return {}
        horizon, rows = self._horizon, _near(stamps, self._horizon)

        def fault(row: int, cause: str, mend: str) -> InputError:
            return findings.fatal(cause, mend, f"row {rows[row] + 1} of the profiles")

        times = read_stamps({"stamp": [stamps[row] for row in rows]}, horizon, fault)
        chosen = cover(times, horizon, fault)
        if times.dated and not horizon.start:
            cause = (
                f"[time] has no start, so the profiles are read from {moment_of(times.begins.min()):%Y-%m-%d}"
            )
            findings.warn(cause, "Add start to choose the day")
        wanted = {header: place for place, header in enumerate(headers) if header and header != "time"}
        values = np.empty((len(wanted), len(chosen.rows)))
        for column, row in enumerate(chosen.rows.tolist()):
            written = cells(rows[row])
            if len(written) != len(headers):
                raise fault(row, "the row does not have a cell for each column", "Give every column one")
            values[:, column] = [number(written[place]) for place in wanted.values()]
            if np.isnan(values[:, column]).any():
                header = list(wanted)[np.isnan(values[:, column]).argmax()]
                raise fault(row, f"{header} is {quoted(written[wanted[header]])}", "Give a number")
        return dict(zip(wanted, chosen.averages(values, horizon.periods), strict=True))


def _near(stamps: list[str], horizon: Horizon) -> list[int]:
    """The rows of the horizon's days, if they are spelled as SimBench does. A year's stamps are slow."""
    if horizon.start:
        days = [horizon.start + timedelta(days=day) for day in range(int(min(horizon.hours / 24, 400)) + 2)]
        wanted = {f"{day:%d.%m.%Y}" for day in days}
        rows = [row for row, stamp in enumerate(stamps) if stamp[:10] in wanted]
        if rows and stamps[rows[0]].startswith(f"{horizon.start:%d.%m.%Y}"):
            return rows
    return list(range(len(stamps)))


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
    return raw.decode("utf-8-sig", errors="replace")
