"""From pandapower's JSON to a network, by the equations of its ``runpp`` with the default options."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from gridlane_dso.files.frames import Document, Frame, geometry, number
from gridlane_dso.files.network import Branch, Bus, Device, Network
from gridlane_dso.files.scope import check_scope
from gridlane_dso.model import Complexes
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError
from gridlane_shared.reading.findings import Findings, quoted, some
from gridlane_shared.reading.numbers import SMALLEST_SIZE

_SWITCH_ANGLE = complex(2, 1) / math.sqrt(5)
"""A switch's resistance is twice its reactance."""
_NOWHERE = ((math.nan, math.nan),)


def read_pandapower(path: Path, findings: Findings) -> Network:
    """The parts that are in service. An `InputError` lists every fault."""
    own = Findings(str(path), warnings=findings.warnings)
    network = own.attempt(lambda: _Reader(Document(path, own)).network())
    if network is None or own.problems:
        raise InputError(*own.listed())
    return network


class _Reader:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._bus, self._switch = document.frame("bus"), document.frame("switch")
        if not self._bus.ids:
            raise document.findings.fatal("the network has no bus", "Check that this is the right file")
        self._place = {one: place for place, one in enumerate(self._bus.ids)}
        self._kv = self._bus.numbers("vn_kv", least=SMALLEST_SIZE)
        self._live = self._bus.flags("in_service", True)
        self._closed = self._switch.flags("closed", True)
        self._switched = np.array(self._switch.texts("et"), dtype=np.str_)

    def network(self) -> Network:
        document, rows = self._document, self._rows
        check_scope(document)
        kinds = self._switched
        self._switch.refuse(
            ~np.isin(kinds, ("b", "l", "t", "t3")),
            lambda row: f"et is {quoted(kinds[row])}",
            "Give b, l or t",
        )
        joins, switches = self._bus_switches()
        ward, motor = rows("ward"), rows("motor")
        profiles = document.group("profiles")
        return Network(
            buses=self._buses(),
            branches=[*self._lines(), *self._transformers(), *switches],
            sources=[
                source
                for frame in (rows("ext_grid"), rows("gen"))
                for source in zip(
                    self._at(frame), frame.numbers("vm_pu", least=SMALLEST_SIZE).tolist(), strict=True
                )
            ],
            loads=self._devices(rows("load")),
            generators=self._devices(rows("sgen")),
            others=[
                *self._devices(rows("storage")),
                *self._devices(ward, _mva(ward, "ps_mw", "qs_mvar")),
                *self._devices(motor, _motor_mva(motor)),
            ],
            shunts=self._shunts(rows("shunt"), ward),
            joins=joins,
            profiles={name: document.frame(name, profiles).columns for name in profiles},
        )

    def _rows(self, name: str) -> Frame:
        return self._document.frame(name).in_service()

    def _at(self, frame: Frame, column: str = "bus") -> list[int]:
        return frame.places(column, self._place)

    def _buses(self) -> list[Bus]:
        bus, old = self._bus, self._document.frame("bus_geodata")
        placed = dict(zip(old.ids, zip(old.cells("x"), old.cells("y"), strict=True), strict=True))
        xy = [
            (geometry(geo or placed.get(one)) or _NOWHERE)[0]
            for one, geo in zip(bus.ids, bus.cells("geo"), strict=True)
        ]
        return list(map(Bus, bus.ids, bus.texts("name"), self._kv.tolist(), xy, self._live.tolist()))

    def _devices(self, frame: Frame, mva: Complexes | None = None) -> list[Device]:
        if mva is None:
            mva = _mva(frame, "p_mw", "q_mvar") * frame.numbers("scaling", 1)
        return list(
            map(Device, frame.ids, frame.texts("name"), self._at(frame), mva.tolist(), frame.texts("profile"))
        )

    def _shunts(self, shunt: Frame, ward: Frame) -> list[tuple[int, complex]]:
        buses, rated_kv = self._at(shunt), shunt.numbers("vn_kv", math.nan, least=SMALLEST_SIZE)
        factor = shunt.numbers("step", 1) * np.nan_to_num(self._kv[buses] / rated_kv, nan=1) ** 2
        of_shunts = _mva(shunt, "p_mw", "q_mvar").conj() * factor
        of_wards = _mva(ward, "pz_mw", "qz_mvar").conj()
        return list(zip(buses + self._at(ward), [*of_shunts.tolist(), *of_wards.tolist()], strict=True))

    def _bus_switches(self) -> tuple[list[tuple[int, int]], list[Branch]]:
        """A closed switch between buses joins them, unless it has an impedance."""
        closed = self._switch.select(self._closed & (self._switched == "b"))
        joins, branches = [], []
        columns = closed.ids, closed.texts("name"), self._at(closed), self._at(closed, "element")
        for one, name, first, second, ohm in zip(*columns, closed.numbers("z_ohm", 0).tolist(), strict=True):
            if ohm > 0:
                branches.append(
                    Branch("switch", one, name, (first, second), ohm / self._kv[first] ** 2 * _SWITCH_ANGLE)
                )
            else:
                joins.append((first, second))
        return joins, branches

    def _open_ends(self, name: str, columns: tuple[str, str]) -> Mapping[str, tuple[bool, bool]]:
        """By the index of a line or a transformer, which of its ends have an open switch."""
        frame, opened = (
            self._document.frame(name),
            self._switch.select(~self._closed & (self._switched == name[0])),
        )
        ends = list(zip(*(frame.texts(column) for column in columns), strict=True))
        rows = opened.places("element", {one: row for row, one in enumerate(frame.ids)}, name)
        switches = list(zip(rows, opened.texts("bus"), strict=True))
        astray = np.array([bool(ends) and bus not in ends[row] for row, bus in switches], dtype=np.bool_)
        opened.refuse(astray, lambda _: f"its bus is at neither end of its {name}", "Correct bus or element")
        found = {(row, bus == ends[row][1]) for row, bus in switches if ends}
        return {one: ((row, False) in found, (row, True) in found) for row, one in enumerate(frame.ids)}

    def _lines(self) -> list[Branch]:
        line, opened = self._rows("line"), self._open_ends("line", ("from_bus", "to_bus"))
        first, second = self._at(line, "from_bus"), self._at(line, "to_bus")
        hertz = number(self._document.parts.get("f_hz", 50))
        if not hertz > 0:
            raise line.findings.fatal("the frequency is no number above 0", "Give 50 or 60", "f_hz")
        km, parallel, kv = line.numbers("length_km", least=0), _parallel(line), self._kv[first]
        ohm = (line.numbers("r_ohm_per_km", least=0) + 1j * line.numbers("x_ohm_per_km")) * km / parallel
        per_km = (
            line.numbers("g_us_per_km", 0) * 1e-6 + 2j * math.pi * hertz * line.numbers("c_nf_per_km") * 1e-9
        )
        half = (per_km * km * parallel * kv**2 / 2).tolist()
        ka = line.numbers("max_i_ka", math.inf, least=SMALLEST_SIZE) * line.numbers(
            "df", 1, least=SMALLEST_SIZE
        )
        old = self._document.frame("line_geodata")
        courses, geo = dict(zip(old.ids, old.cells("coords"), strict=True)), line.cells("geo")
        dead = (~self._live).tolist()
        return [
            Branch(
                "line",
                one,
                name,
                (first[row], second[row]),
                complex(ohm[row] / kv[row] ** 2),
                (half[row], half[row]),
                rating_mva=math.sqrt(3) * kv[row] * ka[row] * parallel[row],
                end_mva=(1.0, kv[row] / self._kv[second[row]]),
                km=km[row],
                open=(opened[one][0] or dead[first[row]], opened[one][1] or dead[second[row]]),
                course=geometry(geo[row] or courses.get(one)),
            )
            for row, (one, name) in enumerate(zip(line.ids, line.texts("name"), strict=True))
        ]

    def _transformers(self) -> list[Branch]:
        """The T circuit, on the low side of the ratio, is turned into a π."""
        trafo, opened = self._rows("trafo"), self._open_ends("trafo", ("hv_bus", "lv_bus"))
        high, low = self._at(trafo, "hv_bus"), self._at(trafo, "lv_bus")
        rated = [
            trafo.numbers(f"vn_{side}_kv", least=SMALLEST_SIZE) / self._kv[at]
            for side, at in (("hv", high), ("lv", low))
        ]
        tapped = rated[0] * _tap_factor(trafo, "hv"), rated[1] * _tap_factor(trafo, "lv")
        mva, parallel = trafo.numbers("sn_mva", least=SMALLEST_SIZE), _parallel(trafo)
        whole, real = trafo.numbers("vk_percent", least=SMALLEST_SIZE), trafo.numbers("vkr_percent", least=0)
        trafo.refuse(real > whole, lambda _: "vkr_percent is above vk_percent", "Correct one of them")
        series = (
            (real + 1j * np.sqrt(np.maximum(whole**2 - real**2, 0))) / 100 / mva / parallel * tapped[1] ** 2
        )
        iron_mw, idle_mva = trafo.numbers("pfe_kw") / 1000, trafo.numbers("i0_percent") / 100 * mva
        core = (iron_mw - 1j * np.sqrt(np.maximum(idle_mva**2 - iron_mw**2, 0))) * parallel / tapped[1] ** 2
        high_leg = series.real * trafo.numbers("leakage_resistance_ratio_hv", 0.5)
        high_leg = high_leg + 1j * series.imag * trafo.numbers("leakage_reactance_ratio_hv", 0.5)
        low_leg = series - high_leg
        across = series + high_leg * low_leg * core
        rating_mva = mva * parallel * trafo.numbers("df", 1, least=SMALLEST_SIZE)
        return [
            Branch(
                "transformer",
                one,
                name,
                (high[row], low[row]),
                across[row],
                (low_leg[row] * core[row] / across[row], high_leg[row] * core[row] / across[row]),
                ratio=tapped[0][row] / tapped[1][row],
                rating_mva=rating_mva[row],
                end_mva=(rated[0][row], rated[1][row]),
                open=opened[one],
            )
            for row, (one, name) in enumerate(zip(trafo.ids, trafo.texts("name"), strict=True))
        ]


def _mva(frame: Frame, mw: str, mvar: str) -> Complexes:
    return np.asarray(frame.numbers(mw) + 1j * frame.numbers(mvar), dtype=np.complex128)


def _parallel(frame: Frame) -> Floats:
    return frame.numbers("parallel", 1, least=1)


def _tap_factor(trafo: Frame, side: str) -> Floats:
    """What the taps on one side do to its voltage. A shift of phase changes nothing in a radial network."""
    factor = np.ones(len(trafo))
    for tap in ("tap", "tap2"):
        kinds, here = trafo.texts(f"{tap}_changer_type"), np.isin(trafo.texts(f"{tap}_side"), side)
        if (
            f"{tap}_phase_shifter" in trafo.columns and f"{tap}_changer_type" not in trafo.columns
        ):  # version 2
            kinds = np.where(trafo.flags(f"{tap}_phase_shifter", False), "Ideal", "Ratio").tolist()
        acts = here & np.isin(kinds, ("Ratio", "Symmetrical"))
        steps = np.nan_to_num(
            trafo.numbers(f"{tap}_pos", math.nan) - trafo.numbers(f"{tap}_neutral", math.nan)
        )
        if ids := trafo.select(here & (steps != 0) & np.isin(kinds, "")).ids:
            cause = f"{tap}_pos of {some(ids)} does nothing, as in pandapower"
            trafo.findings.warn(cause, f'Set {tap}_changer_type to "Ratio"', trafo.name)
        turn = np.exp(1j * np.radians(trafo.numbers(f"{tap}_step_degree", 0)))
        factor *= np.abs(1 + acts * steps * trafo.numbers(f"{tap}_step_percent", 0) / 100 * turn)
    trafo.refuse(factor < SMALLEST_SIZE, lambda _: "the tap leaves no winding", "Correct tap_pos")
    return np.maximum(factor, SMALLEST_SIZE)


def _motor_mva(motor: Frame) -> Complexes:
    shaft_mw = (
        motor.numbers("pn_mech_mw") * motor.numbers("loading_percent", 100) * motor.numbers("scaling", 1)
    )
    mw = shaft_mw / motor.numbers("efficiency_percent", 100, least=SMALLEST_SIZE)
    return np.asarray(
        mw * (1 + 1j * np.tan(np.arccos(motor.numbers("cos_phi", least=SMALLEST_SIZE).clip(max=1))))
    )
