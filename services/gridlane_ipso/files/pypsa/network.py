"""From a PyPSA network to the DC model, by the conventions of PyPSA's linear optimisation."""

import json
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from gridlane_ipso.files.case import Case, RowNames
from gridlane_ipso.files.forms import GridFile
from gridlane_ipso.files.places import off_the_globe, to_degrees
from gridlane_ipso.files.pypsa.attributes import COMPONENTS
from gridlane_ipso.files.pypsa.branches import BASE_MVA, read_branches
from gridlane_ipso.files.pypsa.budgets import read_budgets
from gridlane_ipso.files.pypsa.parts import Parts, distinct
from gridlane_ipso.files.pypsa.power import read_generators, read_links, read_loads
from gridlane_ipso.files.pypsa.scope import check_layout, check_scope
from gridlane_ipso.files.pypsa.snapshots import Snapshots
from gridlane_ipso.files.pypsa.storage import read_storage
from gridlane_ipso.files.pypsa.stored import Stored
from gridlane_ipso.model import Buses, GridModel
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.time import Start


class PypsaFile:
    """A PyPSA network as its files have it."""

    def __init__(self, stored: Stored) -> None:
        self._stored = stored
        check_layout(stored)
        self.snapshots = Snapshots(stored)
        self._branch_names = distinct(self._names("lines"), self._names("transformers"), "transformer")
        self.generator_rows = RowNames("generator", self._names("generators"))
        self.branch_rows = RowNames("line or transformer", self._branch_names)

    def horizon(self, written: object, findings: Findings, start: Start | None) -> Horizon | None:
        """The snapshots, or those that ``[time]`` picks."""
        return self.snapshots.horizon(written, findings, start)

    def case(self, horizon: Horizon, settings: GridFile, running: Collection[int] = ()) -> Case:
        """The parts that are active, which the generators in the rows `running` are too."""
        findings = self._stored.findings
        known = len(findings.problems)
        try:
            return Case(self._model(horizon, settings, running))
        finally:
            self._stored.close()
            # A column that is read twice is at fault once.
            findings.problems[known:] = dict.fromkeys(findings.problems[known:])

    def _model(self, horizon: Horizon, settings: GridFile, running: Collection[int]) -> GridModel:
        findings, window = self._stored.findings, self.snapshots.window(horizon)
        parts = {
            kind: Parts(self._stored, kind, window, running if kind == "generators" else ())
            for kind in COMPONENTS
        }
        buses, carriers = parts["buses"], parts["carriers"]
        check_scope(parts, relaxed=settings.commitment == "relaxed")
        for kind in ("buses", "generators"):
            if not parts[kind]:
                raise findings.fatal(f"the network has no active {COMPONENTS[kind]}", "Add one")
        demand_mw = read_loads(parts["loads"], buses)
        branches, limit_mw = read_branches(parts, self._branch_names)
        co2_by_carrier = dict(zip(carriers.index, carriers.numbers("co2_emissions").tolist(), strict=False))
        generators, series = read_generators(parts["generators"], buses, co2_by_carrier)
        steady = (limit_mw == branches.limit_mw[:, None]).all()
        ids = buses.rows + 1
        return GridModel(
            BASE_MVA,
            Buses(
                ids,
                demand_mw.mean(axis=1),
                np.zeros(len(ids)),
                ids == 1,
                tuple(buses.names),
                self._places(buses),
            ),
            branches,
            generators,
            source=findings.file,
            horizon=horizon,
            series=replace(series, demand_mw=demand_mw, limit_mw=None if steady else limit_mw),
            storage=read_storage(parts["storage_units"], parts["stores"], buses, window.store_hours),
            dc_lines=() if settings.dc_lines is False else read_links(parts["links"], buses),
            budgets=read_budgets(parts, window),
            weights=window.weights,
        )

    def _names(self, kind: str) -> list[str]:
        table = self._stored.tables.get(kind)
        return table.names if table else []

    def _places(self, buses: Parts) -> Floats | None:
        """PyPSA leaves a bus without coordinates at 0, 0."""
        places = np.column_stack([buses.numbers("x"), buses.numbers("y")])
        placed = places.any(axis=1)
        if not placed.any():
            return None
        places[~placed] = np.nan
        if crs := self._crs():
            places = to_degrees(places, crs, buses.findings, "crs")
        if off_the_globe(places).any():
            buses.findings.warn(
                "the buses' x and y are no longitude and latitude", "There is no map", "buses"
            )
            return None
        return places

    def _crs(self) -> str:
        """The system of the coordinates, if it is not degrees."""
        facts = self._stored.facts
        srid = facts.get("srid", "").removesuffix(".0")
        if srid.isdigit():
            return f"EPSG:{srid}" * (srid != "4326")
        try:
            return str(json.loads(facts["crs"])["_crs"])
        except (ValueError, LookupError, TypeError, RecursionError):
            return ""
