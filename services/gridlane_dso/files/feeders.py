"""From ``feeders.toml`` to a validated model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path

from gridlane_dso.files.forms import FeederForm, FeedersFile, PointForm
from gridlane_dso.files.matpower import read_matpower
from gridlane_dso.files.network import Names, Network
from gridlane_dso.files.pandapower import read_pandapower
from gridlane_dso.files.phased import Phased, arrange_phased, read_opendss
from gridlane_dso.files.places import placed
from gridlane_dso.files.radial import Radial, arrange_radial
from gridlane_dso.files.series import SERIES_KEYS, SeriesReader
from gridlane_dso.files.settling import Settling
from gridlane_dso.files.together import side_by_side
from gridlane_dso.model import Circuit, Feeder, FeederModel, PhasedCircuit, Point
from gridlane_dso.pricing.limits import Limits
from gridlane_dso.results.readout import moved_limits
from gridlane_shared.errors import InputError
from gridlane_shared.horizon import HOUR, Horizon
from gridlane_shared.matching import PointUse
from gridlane_shared.reading.entries import Entry, Place, read_listed, refuse_repeats, to_entry
from gridlane_shared.reading.findings import Findings, count, quoted, some
from gridlane_shared.reading.forms import validate_rest
from gridlane_shared.reading.text import beside
from gridlane_shared.reading.time import Start, read_time
from gridlane_shared.reading.toml import read_toml

_READ_APART = ("feeders", "points", "time")
_NOT_READ = (".p", ".pkl", ".pickle", ".xlsx", ".sqlite", ".db")
_READERS = {".m": read_matpower, ".mat": read_matpower, ".dss": read_opendss}


@dataclass(frozen=True, eq=False)
class FeedersReading:
    """As much as could be read, whatever the faults."""

    model: FeederModel | None
    """None if there is any problem."""
    findings: Findings
    point_names: tuple[str, ...] | None = None
    """None if the list of points could not be read."""
    horizon: Horizon | None = None
    uses: tuple[PointUse, ...] = ()
    """The supply points that the feeders name, which another operator must have."""


def load_feeders(path: str | PathLike[str], *, start: Start | None = None) -> FeederModel:
    """Read a ``feeders.toml``. A `start` replaces that of ``[time]``. An `InputError` lists every problem."""
    reading = inspect_feeders(path, start=start)
    if reading.model is None:
        raise InputError(*reading.findings.listed())
    return reading.model


def inspect_feeders(path: str | PathLike[str], *, start: Start | None = None) -> FeedersReading:
    """Read like `load_feeders`, but return the problems."""
    findings = Findings(str(path))
    return findings.attempt(_read, Path(path), findings, start) or FeedersReading(None, findings)


def read_network(path: Path, findings: Findings) -> Network:
    """A pandapower JSON file, a MATPOWER case or an OpenDSS master file. Any fault raises `InputError`."""
    suffix = path.suffix.lower()
    if suffix in _NOT_READ:
        raise findings.about(path).fatal(
            "a pandapower network is read only from JSON", "Save it with pandapower's to_json"
        )
    return _READERS.get(suffix, read_pandapower)(path, findings)


def read_networks(paths: Sequence[Path], findings: Findings) -> list[Network | None]:
    """Several at once. One that has a fault is None, with the fault noted."""
    return side_by_side("Reading the networks", [partial(read_network, path) for path in paths], findings)


def arrange(network: Network, findings: Findings) -> Radial | Phased:
    """Leave out what no source reaches, with a warning. A loop in a balanced network raises `InputError`."""
    return (
        arrange_phased(network, network.phased, findings)
        if network.phased
        else arrange_radial(network, findings)
    )


def _read(path: Path, findings: Findings, start: Start | None) -> FeedersReading:
    document = read_toml(path, findings)
    written = {key: document.pop(key) for key in _READ_APART if key in document}
    settings = validate_rest(FeedersFile, document, findings)
    horizon = read_time(written.get("time"), findings, start)
    entries = findings.attempt(_feeder_entries, written.get("feeders", []), findings) or []
    points = findings.attempt(read_listed, PointForm, written.get("points", []), "points", findings)
    refuse_repeats(entries, "feeder")
    refuse_repeats(points or [], "point")
    names = None if points is None else tuple(name for entry in points if (name := entry.name("name")))
    on_feeder = _by_feeder(points or [], entries)

    uses = []
    for entry in entries:
        name, supply, place = entry.name("name"), entry.name("supply"), entry.place
        if supply in (names or ()):
            place.refuse(
                "supply", f"{quoted(supply)} is a point of this same file", "Name a point of grid.toml"
            )
        elif supply:
            uses.append(PointUse(supply, f"feeder {quoted(name)}", place.findings.file, place.of("supply")))
    feeders, model = _feeders(entries, on_feeder, horizon, findings), None
    if horizon and not findings.problems:
        warnings = tuple(dict.fromkeys(findings.warnings))
        model = FeederModel(feeders, horizon, str(path), settings.note, warnings)
    return FeedersReading(model, findings, names, horizon, tuple(uses))


def _feeder_entries(written: object, findings: Findings) -> list[Entry[FeederForm]]:
    """The series are left out of the forms: they have a reader of their own, with better messages."""
    if isinstance(written, list):
        entries = []
        for number, record in enumerate(written, 1):
            whole = record if isinstance(record, dict) else {}
            rest = {key: value for key, value in whole.items() if key not in SERIES_KEYS} or record
            entries.append(
                replace(to_entry(FeederForm, rest, Place(findings, f"feeders[{number}]")), written=whole)
            )
    else:
        entries = read_listed(FeederForm, written, "feeders", findings)
    if not entries:
        raise findings.fatal(
            "the file has no feeder", "Add [[feeders]] with a name, a network and a supply", "feeders"
        )
    return entries


def _by_feeder(
    points: list[Entry[PointForm]], feeders: list[Entry[FeederForm]]
) -> dict[str | None, list[Entry[PointForm]]]:
    found: dict[str | None, list[Entry[PointForm]]] = {entry.name("name"): [] for entry in feeders}
    known = [name for name in found if name]
    for point in points:
        name = point.name("feeder")
        if name is None and len(feeders) == 1:
            name = feeders[0].name("name")
        if name in found:
            found[name].append(point)
        elif known and not point.place.findings.full:
            cause = (
                f"there is no feeder {quoted(name)}"
                if name
                else "the point does not say which feeder it is on"
            )
            point.place.refuse("feeder", cause, f"Give one of {some(known)}")
    return found


def _feeders(
    entries: list[Entry[FeederForm]],
    points: dict[str | None, list[Entry[PointForm]]],
    horizon: Horizon | None,
    findings: Findings,
) -> tuple[Feeder, ...]:
    """Those that can be read. OpenDSS takes its time, so it reads and settles several at once."""
    files = {
        entry.place.label: beside(Path(findings.file), entry.form.network) for entry in entries if entry.form
    }
    networks = dict(
        zip(unique := list(dict.fromkeys(files.values())), read_networks(unique, findings), strict=True)
    )
    drafts = [
        findings.attempt(_draft, entry, entry.form, points.get(entry.form.name, []), horizon, path, network)
        for entry in entries
        if entry.form and (network := networks[path := files[entry.place.label]])
    ]
    return tuple(filter(None, side_by_side("Solving with no charging", list(filter(None, drafts)), findings)))


def _draft(
    entry: Entry[FeederForm],
    form: FeederForm,
    points: list[Entry[PointForm]],
    horizon: Horizon | None,
    path: Path,
    network: Network,
) -> Callable[[Findings], Feeder]:
    """Read all that the files say of a feeder. What is returned solves it with no charging."""
    findings = entry.place.findings
    if form.buses or form.crs:
        table = beside(Path(findings.file), form.buses) if form.buses else None
        network = placed(network, table, form.crs, findings, entry.place.of("crs"))
    layout = arrange(network, findings.about(path))
    names = Names("bus", network.buses, any_case=bool(network.phased))
    sound = tuple(own for point in points if (own := _point(point, network, layout, names)))
    before, series = (
        len(findings.problems),
        SeriesReader(entry.written if horizon else {}, entry.place, horizon or HOUR),
    )
    powers = series.powers(network, path)
    checked = len(findings.problems) == before
    limits = form.model_dump(include={"min_pu", "max_pu", "transformer_price", "line_price", "voltage_price"})

    def finish(own: Findings) -> Feeder:
        if isinstance(layout, Radial):
            circuit: Circuit | PhasedCircuit = layout.circuit
        else:
            circuit = Settling(layout, powers, horizon or HOUR).circuit(own.about(path))
        parts = layout.buses, layout.branches, circuit, *powers.by_bus(network, layout)
        feeder = Feeder(form.name, form.supply, *parts, sound, **limits)
        if horizon and checked:
            _check_own_load(
                Limits(feeder, horizon), horizon, replace(entry.place, findings=own.about(findings.file))
            )
        return feeder

    return finish


def _point(point: Entry[PointForm], network: Network, layout: Radial | Phased, names: Names) -> Point | None:
    written, place = point.name("bus") or "", point.place
    name, *nodes = written.split(".") if isinstance(layout, Phased) else [written]
    if not written or (bus := names.find(name, place.findings, place.of("bus"))) is None:
        return None
    if bus not in layout.bus:
        why = "is out of service, so it " * (not network.buses[bus].in_service)
        mend = "Choose another bus, or close the switch that feeds it"
        place.refuse("bus", f"bus {quoted(name)} {why}has no path to a source", mend)
        return None
    phases = tuple(dict.fromkeys(node for node in nodes if node != "0"))
    if isinstance(layout, Phased) and (fault := layout.cannot_charge(layout.bus[bus], phases)):
        place.refuse("bus", f"bus {quoted(name)} {fault[0]}", fault[1])
        return None
    if (own := point.form) is None:
        return None
    growth = own.expand_mw or 0.0, own.expand_price or 0.0
    return Point(own.name, layout.bus[bus], own.max_mw, *growth, tuple(map(int, phases)))


def _check_own_load(limits: Limits, horizon: Horizon, place: Place) -> None:
    feeder = limits.feeder
    if fault := limits.divergence(horizon):
        place.refuse("", fault.cause, fault.mend)
    elif moved := moved_limits(limits, horizon):
        cause = f"feeder {quoted(feeder.name)} breaks {count(len(moved), 'limit')} with no charging"
        cause += f"; the worst is {moved[0]}"
        place.findings.warn(
            cause,
            "Each is moved to that level for those periods, so charging may not make it worse",
            place.label,
        )
