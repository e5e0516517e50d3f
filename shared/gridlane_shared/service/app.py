"""The routes that all operators have, built from a description of one."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, replace
from pkgutil import resolve_name
from typing import Annotated, Any, Generic, Literal

from fastapi import APIRouter, Depends, FastAPI, Path, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.routing import APIRoute
from fastapi.security import HTTPBearer
from fastapi_offline import FastAPIOffline

from gridlane_shared import __version__
from gridlane_shared.horizon import HOUR, Horizon
from gridlane_shared.records import Record
from gridlane_shared.service.access import OWNER_PREFIX, PEER_PREFIXES
from gridlane_shared.service.gate import GATE_STATUSES, Gate
from gridlane_shared.service.limits import Limits
from gridlane_shared.service.problems import Refusal, answer_with_problems, declare
from gridlane_shared.service.runs import Runs, RunSummary, SessionT
from gridlane_shared.service.solves import Solves
from gridlane_shared.tokens import Tokens
from gridlane_shared.wire import RUN_ID_PATTERN, Call, Message, Points, RunOpened, v2

RunId = Annotated[str, Path(pattern=RUN_ID_PATTERN, description="Chosen by the coordinator.")]


class Health(Message):
    """A service that is up."""

    status: Literal["ok"]


class RunList(Record):
    """The runs that a service holds, the one used last first."""

    runs: list[RunSummary]


@dataclass(frozen=True)
class Side(Generic[SessionT]):
    """What sets one operator's service apart."""

    title: str
    points: Sequence[str]
    calls: Sequence[Call[Any, Any]]
    hour_calls: Sequence[Call[Any, Any]]
    """The calls as ``/v1`` serves them. Without any, the service has no ``/v1``."""
    open_session: Callable[[], SessionT]
    page: Callable[[SessionT | None], str]
    """The owner's page for a run's session, or for none."""
    horizon: Horizon = HOUR
    strictly_convex: bool | None = None
    outline: v2.Outline | None = None
    """The reply of ``/v2/points``, if it says more than the fields above."""
    map_page: Callable[[SessionT | None], str] | None = None
    """Like `page`, for the map that the owner can explore."""


def drawn_by(view: str) -> Callable[[Any], str]:
    """A page of a session's result, by a ``module:function`` that is loaded only once an owner asks."""
    return lambda session: resolve_name(view)(session.result() if session else None)


class Service(Generic[SessionT]):
    """One operator's service. The operator adds its routes to `v1`, `v2` and `owner`, then calls `build`."""

    def __init__(self, side: Side[SessionT], tokens: Tokens, limits: Limits) -> None:
        if limits.max_body_bytes == Limits.max_body_bytes:
            needed = v2.largest_bytes([*side.points, *getattr(side.outline, "buys", ())], side.horizon)
            limits = replace(limits, max_body_bytes=max(limits.max_body_bytes, needed))
        self._side = side
        self._tokens = tokens
        self._limits = limits
        self.solves = Solves(limits)
        self.runs = Runs(side.open_session, self.solves, limits)
        self.v1, self.v2 = (
            _router(prefix, "peer", needs_token=bool(tokens.peer)) for prefix in PEER_PREFIXES
        )
        self.v1.dependencies.append(Depends(self._require_hour))
        self.owner = _router(OWNER_PREFIX, "owner", 403, 404, needs_token=True)

    def build(self) -> FastAPI:
        """The ASGI application."""
        app = FastAPIOffline(
            title=self._side.title,
            version=__version__,
            redoc_url=None,
            static_url="/docs/static",
            swagger_ui_parameters={"validatorUrl": None},
            redirect_slashes=False,
            generate_unique_id_function=_operation_id,
        )
        app.get("/health", tags=["open"])(health)
        app.get("/", include_in_schema=False)(_to_docs)
        self._add_point_routes()
        self._add_run_routes(self.v1, self._side.hour_calls)
        self._add_run_routes(self.v2, self._side.calls)
        self._add_owner_routes()
        # `include_router` would build each route again, on the first request and unsafely for threads.
        for router in [self.v1] * bool(self._side.hour_calls) + [self.v2, self.owner]:
            app.router.routes += router.routes
        app.add_middleware(Gate, tokens=self._tokens, limits=self._limits)
        answer_with_problems(app)
        return app

    async def result(self, run: str, read: Callable[[SessionT], Record | None]) -> Response:
        """A run's full result as JSON. It may be large, so it is written on the solve's thread."""

        def as_json(session: SessionT) -> str | None:
            result = read(session)
            return None if result is None else result.model_dump_json()

        text = await self.runs.inspect(run, as_json)
        if text is None:
            raise Refusal(404, "This run has no result yet.")
        return Response(text, media_type="application/json")

    async def _page(self, run: str, draw: Callable[[SessionT | None], str]) -> str:
        """A page about a run; without an id, about the one used last."""
        answered = (summary.run for summary in self.runs.summaries() if summary.round is not None)
        run = run or next(answered, "")
        if run and (page := await self.runs.inspect(run, draw)):
            return page
        return await self.solves.run(lambda: draw(None))

    def require_periods(self, body: Message) -> None:
        """Refuse a request whose lists do not have one value for each period."""
        if fault := v2.wrong_length(body, self._side.horizon):
            raise Refusal(422, f"{fault}. Give one for each period.")

    async def _require_hour(self) -> None:
        if self._side.horizon.stated:
            detail = f"This operator covers {self._side.horizon}, and /v1 carries only a single hour."
            raise Refusal(422, f"{detail} Upgrade Gridlane at the coordinator, or use the routes under /v2.")

    def _add_point_routes(self) -> None:
        side = self._side
        own = side.outline or v2.Outline.of(side.points, side.horizon, side.strictly_convex)

        @self.v1.get("/points")
        async def points() -> Points:
            """The names of the delivery points."""
            return Points(points=list(side.points))

        @self.v2.get("/points", response_model=type(own))
        async def outline() -> v2.Outline:
            """The names of the delivery points, and the periods that every list covers."""
            return own

    def _add_run_routes(self, router: APIRouter, calls: Sequence[Call[Any, Any]]) -> None:
        @router.put("/runs/{run}", responses=declare(404))
        async def open_run(run: RunId) -> RunOpened:
            """Open a run. Opening it again changes nothing."""
            self.runs.open(run)
            return RunOpened(run=run)

        @router.delete("/runs/{run}", status_code=204, responses=declare(404))
        async def close_run(run: RunId) -> None:
            """Close a run, if it is open."""
            self.runs.close(run)

        for call in calls:
            router.put(
                f"/runs/{{run}}/rounds/{{round}}/{call.name}",
                name=f"round_{call.name.replace('-', '_')}",
                summary=call.summary,
                response_model=call.reply,
                responses=declare(404, 409),
            )(self._endpoint(call))

    def _endpoint(self, call: Call[Any, Any]) -> Callable[..., Awaitable[Response]]:
        async def endpoint(
            run: RunId,
            round: Annotated[int, Path(ge=0, le=self._limits.max_rounds)],
            body: Message,
            request: Request,
        ) -> Response:
            """Safe to repeat: the same call in the same round gives the same reply."""
            self.require_periods(body)
            reply = await self.runs.answer(run, round, call, body)
            if isinstance(reply, Refusal):
                return reply.response()
            return Response(
                reply, headers={"Content-Location": request.url.path}, media_type="application/json"
            )

        endpoint.__annotations__["body"] = call.request
        return endpoint

    def _add_owner_routes(self) -> None:
        @self.owner.get("", response_class=HTMLResponse)
        @self.owner.get("/", response_class=HTMLResponse, include_in_schema=False)
        async def owner_page(run: str = "") -> str:
            """The operator's own view of a run; by default, of the one used last."""
            return await self._page(run, self._side.page)

        if draw_map := self._side.map_page:

            @self.owner.get("/explore.html", response_class=HTMLResponse)
            async def owner_map(run: str = "") -> str:
                """A map of a run's network, to pan and zoom; by default, of the run used last."""
                return await self._page(run, draw_map)

        @self.owner.get("/runs")
        async def owner_runs() -> RunList:
            """The open runs and the last few closed ones."""
            return RunList(runs=self.runs.summaries())


async def health() -> Health:
    """Whether the service is up. It answers during solves."""
    return Health(status="ok")


async def _to_docs() -> RedirectResponse:
    return RedirectResponse("docs")


def _operation_id(route: APIRoute) -> str:
    return route.name + "_v2" * route.path.startswith("/v2")


def _router(prefix: str, role: str, *statuses: int, needs_token: bool) -> APIRouter:
    """Routes for one role. The `Gate` enforces the token; the dependency only declares it in the schema."""
    scheme = HTTPBearer(scheme_name=role, description=f"The {role} token", auto_error=False)
    return APIRouter(
        prefix=prefix,
        tags=[role],
        dependencies=[Depends(scheme)] if needs_token else [],
        responses=declare(*GATE_STATUSES, 422, 429, 500, *statuses),
        generate_unique_id_function=_operation_id,
    )
