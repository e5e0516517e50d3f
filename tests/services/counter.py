"""A service whose solves only count themselves, and stall or fail on request. It tests the plumbing alone."""

import json
import sys
import time
from pathlib import Path

from gridlane_shared.deadline import check_deadline
from gridlane_shared.errors import InputError, Problem, RequestError, SolverError
from gridlane_shared.records import Record
from gridlane_shared.service.app import RunId, Service, Side
from gridlane_shared.service.limits import Limits
from gridlane_shared.service.server import Listener, exit_when_told, exit_with_stdin
from gridlane_shared.tokens import Tokens
from gridlane_shared.wire import Call, Message

SECRET = "substation-Quokka"
FAILURES = {
    "request": lambda: RequestError(Problem("that was asked wrongly")),
    "input": lambda: InputError(Problem(SECRET)),
    "solver": lambda: SolverError(SECRET),
    "bug": lambda: KeyError(SECRET),
}


class Order(Message):
    values: dict[str, float] | None = None
    fail: str = ""
    hold: str = ""
    """A file that the solve creates. It lasts until the file is removed."""
    heed_deadline: bool = True


class Count(Message):
    count: int


class Total(Record):
    count: int


class Session:
    def __init__(self):
        self.count = 0

    def add(self, order):
        if order.fail:
            raise FAILURES[order.fail]()
        self.count += 1
        if order.hold:
            Path(order.hold).touch()
            while Path(order.hold).exists():
                if order.heed_deadline:
                    check_deadline()
                time.sleep(0.01)
        return Count(count=self.count)

    add_too = add


def main(limits, _, port):
    exit_when_told()
    exit_with_stdin()
    calls = [Call(name, Order, Count, "Count") for name in ("add", "add-too")]
    side = Side(
        "Counter", ["A"], calls, calls, Session, lambda session: f"<p>{session and session.count}</p>"
    )
    tokens = Tokens.from_environment()
    service = Service(side, tokens, Limits(**json.loads(limits)))

    @service.v1.post("/add")
    async def add(body: Order) -> Count:
        return await service.solves.run(lambda: Session().add(body))

    @service.owner.get("/runs/{run}")
    async def result(run: RunId):
        return await service.result(run, lambda session: Total(count=session.count))

    Listener("127.0.0.1", int(port), tokens).serve(service.build(), "counter")


if __name__ == "__main__":
    main(*sys.argv[1:])
