"""Operators with closed-form answers, and a plain HTTP server for them that can be made to misbehave."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np

from gridlane_shared.horizon import HOUR
from gridlane_shared.wire import v1
from gridlane_shared.wire.versions import converted, twin

POINTS = ("North", "South")


def vector(by_point):
    return np.array([by_point[name] for name in POINTS])


def named(values):
    return dict(zip(POINTS, map(float, values), strict=True))


class Toy:
    """It covers an hour, and its methods take the messages of ``/v1``."""

    points, horizon, strictly_convex = POINTS, HOUR, True

    def ask(self, call, round_id, request):
        old = twin(call)
        return converted(old.answer(self, converted(request, old.request)), call.reply)


class ToyRoads(Toy):
    """Draws `total` MW. Putting x of it at North costs ``slope / 2 * (x - liked)^2``."""

    name, calls = "roads", v1.ITSO_CALLS

    def __init__(self, total=100.0, liked=70.0, slope=0.5):
        self.total, self.liked, self.slope = total, liked, slope

    def cost(self, x, prices):
        return self.slope / 2 * (x - self.liked) ** 2 + prices @ [x, self.total - x]

    def best(self, prices, target=(0, 0), rho=(0, 0)):
        pull = prices[1] - prices[0] + rho[0] * target[0] + rho[1] * (self.total - target[1])
        return np.clip((self.slope * self.liked + pull) / (self.slope + sum(rho)), 0, self.total)

    def move(self, x):
        self.x = x
        return v1.Demand(demand_mw=named([x, self.total - x]))

    def demand(self, offer):
        return self.move(self.best(vector(offer.prices)))

    def admm_step(self, step):
        return self.move(self.best(vector(step.prices), vector(step.target_mw), vector(step.rho)))

    def least_demand(self, weights):
        lowest = self.total * np.eye(2)[np.argmin(vector(weights.prices))]
        return v1.LeastDemand(status="optimal", demand_mw=named(lowest))

    def regret(self, offer):
        prices = vector(offer.prices)
        return v1.Regret(regret=max(0.0, self.cost(self.x, prices) - self.cost(self.best(prices), prices)))


class ToyGrid(Toy):
    """Each point has a plant of its own with the marginal cost ``base + slope * MW``, up to `most` MW."""

    name, calls = "grid", v1.IPSO_CALLS

    def __init__(self, base=(30.0, 25.0), slope=1.0, most=(200.0, 200.0)):
        self.base, self.slope, self.most = np.array(base), slope, np.array(most)

    def net_cost(self, mw, prices):
        return (self.base - prices) @ mw + self.slope / 2 * mw @ mw

    def best(self, prices):
        return np.clip((prices - self.base) / self.slope, 0, self.most)

    def shortfall(self, demand):
        excess = np.maximum(vector(demand.demand_mw) - self.most, 0)
        return v1.Shortfall(status="optimal", shortfall_mw=excess.sum(), prices=named(excess > 0))

    def dispatch(self, demand):
        if missing := self.shortfall(demand).shortfall_mw:
            return v1.Quote(status="infeasible", shortfall_mw=missing, prices={})
        prices = named(self.base + self.slope * vector(demand.demand_mw))
        return v1.Quote(status="optimal", shortfall_mw=0.0, prices=prices)

    def admm_step(self, step):
        prices, target, rho = vector(step.prices), vector(step.target_mw), vector(step.rho)
        mw = np.minimum((prices + rho * target - self.base) / (self.slope + rho), self.most)
        return v1.Supply(supply_mw=named(mw), prices=named(prices + rho * (target - mw)))

    def dual_start(self, start):
        self.step, self.prices = start.rho or 0.1, self.base
        return v1.Prices(prices=named(self.prices))

    def dual_step(self, demand):
        excess = vector(demand.demand_mw) - self.best(self.prices)
        self.prices = self.prices + self.step * excess
        return v1.DualStep(prices=named(self.prices), imbalance_mw=abs(excess).max(), overload_mw=0.0)

    def reserves_observed(self, _):
        return v1.ReservePlan(bound_mw=10.0, total_mw=20.0, cost=100.0)

    def regret(self, outcome):
        prices, mw = vector(outcome.prices), np.minimum(vector(outcome.demand_mw), self.most)
        lost = self.net_cost(mw, prices) - self.net_cost(self.best(prices), prices)
        return v1.GridRegret(regret=max(0.0, lost), shortfall_mw=self.shortfall(outcome).shortfall_mw)


class ToyServer(ThreadingHTTPServer):
    """`meddle(server, path, reply)` may return other text, a status, or ``DROP`` for each round's reply."""

    DROP = object()

    def __init__(self, toy, meddle):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.toy, self.meddle = toy, meddle
        self.replies, self.requests = None, []
        self.url = f"http://127.0.0.1:{self.server_port}"

    def answer(self, method, path, body):
        self.requests.append((method, path))
        if path.startswith("/v2"):
            return 404
        if method == "GET":
            return {"points": self.toy.points}
        if "/rounds/" not in path:
            self.replies = (self.replies or {}) if method == "PUT" else None
            return {"run": path.split("/")[-1]}
        if self.replies is None:
            return 404
        if path not in self.replies:
            call = next(call for call in self.toy.calls if path.endswith(f"/{call.name}"))
            self.replies[path] = call.answer(self.toy, call.request.model_validate_json(body))
        reply = self.replies[path].model_dump()
        return self.meddle(self, path, reply) or reply


class _Handler(BaseHTTPRequestHandler):
    def respond(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        reply = self.server.answer(self.command, self.path, body)
        if reply is not ToyServer.DROP:
            status, reply = (reply, {"detail": "No."}) if isinstance(reply, int) else (200, reply)
            self.send_response(status)
            self.end_headers()
            self.wfile.write((reply if isinstance(reply, str) else json.dumps(reply)).encode())

    do_GET = do_PUT = do_DELETE = respond

    def log_message(self, *_):
        pass


@contextmanager
def serving(toy, meddle=lambda server, path, reply: None):
    with ToyServer(toy, meddle) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()
