"""The distribution operator's HTTP service."""

from fastapi import FastAPI, Response

from gridlane_dso.results import DsoResult
from gridlane_dso.service.operator import FeederOperator
from gridlane_shared.service.app import RunId, Service, Side, drawn_by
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
        drawn_by("gridlane_dso.view:page"),
        operator.horizon,
        outline=operator.outline,
        map_page=drawn_by("gridlane_dso.view:map_page"),
    )
    service = Service(side, tokens, limits)

    @service.owner.get("/runs/{run}", response_model=DsoResult)
    async def owner_result(run: RunId) -> Response:
        """A run's voltages, loadings, prices and upgrades."""
        return await service.result(run, lambda session: session.result())

    return service.build()
