"""The grid operator's HTTP service."""

from fastapi import FastAPI, Response

from gridlane_ipso.results import GridResult, ReserveMethod, ReserveResult
from gridlane_ipso.service.operator import GridOperator
from gridlane_shared.horizon import Horizon
from gridlane_shared.service.app import RunId, Service, Side, drawn_by
from gridlane_shared.service.limits import Limits
from gridlane_shared.service.problems import Refusal
from gridlane_shared.tokens import Tokens
from gridlane_shared.wire import v1, v2
from gridlane_shared.wire.v1 import ReserveNeed, ReserveTotal
from gridlane_shared.wire.versions import HourCall, converted


def create_app(operator: GridOperator, tokens: Tokens, limits: Limits) -> FastAPI:
    """The ASGI application that serves a grid operator."""
    side = Side(
        "Gridlane grid operator (IPSO)",
        operator.points,
        v2.IPSO_CALLS,
        [HourCall.of(call) for call in v2.IPSO_CALLS],
        operator.open_session,
        drawn_by("gridlane_ipso.view:page"),
        operator.model.horizon,
        operator.strictly_convex,
        map_page=drawn_by("gridlane_ipso.view.explore:page"),
    )
    service = Service(side, tokens, limits)

    @service.v2.post("/prices")
    async def prices(body: v2.Demand) -> v2.Prices:
        """The prices (17) of the dispatch for this demand. One that cannot be served gets its shortfall."""
        service.require_periods(body)
        quote = await service.solves.run(lambda: operator.prices(body))
        if quote.status == "infeasible":
            raise _infeasible(quote.shortfall_mw, side.horizon)
        return v2.Prices(prices=quote.prices)

    @service.v1.post("/prices", name="prices")
    async def hour_prices(body: v1.Demand) -> v1.Prices:
        """The prices (17) of the dispatch for this demand. One that cannot be served gets its shortfall."""
        return converted(await prices(converted(body, v2.Demand)), v1.Prices)

    @service.owner.post("/reserves")
    async def owner_reserves(
        body: ReserveNeed, method: ReserveMethod = operator.reserve_method
    ) -> ReserveResult:
        """The reserves that cover these violations, by bus."""
        return await service.solves.run(
            lambda: operator.reserves(body.imbalance_mw, body.overload_mw, method)
        )

    @service.v1.post("/reserves")
    async def reserves(body: ReserveNeed, method: ReserveMethod = operator.reserve_method) -> ReserveTotal:
        """The total of the reserves that cover these violations."""
        result = await owner_reserves(body, method)
        return ReserveTotal(total_mw=result.total_mw, cost=result.cost)

    @service.owner.get("/runs/{run}", response_model=GridResult)
    async def owner_result(run: RunId) -> Response:
        """A run's dispatch, prices, line flows and reserves."""
        return await service.result(run, lambda session: session.result())

    return service.build()


def _infeasible(shortfall_mw: list[float], horizon: Horizon) -> Refusal:
    worst_mw = max(shortfall_mw)
    detail = f"This demand is infeasible: the grid falls {worst_mw:.6g} MW short of serving it"
    if horizon.stated:
        total_mwh = sum(shortfall_mw) * horizon.period_hours
        detail += f" at {horizon.labels[shortfall_mw.index(worst_mw)]}, and {total_mwh:.6g} MWh in all"
    return Refusal(422, f"{detail}.", shortfall_mw=worst_mw)
