"""``gridlane serve``: one operator as an HTTP service. Its process imports no other operator's package."""

import gc
import logging
from collections.abc import Callable
from dataclasses import fields
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gridlane.cli import options, terminal
from gridlane.cli.options import flag, option
from gridlane_shared.errors import InputError, Problem, flag_of
from gridlane_shared.kinds import KINDS
from gridlane_shared.service.limits import Limits

if TYPE_CHECKING:
    from fastapi import FastAPI

    from gridlane_ipso.results import ReserveMethod
    from gridlane_shared.tokens import Tokens


Operator = Literal["itso", "dso", "ipso"]
Tolls = Literal["all", "stations", "none"]
PORTS = ", ".join(f"{kind.port} for {kind.name}" for kind in KINDS.values())


def serve(
    operator: Annotated[Operator, typer.Argument(help="itso for roads, dso for feeders, ipso for the grid.")],
    file: Annotated[Path, typer.Argument(help="Its file, such as roads.toml or grid.toml.")],
    host: str = option("", "Any address but loopback needs a peer token.", "127.0.0.1"),
    port: int | None = option("", f"By default {PORTS}; 0 takes a free one.", min=0, max=65535),
    tls_cert: Path | None = option("", "Serve HTTPS with this PEM certificate."),
    tls_key: Path | None = option("", "Its key, unless the same file holds it."),
    demand_scale: float | None = option("", "itso: multiply every trip and parked vehicle."),
    tolls: Tolls | None = option(
        "", "itso: charge all tolls and fees (the default), only plug-in fees, or none."
    ),
    reserve_method: Literal["sampled", "exact", "conservative"] | None = option(
        "", "ipso: how reserves are sized; conservative by default."
    ),
    require_reserves: bool = flag("--require-reserves", "ipso: do not start if reserve data is missing."),
    max_body_bytes: int = option(
        "", "The largest request body. The default grows to fit a long horizon.", Limits.max_body_bytes
    ),
    max_nesting: int = option("", "The deepest JSON.", Limits.max_nesting),
    max_runs: int = option("", "Runs open at once.", Limits.max_runs),
    max_rounds: int = option("", "The highest round of a run.", Limits.max_rounds),
    max_solves: int = option("", "Solves at once.", Limits.max_solves),
    max_solve_seconds: float = option("", "The longest solve.", Limits.max_solve_seconds),
    max_idle_seconds: float = option(
        "", "A run expires after this long without a call.", Limits.max_idle_seconds
    ),
    also: Annotated[list[Path] | None, typer.Option(hidden=True)] = None,
    exit_with_stdin: Annotated[bool, typer.Option("--exit-with-stdin", hidden=True)] = False,
    exit_with_process: Annotated[int | None, typer.Option(hidden=True, min=0)] = None,
) -> None:
    """Serve one operator over HTTP.

    The peer token, for a coordinator, is read from GRIDLANE_PEER_TOKEN, and the token for /owner from
    GRIDLANE_OWNER_TOKEN. Either variable may instead end in _FILE and name a file.
    """
    asked = dict(locals())
    gc.disable()  # Loading makes many objects and little garbage.
    from gridlane_shared.service import server
    from gridlane_shared.tokens import Tokens

    server.exit_when_told(exit_with_process)
    logging.getLogger("gridlane.progress").setLevel(logging.INFO)
    given = options.given(
        demand_scale=demand_scale,
        tolls=tolls,
        reserve_method=reserve_method,
        require_reserves=require_reserves,
    )
    for name in given:
        taker = next(kind for kind, build in SERVICES.items() if name in signature(build).parameters)
        if taker != operator:
            raise InputError(Problem(f"only {taker} takes this option", "Leave it out", where=flag_of(name)))
    limits = Limits(**{limit.name: asked[limit.name] for limit in fields(Limits)})
    tokens = Tokens.from_environment()
    listener = server.Listener(
        host, KINDS[operator].port if port is None else port, tokens, tls_cert, tls_key
    )
    app = SERVICES[operator](file, tokens, limits, **given)
    for other in also or ():  # the same operator in other scenarios, which share the cost of loading
        beside = server.Listener(host, 0, tokens, tls_cert, tls_key)
        beside.serve(SERVICES[operator](other, tokens, limits, **given), operator.upper(), in_background=True)
    if exit_with_stdin:
        server.exit_with_stdin()
    gc.freeze()  # What has loaded stays for good, so the collector need not look at it.
    gc.set_threshold(700)  # Python's own. A command's higher one would let a service's garbage pile up.
    gc.enable()
    listener.serve(app, operator.upper())


def _road_service(
    file: Path, tokens: "Tokens", limits: Limits, demand_scale: float = 1.0, tolls: Tolls = "all"
) -> "FastAPI":
    from gridlane_itso.files import load_roads
    from gridlane_itso.service.api import create_app
    from gridlane_itso.service.operator import RoadOperator

    model = load_roads(file).with_demand_scale(demand_scale)
    terminal.warn(model.warnings)
    return create_app(RoadOperator(model, tolls), tokens, limits)


def _grid_service(
    file: Path,
    tokens: "Tokens",
    limits: Limits,
    reserve_method: "ReserveMethod" = "conservative",
    require_reserves: bool = False,
) -> "FastAPI":
    from gridlane_ipso.files import load_grid
    from gridlane_ipso.service.api import create_app
    from gridlane_ipso.service.operator import GridOperator

    model = load_grid(file)
    terminal.warn(model.warnings)
    operator = GridOperator(model, reserve_method)
    if require_reserves:
        operator.require_reserve_data()
    return create_app(operator, tokens, limits)


def _feeder_service(file: Path, tokens: "Tokens", limits: Limits) -> "FastAPI":
    from gridlane_dso.files import load_feeders
    from gridlane_dso.service.api import create_app
    from gridlane_dso.service.operator import FeederOperator

    model = load_feeders(file)
    terminal.warn(model.warnings)
    return create_app(FeederOperator(model), tokens, limits)


SERVICES: dict[str, Callable[..., "FastAPI"]] = {
    "itso": _road_service,
    "dso": _feeder_service,
    "ipso": _grid_service,
}
"""What builds each kind's service. Its keywords are the options that only this kind takes."""
