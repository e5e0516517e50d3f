"""A feeder's own load by period, from its scales, its series for single devices and its profiles."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gridlane_dso.files.network import Device, Names, Network, Powers
from gridlane_dso.files.profiles import Profiles
from gridlane_dso.files.shapes import Shapes
from gridlane_dso.model import Complexes
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.columns import ColumnNames
from gridlane_shared.reading.entries import Place
from gridlane_shared.reading.findings import quoted, some
from gridlane_shared.reading.series import read_list, read_series
from gridlane_shared.reading.text import beside, standard_name

SERIES_KEYS = ("load_scale", "generation_scale", "load_mw", "generation_mw")


class SeriesReader:
    """Reads one feeder's series. Faults are noted, and a faulty series is left out."""

    def __init__(self, written: Mapping[str, Any], place: Place, horizon: Horizon) -> None:
        self._written, self._place, self._horizon, self._findings = written, place, horizon, place.findings

    def powers(self, network: Network, path: Path) -> Powers:
        """Each device's power by period."""
        profiles: Profiles | Shapes = (
            Shapes(network.phased, self._horizon)
            if network.phased
            else Profiles(network, path, self._horizon, self._findings)
        )
        loads, loads_scaled = self._power("load", "load", network.loads, profiles)
        made, made_scaled = self._power("generation", "generator", network.generators, profiles)
        others = [one._replace(profile="") if loads_scaled or made_scaled else one for one in network.others]
        return Powers(loads, made, profiles.apply("store", others))

    def _power(
        self, key: str, noun: str, devices: list[Device], profiles: Profiles | Shapes
    ) -> tuple[Complexes, bool]:
        """The devices' power by period, and whether one scale holds for them all."""
        names = Names(noun, devices, any_case=isinstance(profiles, Shapes))
        set_mva = np.array([one.mva for one in devices], dtype=np.complex128)
        factors = self._findings.attempt(self._series, f"{key}_scale", names, False)
        if isinstance(factors, np.ndarray):
            mva = set_mva[:, None] * np.where(
                np.array([one.steady for one in devices], np.bool_)[:, None], 1, factors
            )
            if not set_mva.any():
                cause = f"this changes nothing: the network has no {noun} with any power"
                self._findings.warn(cause, "Check their p_mw and scaling", self._place.of(f"{key}_scale"))
        else:
            mva = profiles.apply(noun, devices)
            for device, own in (factors or {}).items():
                mva[device] = set_mva[device] * own
        series = self._findings.attempt(self._series, f"{key}_mw", names, True)
        if isinstance(series, dict):
            for device, mw in series.items():
                mva[device] = mw * (set_mva[device] / set_mva[device].real if set_mva[device].real else 1)
        return mva, isinstance(factors, np.ndarray)

    def _series(self, key: str, names: Names, in_mw: bool) -> Floats | dict[int, Floats]:
        """One series for all devices, or one for each of some."""
        written, where = self._written.get(key, {}), self._place.of(key)
        if isinstance(written, dict):
            columns = {
                standard_name(name): self._one(own, f"{where}.{name[:40]}", in_mw)
                for name, own in written.items()
            }
        elif isinstance(written, str):
            known, table = ColumnNames(names.places, names.noun), self._table(written, in_mw)
            if len(table) == 1 and not (in_mw or known.find(next(iter(table)))):
                return next(iter(table.values()))
            columns = {known.find(header) or header: values for header, values in table.items()}
        elif in_mw:
            mend = f"Give the path of a table, or lists by {names.noun} such as {{ 1 = [0.1, 0.2] }}"
            raise self._findings.fatal(f"this does not say which {names.noun} it is for", mend, where)
        else:
            return self._one(written, where, in_mw)
        found: dict[int, Floats] = {}
        for name, values in columns.items():
            device = names.find(name, self._findings, where)
            if device is not None and found.setdefault(device, values) is not values:
                self._findings.refuse(f"{names.noun} {quoted(name)} has two series", "Keep one", where)
        return found

    def _one(self, written: object, where: str, in_mw: bool) -> Floats:
        if not isinstance(written, str):
            return read_list(written, self._horizon, self._findings, where, signed=in_mw)
        first, *more = (columns := self._table(written, in_mw)).values()
        if more:
            raise self._findings.fatal(
                f"the table has the columns {some(columns)}", "Keep one of them", where
            )
        return first

    def _table(self, written: str, in_mw: bool) -> dict[str, Floats]:
        path = beside(Path(self._findings.file), written)
        return read_series(path, self._horizon, self._findings, signed=in_mw, unit="MW" * in_mw)
