"""The tables of a GMNS folder or workbook, its config.csv, and the tables that cannot be applied."""

from dataclasses import dataclass
from pathlib import Path

from gridlane_itso.files.network_forms import NetworkForm
from gridlane_shared.reading.findings import Findings, quoted
from gridlane_shared.reading.table import Table, read_table, table_text
from gridlane_shared.reading.text import split_sheet
from gridlane_shared.reading.units import factors_to, unit_named
from gridlane_shared.reading.workbook import sheet_names

_UNAPPLIED = {
    "movement": "every turn is open to cars and takes no time",
    "movement_tod": "turns do not change with the time of day",
    "lane": "all the lanes of link.csv are open to cars",
    "lane_tod": "lanes do not change with the time of day",
    "segment": "each link is the same all along",
    "segment_tod": "parts of links do not change with the time of day",
    "segment_lane": "lanes that are added or dropped along a link do not count",
    "segment_lane_tod": "lanes along parts of links do not change with the time of day",
    "signal_timing_plan": "signals add no delay and take no capacity",
    "mode_type": "there is one trip table, and its volumes are cars per hour",
}
"""What is lost with each."""

TABLES = (
    *(
        "node",
        "link",
        "config",
        "use_group",
        "demand",
        "zone",
        "geometry",
        "link_tod",
        "time_set_definitions",
    ),
    *_UNAPPLIED,
)
"""The tables of a folder that are looked at."""


@dataclass(frozen=True)
class Config:
    """What the keys of ``[network]`` say, or else config.csv."""

    length_unit: str
    speed_unit: str
    """Each is empty if it is not stated."""
    crs: str | None


def gmns_folder(path: Path) -> Path:
    """The GMNS folder, also where one of its tables was named. A workbook may stand for a folder."""
    suffix = path.suffix.casefold()
    return path.parent if suffix == ".csv" or (suffix == ".xlsx" and path.stem.casefold() in TABLES) else path


def gmns_tables(folder: Path) -> dict[str, Path]:
    """Where each table that is looked at would stand, by name. Most are optional."""
    return {name: find_table(folder, name) for name in TABLES}


def find_table(folder: Path, name: str) -> Path:
    """A table of the folder, in whatever letter case it was saved, or a sheet of the workbook."""
    if folder.suffix.casefold() == ".xlsx":
        return folder.with_name(f"{folder.name}#{name}")
    try:
        return min(
            (path for path in folder.iterdir() if path.name.casefold() in (f"{name}.csv", f"{name}.xlsx")),
            key=lambda path: (path.suffix.casefold(), path),
        )
    except (OSError, ValueError):
        return folder / f"{name}.csv"


def is_there(table: Path) -> bool:
    """Whether an optional table exists."""
    file, sheet = split_sheet(table)
    if sheet is None:
        return file.exists()
    return sheet in map(str.casefold, Findings().attempt(sheet_names, file, Findings()) or ())


def read_config(folder: Path, form: NetworkForm, findings: Findings) -> Config:
    """The units and the coordinate system, as far as they are stated."""
    length, speed, crs = str(form.length_unit or ""), str(form.speed_unit or ""), str(form.crs or "")
    if not (length and speed and crs) and is_there(path := find_table(folder, "config")):
        # With both units given, only the maps need this table, so a fault in it stops nothing.
        own = Findings(warnings=findings.warnings) if length and speed else findings
        columns = dict.fromkeys(("dataset_name", "long_length", "speed", "crs"), ())
        if table := own.attempt(read_table, path, columns, [], own):
            table = table.without_missing()
            length = length or _unit(table, "long_length", "km")
            speed = speed or _unit(table, "speed", "km/h")
            crs = crs or table.texts("crs")[0]
    return Config(length, speed, crs or None)


def warn_of_unapplied(folder: Path, findings: Findings) -> None:
    """Name each table with rows that a model of links alone has no place for."""
    for name, loss in _UNAPPLIED.items():
        if is_there(path := find_table(folder, name)):
            text = Findings().attempt(table_text, path, Findings())
            if text is None or "\n" in text.strip(" \t\n,;"):
                findings.about(path).warn(f"this table is not applied, so {loss}")
    for name in ("settings.yml", "settings.csv"):
        if (folder / name).exists():
            mend = "Name the trips in [network], with a demand_scale that gives vehicles per hour"
            findings.about(folder / name).warn("its demand files and periods are not read", mend)


def _unit(table: Table, column: str, like: str) -> str:
    text = table.texts(column)[0]
    if text and unit_named(text, like) is None:
        cause = f"{column} is {quoted(text)}, which is no known unit"
        table.findings.refuse(cause, f"Give one of {', '.join(factors_to(like))}", table.where(0))
    return unit_named(text, like) or ""
