"""``gridlane serve``: one operator as an HTTP service. Its process never imports the other's package."""

import gc
import logging
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gridlane_shared.errors import InputError, Problem
from gridlane_shared.service.limits import Limits

if TYPE_CHECKING:
    from fastapi import FastAPI

    from gridlane_ipso.results import ReserveMethod
    from gridlane_shared.tokens import Tokens


class Operator(StrEnum):
    """The two services."""

    ITSO = "itso"
    IPSO = "ipso"


Tolls = Literal["all", "stations", "none"]
PORTS = {Operator.ITSO: 8001, Operator.IPSO: 8002}


def serve(
    operator: Annotated[Operator, typer.Argument(help="itso for the roads, ipso for the grid.")],
    file: Annotated[Path, typer.Argument(help="Its roads.toml, roads.NAME.toml or grid.toml.")],
    host: Annotated[str, typer.Option(help="Any address but loopback needs a peer token.")] = "127.0.0.1",
    port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, help="By default 8001 for itso and 8002 for ipso; 0 takes a free one."
        ),
    ] = None,
    tls_cert: Annotated[Path | None, typer.Option(help="Serve HTTPS with this PEM certificate.")] = None,
    tls_key: Annotated[Path | None, typer.Option(help="Its key, unless the same file holds it.")] = None,
    demand_scale: Annotated[
        float | None, typer.Option(help="itso: multiply every trip and parked vehicle.")
    ] = None,
    tolls: Annotated[
        Tolls | None,
        typer.Option(help="itso: charge all tolls and fees (the default), only plug-in fees, or none."),
    ] = None,
    reserve_method: Annotated[
        Literal["sampled", "exact", "conservative"] | None,
        typer.Option(help="ipso: how reserves are sized; conservative by default."),
    ] = None,
    require_reserves: Annotated[
        bool, typer.Option("--require-reserves", help="ipso: do not start if reserve data is missing.")
    ] = False,
    max_body_bytes: Annotated[
        int, typer.Option(help="The largest request body. The default grows to fit a long horizon.")
    ] = Limits.max_body_bytes,
    max_nesting: Annotated[int, typer.Option(help="The deepest JSON.")] = Limits.max_nesting,
    max_runs: Annotated[int, typer.Option(help="Runs open at once.")] = Limits.max_runs,
    max_rounds: Annotated[int, typer.Option(help="The highest round of a run.")] = Limits.max_rounds,
    max_solves: Annotated[int, typer.Option(help="Solves at once.")] = Limits.max_solves,
    max_solve_seconds: Annotated[float, typer.Option(help="The longest solve.")] = Limits.max_solve_seconds,
    max_idle_seconds: Annotated[
        float, typer.Option(help="A run expires after this long without a call.")
    ] = Limits.max_idle_seconds,
    exit_with_stdin: Annotated[bool, typer.Option("--exit-with-stdin", hidden=True)] = False,
    exit_with_process: Annotated[int | None, typer.Option(hidden=True, min=0)] = None,
) -> None:
    """Serve one operator over HTTP.

    The peer token, for a coordinator, is read from GRIDLANE_PEER_TOKEN, and the token for /owner from
    GRIDLANE_OWNER_TOKEN. Either variable may instead end in _FILE and name a file.
    """
    gc.disable()  # Loading makes many objects and little garbage.
    from gridlane_shared.service import server
    from gridlane_shared.tokens import Tokens

    server.exit_when_told(exit_with_process)
    logging.getLogger("gridlane.progress").setLevel(logging.INFO)
    for option, given, taken_by in (
        ("--demand-scale", demand_scale is not None, Operator.ITSO),
        ("--tolls", tolls is not None, Operator.ITSO),
        ("--reserve-method", reserve_method is not None, Operator.IPSO),
        ("--require-reserves", require_reserves, Operator.IPSO),
    ):
        if given and operator is not taken_by:
            raise InputError(Problem(f"only {taken_by} takes this option", "Leave it out", where=option))
    limits = Limits(
        max_body_bytes=max_body_bytes,
        max_nesting=max_nesting,
        max_runs=max_runs,
        max_rounds=max_rounds,
        max_solves=max_solves,
        max_solve_seconds=max_solve_seconds,
        max_idle_seconds=max_idle_seconds,
    )
    tokens = Tokens.from_environment()
    listener = server.Listener(host, PORTS[operator] if port is None else port, tokens, tls_cert, tls_key)
    if operator is Operator.ITSO:
        app = _road_service(
            file, 1.0 if demand_scale is None else demand_scale, tolls or "all", tokens, limits
        )
    else:
        app = _grid_service(file, reserve_method or "conservative", require_reserves, tokens, limits)
    if exit_with_stdin:
        server.exit_with_stdin()
    gc.freeze()  # What has loaded stays for good, so the collector need not look at it.
    gc.enable()
    listener.serve(app, operator.name)


def _road_service(
    file: Path, demand_scale: float, tolls: Tolls, tokens: "Tokens", limits: Limits
) -> "FastAPI":
    from gridlane.cli.terminal import warn
    from gridlane_itso.files import load_roads
    from gridlane_itso.service.api import create_app
    from gridlane_itso.service.operator import RoadOperator

    model = load_roads(file).with_demand_scale(demand_scale)
    warn(model.warnings)
    return create_app(RoadOperator(model, **({} if tolls == "all" else {"tolls": tolls})), tokens, limits)


def _grid_service(
    file: Path, reserve_method: "ReserveMethod", require_reserves: bool, tokens: "Tokens", limits: Limits
) -> "FastAPI":
    from gridlane.cli.terminal import warn
    from gridlane_ipso.files import load_grid
    from gridlane_ipso.service.api import create_app
    from gridlane_ipso.service.operator import GridOperator

    model = load_grid(file)
    warn(model.warnings)
    operator = GridOperator(model, reserve_method)
    if require_reserves:
        operator.require_reserve_data()
    return create_app(operator, tokens, limits)
