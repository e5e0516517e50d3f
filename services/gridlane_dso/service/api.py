"""The distribution operator's HTTP service."""

from fastapi import FastAPI, Response
from fastapi.responses import HTMLResponse

from gridlane_dso.results import DsoResult
from gridlane_dso.service.operator import FeederOperator, FeederSession
from gridlane_shared.service.app import RunId, Service, Side
from gridlane_shared.service.limits import Limits
from gridlane_shared.tokens import Tokens
from gridlane_shared.wire import trade


def create_app(operator: FeederOperator, tokens: Tokens, limits: Limits) -> FastAPI:
    """The ASGI application that serves a distribution operator."""
    side = Side(
        "Gridlane distribution operator (DSO)",
        operator.points + operator.buys,
        trade.CALLS,
        (),
        operator.open_session,
        _page,
        operator.horizon,
        outline=operator.outline,
    )
    service = Service(side, tokens, limits)

    @service.owner.get("/runs/{run}", response_model=DsoResult)
    async def owner_result(run: RunId) -> Response:
        """A run's voltages, loadings, prices and upgrades."""
        return await service.result(run, lambda session: session.result())

    @service.owner.get("/explore.html", response_class=HTMLResponse)
    async def owner_map(run: str = "") -> str:
        """A map of a run's loadings and voltages, to pan and zoom; by default, of the run used last."""
        return await service.page(run, _map)

    return service.build()


def _map(session: FeederSession | None) -> str:
    from gridlane_dso.view import map_page

    return map_page(session.result() if session else None)


def _page(session: FeederSession | None) -> str:
    from gridlane_dso.view import page

    return page(session.result() if session else None)
