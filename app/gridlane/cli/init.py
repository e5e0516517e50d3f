"""``gridlane init``."""

import shlex
from pathlib import Path
from typing import Annotated, Literal

import typer

from gridlane.cli import options, terminal
from gridlane.cli.check import show_summaries
from gridlane.cli.options import flag, option
from gridlane_shared.errors import InputError, Problem


def init(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write the scenario.")] = Path(),
    network: Path | None = option("PATH", "A TNTP or MATSim network file, or a GMNS folder."),
    osm: Path | None = option("FILE", "An OpenStreetMap extract, in place of a network."),
    trips: Path | None = option("FILE", "Trips as TNTP, CSV or OMX.  [default: those beside the network]"),
    case: Path | None = option("FILE", "A MATPOWER or PyPSA case."),
    prices: Path | None = option("FILE", "Prices over time, in place of a case. They need no roads."),
    feeder: list[Path] | None = option(
        "FILE", "A distribution network, at whose loads vehicles park. Any number."
    ),
    buses: Path | None = option("FILE", "The buses' coordinates, to feed each station from the nearest."),
    stations: str | None = option("N|FILE", "How many stations to place, or a list of chargers."),
    points: Path | None = option("FILE", "A CSV table of delivery points and their buses."),
    sessions: Path | None = option("FILE", "A log of charging sessions, for a day's parked groups."),
    diaries: Path | None = option("FILE", "Vehicles' days: a table of trips, the NHTS, MATSim's, or GTFS."),
    vehicles: int | None = option("N", "Scale the diaries to N EVs, or make synthetic ones."),
    home_plugs: float | None = option("X", "The share of EVs with a plug at home.  [default: 0.8]"),
    work_plugs: float | None = option("X", "The share with one at work.  [default: 0.2]"),
    date: str | None = option("DATE", "The day of a GTFS feed, such as 2024-05-13.", name="--date"),
    nodes: Path | None = option("FILE", "The nodes' coordinates, as TNTP, CSV or GeoJSON."),
    zones: Path | None = option("FILE", "The outlines or points of the trips' zones."),
    crs: str | None = option("CODE", "The system of the roads' coordinates, such as EPSG:3735."),
    bus_crs: str | None = option("CODE", "That of the buses' coordinates."),
    country: str | None = option("XX", "Whose speed limits hold in an extract.  [default: as its tags say]"),
    capacity_per: Literal["lane", "link"] | None = option(
        "", "What a GMNS capacity is that of.  [default: lane]"
    ),
    block_centroids: bool = flag("--block-centroids", "Let no route pass through a GMNS centroid."),
    drop_unreachable: bool = flag(
        "--drop-unreachable", "Leave out trips that have no route, and report them."
    ),
    toll_factor: float | None = option("X", "The minutes that one unit of the network's toll is worth."),
    length_unit: Literal["km", "m", "mi", "ft"] | None = option("", "The unit of the network's lengths."),
    time_unit: Literal["min", "h", "s"] | None = option("", "The unit of a TNTP network's times."),
    matrix: str | None = option("NAME", "Which matrix of an OMX file."),
    lookup: str | None = option("NAME", "Which lookup of an OMX file."),
    demand_scale: float | None = option("X", "Multiply every trip by X."),
    load_scale: float | None = option("X", "Multiply the grid's own load by X."),
    ev_share: float | None = option(
        "X", "The electric share of trips.  [default: 0.3, or what the grid can serve]"
    ),
    seed: int | None = option("N", "Another N gives other stations and buses.  [default: 0]"),
    day: bool = flag("--day", "Write a whole day, with parked vehicles, and not one hour."),
    start: str | None = option(
        "DATE", "When the periods begin, such as 2024-05-12.  [default: the first day]"
    ),
    periods: int | None = option("N", "How many periods there are.  [default: those of a day]"),
    minutes: float | None = option("X", "The length of a period.  [default: the file's, or 60]"),
    column: list[str] | None = option(
        "NAME=HEADER", 'The column to take for something, as in kwh="Energy (Wh)".'
    ),
    timezone: str | None = option("ZONE", "That of the local clock, such as Europe/Berlin."),
    force: options.Force = False,
) -> None:
    """Write a scenario from your own files, or the example.

    What the files do not say is made up and marked as synthetic: the fleet, the stations, and the buses that
    feed them. Files outside FOLDER are copied to FOLDER/inputs.
    """
    given = dict(locals())  # each option is the keyword of `starter.init` with the same name
    from gridlane import starter
    from gridlane.runs import summaries
    from gridlane_shared.reading.account import recording

    whole = stations is not None and stations.removeprefix("-").isdecimal() and len(stations) < 20
    given["stations"] = int(stations) if stations and whole else stations
    given["feeders"], given["columns"] = given.pop("feeder"), dict(map(_choice, given.pop("column") or ()))
    with recording() as account:
        scenario = starter.init(**options.given(**given))
    for text in account:
        terminal.say(text, "dim")
    terminal.warn(scenario.warnings)
    show_summaries(
        summaries.summarise_roads(scenario.roads),
        summaries.summarise_grid(scenario.grid),
        scenario.horizon,
        feeders=summaries.summarise_feeders(scenario.dsos, scenario.operators.values()),
    )
    for text in scenario.notes:
        terminal.say(text, "dim")
    written = [str(folder / f"{stem}.toml") for stem in ("roads", *["feeders"] * bool(feeder), "grid")]
    terminal.say(f"Wrote {', '.join(written[:-1])} and {written[-1]}.")
    terminal.say(f"Next: gridlane run {shlex.quote(str(folder))}", "bold")


def _choice(text: str) -> tuple[str, str]:
    name, sign, header = text.partition("=")
    if not sign:
        raise InputError(
            Problem(f'"{text}" names no header', 'Write it like kwh="Energy (Wh)"', where="--column")
        )
    return name.strip(), header.strip().strip("\"'")
