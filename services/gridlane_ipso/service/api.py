"""The grid operator's HTTP service."""

from fastapi import FastAPI, Response

from gridlane_ipso.results import GridResult, ReserveMethod, ReserveResult
from gridlane_ipso.service.operator import GridOperator, GridSession
from gridlane_shared.service.app import RunId, Service, Side
from gridlane_shared.service.limits import Limits
from gridlane_shared.service.problems import Refusal
from gridlane_shared.tokens import Tokens
from gridlane_shared.wire.v1 import IPSO_CALLS, Demand, Prices, ReserveNeed, ReserveTotal


def create_app(operator: GridOperator, tokens: Tokens, limits: Limits) -> FastAPI:
    """The ASGI application that serves a grid operator."""
    side = Side("Gridlane grid operator (IPSO)", operator.points, IPSO_CALLS, operator.open_session, _page)
    service = Service(side, tokens, limits)

    @service.peer.post("/prices")
    async def prices(body: Demand) -> Prices:
        """The prices (17) of the dispatch for this demand. One that cannot be served gets its shortfall."""
        quote = await service.solves.run(lambda: operator.prices(body))
        if quote.status == "infeasible":
            detail = (
                f"This demand is infeasible: the grid falls {quote.shortfall_mw:.6g} MW short of serving it."
            )
            raise Refusal(422, detail, shortfall_mw=quote.shortfall_mw)
        return Prices(prices=quote.prices)

    @service.owner.post("/reserves")
    async def owner_reserves(
        body: ReserveNeed, method: ReserveMethod = operator.reserve_method
    ) -> ReserveResult:
        """The reserves that cover these violations, by bus."""
        return await service.solves.run(
            lambda: operator.reserves(body.imbalance_mw, body.overload_mw, method)
        )

    @service.peer.post("/reserves")
    async def reserves(body: ReserveNeed, method: ReserveMethod = operator.reserve_method) -> ReserveTotal:
        """The total of the reserves that cover these violations."""
        result = await owner_reserves(body, method)
        return ReserveTotal(total_mw=result.total_mw, cost=result.cost)

    @service.owner.get("/runs/{run}", response_model=GridResult)
    async def owner_result(run: RunId) -> Response:
        """A run's dispatch, prices, line flows and reserves."""
        return await service.result(run, lambda session: session.result())

    return service.build()


def _page(session: GridSession | None) -> str:
    from gridlane_ipso.view import page

    return page(session.result() if session else None)
