"""``gridlane init``."""

import shlex
from pathlib import Path
from typing import Annotated, Literal

import typer

from gridlane.cli import options, terminal
from gridlane.cli.check import show_summaries
from gridlane_shared.errors import InputError, Problem


def init(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write the scenario.")] = Path(),
    network: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A TNTP or MATSim network file, or a GMNS folder.")
    ] = None,
    osm: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An OpenStreetMap extract, in place of a network.")
    ] = None,
    trips: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Trips as TNTP, CSV or OMX.  [default: those beside the network]"),
    ] = None,
    case: Annotated[Path | None, typer.Option(metavar="FILE", help="A MATPOWER or PyPSA case.")] = None,
    prices: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Prices over time, in place of a case. They need no roads."),
    ] = None,
    feeder: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="A distribution network, at whose loads vehicles park. Any number."
        ),
    ] = None,
    buses: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The buses' coordinates, to feed each station from the nearest."),
    ] = None,
    stations: Annotated[
        str | None,
        typer.Option(metavar="N|FILE", help="How many stations to place, or a list of chargers."),
    ] = None,
    points: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A CSV table of delivery points and their buses.")
    ] = None,
    sessions: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A log of charging sessions, for a day's parked groups."),
    ] = None,
    diaries: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Vehicles' days: a table of trips, the NHTS, MATSim's, or GTFS."),
    ] = None,
    vehicles: Annotated[
        int | None, typer.Option(metavar="N", help="Scale the diaries to N EVs, or make synthetic ones.")
    ] = None,
    home_plugs: Annotated[
        float | None, typer.Option(metavar="X", help="The share of EVs with a plug at home.  [default: 0.8]")
    ] = None,
    work_plugs: Annotated[
        float | None, typer.Option(metavar="X", help="The share with one at work.  [default: 0.2]")
    ] = None,
    date: Annotated[
        str | None, typer.Option("--date", metavar="DATE", help="The day of a GTFS feed, such as 2024-05-13.")
    ] = None,
    nodes: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The nodes' coordinates, as TNTP, CSV or GeoJSON.")
    ] = None,
    zones: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The outlines or points of the trips' zones.")
    ] = None,
    crs: Annotated[
        str | None,
        typer.Option(metavar="CODE", help="The system of the roads' coordinates, such as EPSG:3735."),
    ] = None,
    bus_crs: Annotated[
        str | None, typer.Option(metavar="CODE", help="That of the buses' coordinates.")
    ] = None,
    country: Annotated[
        str | None,
        typer.Option(metavar="XX", help="Whose speed limits hold in an extract.  [default: as its tags say]"),
    ] = None,
    capacity_per: Annotated[
        Literal["lane", "link"] | None, typer.Option(help="What a GMNS capacity is that of.  [default: lane]")
    ] = None,
    block_centroids: Annotated[
        bool, typer.Option("--block-centroids", help="Let no route pass through a GMNS centroid.")
    ] = False,
    drop_unreachable: Annotated[
        bool, typer.Option("--drop-unreachable", help="Leave out trips that have no route, and report them.")
    ] = False,
    toll_factor: Annotated[
        float | None,
        typer.Option(metavar="X", help="The minutes that one unit of the network's toll is worth."),
    ] = None,
    length_unit: Annotated[
        Literal["km", "m", "mi", "ft"] | None, typer.Option(help="The unit of the network's lengths.")
    ] = None,
    time_unit: Annotated[
        Literal["min", "h", "s"] | None, typer.Option(help="The unit of a TNTP network's times.")
    ] = None,
    matrix: Annotated[str | None, typer.Option(metavar="NAME", help="Which matrix of an OMX file.")] = None,
    lookup: Annotated[str | None, typer.Option(metavar="NAME", help="Which lookup of an OMX file.")] = None,
    demand_scale: Annotated[float | None, typer.Option(metavar="X", help="Multiply every trip by X.")] = None,
    load_scale: Annotated[
        float | None, typer.Option(metavar="X", help="Multiply the grid's own load by X.")
    ] = None,
    ev_share: Annotated[
        float | None,
        typer.Option(
            metavar="X", help="The electric share of trips.  [default: 0.3, or what the grid can serve]"
        ),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Another N gives other stations and buses.  [default: 0]")
    ] = None,
    day: Annotated[
        bool, typer.Option("--day", help="Write a whole day, with parked vehicles, and not one hour.")
    ] = False,
    start: Annotated[
        str | None,
        typer.Option(
            metavar="DATE", help="When the periods begin, such as 2024-05-12.  [default: the first day]"
        ),
    ] = None,
    periods: Annotated[
        int | None, typer.Option(metavar="N", help="How many periods there are.  [default: those of a day]")
    ] = None,
    minutes: Annotated[
        float | None, typer.Option(metavar="X", help="The length of a period.  [default: the file's, or 60]")
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=HEADER", help='The column to take for something, as in kwh="Energy (Wh)".'
        ),
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="That of the local clock, such as Europe/Berlin.")
    ] = None,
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
