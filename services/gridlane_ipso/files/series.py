"""The ``[series]`` of ``grid.toml``: loads and generators' limits by period."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from gridlane_ipso.files.case import BusNames, Case, RowNames
from gridlane_ipso.files.forms import SeriesForm
from gridlane_ipso.model import GridModel, Series
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.findings import Findings, quoted, some
from gridlane_shared.reading.forms import validate
from gridlane_shared.reading.series import read_one, read_series
from gridlane_shared.reading.text import beside, standard_name

ROUNDING = 1e-3
"""A series above a generator's limit by no more than this share is not worth a warning."""


class SeriesReader:
    """Reads one file's series for its horizon. Faults are noted, and a faulty series is left out."""

    def __init__(self, written: object, horizon: Horizon, findings: Findings) -> None:
        self.horizon, self.findings = horizon, findings
        self.written = written if isinstance(written, dict) else {}
        others = {key: value for key, value in self.written.items() if key not in SeriesForm.model_fields}
        keys = others if isinstance(written, dict) else written
        validate(SeriesForm, keys, findings, lambda key: f"series.{key}".rstrip("."))

    def caps_mw(self, generators: RowNames) -> dict[int, Floats]:
        """The series of ``max_mw`` by the generator's row."""
        caps: dict[int, Floats] = {}
        for name, values in self._columns("max_mw", generators.rows, "generator", signed=False).items():
            row = generators.find(name, self.findings, "series.max_mw")
            if row is not None and caps.setdefault(row, values) is not values:
                self.findings.refuse(f"generator {quoted(name)} has two series", "Keep one", "series.max_mw")
        return caps

    def series(self, case: Case, caps_mw: Mapping[int, Floats]) -> Series:
        """The case's own series, with these in their place."""
        series = case.model.series
        if caps_mw:
            series = replace(series, max_mw=self._capped(case.model, caps_mw))
        if self.written.keys() & {"load_scale", "area_load_mw", "bus_load_mw"}:
            series = replace(series, demand_mw=self._demand_mw(case))
        return series

    def _capped(self, model: GridModel, caps_mw: Mapping[int, Floats]) -> Floats:
        generators, most_mw, above = model.generators, model.output_limits_mw[1].copy(), []
        for unit, (row, label) in enumerate(zip(generators.rows.tolist(), generators.labels, strict=True)):
            if row in caps_mw:
                most_mw[unit] = np.minimum(caps_mw[row], generators.max_mw[unit])
                above += [label] * bool((caps_mw[row] > most_mw[unit] * (1 + ROUNDING)).any())
        if above:
            cause = f"the series rises above the case's own limit, which still holds, for {some(above)}"
            self.findings.warn(cause, "Raise that limit in the case to use it all", "series.max_mw")
        if lost := sorted(caps_mw.keys() - set(generators.rows.tolist())):
            cause = f"the generators in rows {some(lost)} stand on isolated buses, and are left out"
            self.findings.warn(cause, "Give such a bus another type than 4", "series.max_mw")
        return most_mw

    def _demand_mw(self, case: Case) -> Floats:
        demand_mw, own_mw = case.model.demand_mw.copy(), case.model.buses.demand_mw
        areas, buses = np.array(case.areas), BusNames(case)
        for area, mw in self._columns("area_load_mw", set(case.areas), "area").items():
            within = areas == area
            if total := own_mw[within].sum():
                demand_mw[within] = np.outer(own_mw[within] / total, mw)
            elif mw.any():
                cause = f"area {area} has no Pd in the case by which to share its MW"
                self.findings.refuse(cause, "Give its load by bus, in bus_load_mw", "series.area_load_mw")
        for bus, mw in self._columns("bus_load_mw", buses.index.keys() | case.isolated, "bus").items():
            if bus in buses.index:
                demand_mw[buses.index[bus]] = mw
            elif mw.any():
                cause = f"the load of the isolated bus {bus} is left out"
                self.findings.warn(cause, "Give it another type than 4 to serve it", "series.bus_load_mw")
        written = self.written.get("load_scale", 1)
        scale = self.findings.attempt(read_one, written, self.horizon, self.findings, "series.load_scale")
        return demand_mw if scale is None else demand_mw * scale

    def _columns(self, key: str, names: Collection[str], noun: str, signed: bool = True) -> dict[str, Floats]:
        written, columns = self.written.get(key, []), dict[str, Floats]()
        for number, part in enumerate(written if isinstance(written, list) else [written], 1):
            where = f"series.{key}[{number}]" if isinstance(written, list) else f"series.{key}"
            if not isinstance(part, str | dict):
                mend = f"Give the path of a table, or lists by {noun} such as {{ 1 = [10, 20] }}"
                self.findings.refuse(f"this does not say which {noun} it is for", mend, f"series.{key}")
                break
            for name, values in self._part(part, where, names, noun, signed):
                if columns.setdefault(name, values) is not values:
                    self.findings.refuse(f"{noun} {quoted(name)} has two series", "Keep one", where)
        return columns

    def _part(
        self, part: str | dict[str, object], where: str, names: Collection[str], noun: str, signed: bool
    ) -> Iterator[tuple[str, Floats]]:
        findings, horizon = self.findings, self.horizon
        if isinstance(part, str):
            path = beside(Path(findings.file), part)
            table = findings.attempt(
                read_series, path, horizon, findings, names=names, noun=noun, signed=signed, unit="MW"
            )
            yield from (table or {}).items()
            return
        for key, written in part.items():
            name, place = standard_name(key), f"{where}.{key[:40]}"
            if name not in names:
                mend = findings.suggest(name, sorted(names)) or "Correct or remove it"
                findings.refuse(f"the case has no {noun} {quoted(name)}", mend, place)
                continue
            values = findings.attempt(read_one, written, horizon, findings, place, signed=signed, unit="MW")
            if values is not None:
                yield name, values
