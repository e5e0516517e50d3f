"""The road operator's HTTP service."""

from fastapi import FastAPI, Response

from gridlane_itso.results import RoadResult
from gridlane_itso.service.operator import RoadOperator
from gridlane_shared.service.app import RunId, Service, Side, drawn_by
from gridlane_shared.service.limits import Limits
from gridlane_shared.tokens import Tokens
from gridlane_shared.wire import v1, v2
from gridlane_shared.wire.versions import HourCall, converted


def create_app(operator: RoadOperator, tokens: Tokens, limits: Limits) -> FastAPI:
    """The ASGI application that serves a road operator."""
    side = Side(
        "Gridlane road operator (ITSO)",
        operator.points,
        v2.ITSO_CALLS,
        [HourCall.of(call) for call in v2.ITSO_CALLS],
        operator.open_session,
        drawn_by("gridlane_itso.view:page"),
        operator.model.horizon,
        map_page=drawn_by("gridlane_itso.view.explore:page"),
    )
    service = Service(side, tokens, limits)

    @service.v2.post("/demand")
    async def demand(body: v2.Prices) -> v2.Demand:
        """The MW of the cheapest travel and charging (12) at these prices."""
        service.require_periods(body)
        return await service.solves.run(lambda: operator.demand(body))

    @service.v1.post("/demand", name="demand")
    async def hour_demand(body: v1.Prices) -> v1.Demand:
        """The charging demand of the system optimum (12) at these prices."""
        return converted(await demand(converted(body, v2.Prices)), v1.Demand)

    @service.owner.get("/runs/{run}", response_model=RoadResult)
    async def owner_result(run: RunId, selfish: bool = False) -> Response:
        """A run's flows, tolls and fees; with `selfish`, the drivers' equilibrium without tolls."""
        return await service.result(run, lambda session: session.result(selfish))

    return service.build()
