"""Starts the two services as child processes on free loopback ports, and always stops them."""

import logging
import os
import secrets
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel

from gridlane_coordinator.operators import IPSO, ITSO
from gridlane_coordinator.settings import Endpoint
from gridlane_coordinator.transport.connection import Connection
from gridlane_shared.errors import InputError, OperatorError, Problem

STOP_SECONDS = 3.0
SOLVE_SECONDS = 86_400
"""A person who starts both sides can stop them too, so a solve may take all day."""
PATIENCE_SECONDS = 15.0
"""Nobody restarts a child that died, so there is little to wait for."""
SERVE_OPTIONS = (
    "--port=0",
    "--exit-with-stdin",
    f"--max-solve-seconds={SOLVE_SECONDS}",
    f"--max-idle-seconds={SOLVE_SECONDS}",
)
ERROR_PREFIX = "Error: "

ResultT = TypeVar("ResultT", bound=BaseModel)
log = logging.getLogger(__name__)


class Service:
    """One ``gridlane serve`` process, with tokens of its own. It also ends if this process is killed."""

    def __init__(self, name: str, arguments: Sequence[str]) -> None:
        self.name = name
        self.errors: list[str] = []
        """What it has printed from its first error on."""
        self._url = ""
        self._peer_token, self._owner_token = secrets.token_urlsafe(), secrets.token_urlsafe()
        inherited = {key: value for key, value in os.environ.items() if not _is_token(key)}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "gridlane", "serve", *arguments, *SERVE_OPTIONS],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            env=inherited
            | {
                "GRIDLANE_PEER_TOKEN": self._peer_token,
                "GRIDLANE_OWNER_TOKEN": self._owner_token,
                "PYTHONIOENCODING": "utf-8",
                "NO_COLOR": "1",
            },
            start_new_session=True,  # Ctrl-C reaches this process alone, which then stops its children
        )
        self._relay = threading.Thread(target=self._relay_messages, daemon=True)
        self._relay.start()

    @property
    def endpoint(self) -> Endpoint:
        """Where the coordinator finds it."""
        return Endpoint(self._url, self._peer_token, timeout=SOLVE_SECONDS, patience=PATIENCE_SECONDS)

    def wait_until_ready(self) -> None:
        """Return once it accepts requests, or raise the error with which it ended."""
        assert self._process.stdout is not None
        if line := self._process.stdout.readline():
            self._url = line.split()[-1]
            return
        status = self._process.wait()
        self._relay.join()
        message = "\n".join(self.errors).removeprefix(ERROR_PREFIX)
        if status == InputError.exit_status and message:
            raise InputError(Problem(message))
        raise OperatorError(self.name, f"ended with status {status} before it was ready. {message}".strip())

    def own_result(self, run: str, kind: type[ResultT], query: str = "") -> ResultT | None:
        """Its full result of a run, as its owner sees it; nothing if the run never got one."""
        endpoint = Endpoint(self._url, self._owner_token, timeout=SOLVE_SECONDS, patience=PATIENCE_SECONDS)
        with Connection(self.name, endpoint, largest_reply_bytes=sys.maxsize) as connection:
            reply = connection.request("GET", f"/owner/runs/{run}{query}")
        if reply.status == 404:
            return None
        if reply.status != 200:
            raise OperatorError(self.name, f"refused its owner the result with HTTP {reply.status}")
        return kind.model_validate_json(reply.content)

    def stop(self) -> None:
        """End the process, by force if need be."""
        self._process.terminate()
        try:
            self._process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._relay.join(STOP_SECONDS)
        for stream in (self._process.stdin, self._process.stdout, self._process.stderr):
            assert stream is not None
            stream.close()

    def _relay_messages(self) -> None:
        assert self._process.stderr is not None
        for line in self._process.stderr:
            if self.errors or line.startswith(ERROR_PREFIX):
                self.errors.append(line.rstrip())
            else:
                log.warning("%s", line.rstrip())


@contextmanager
def launch(
    folder: Path, itso_options: Sequence[str] = (), ipso_options: Sequence[str] = ()
) -> Iterator[tuple[Service, Service]]:
    """Both operators of a scenario, ready for requests. Each is given its own file alone."""
    if not folder.is_dir():
        mend = "Name the folder that holds roads.toml and grid.toml; `gridlane init` makes one"
        raise InputError(Problem("this is not a folder", mend, str(folder)))
    with ExitStack() as stack:
        itso = Service(ITSO, ["itso", _argument(folder / "roads.toml"), *itso_options])
        stack.callback(itso.stop)
        ipso = Service(IPSO, ["ipso", _argument(folder / "grid.toml"), *ipso_options])
        stack.callback(ipso.stop)
        ipso.wait_until_ready()
        itso.wait_until_ready()
        yield itso, ipso


def _argument(path: Path) -> str:
    """A path that cannot be taken for an option."""
    return str(path.absolute() if str(path).startswith("-") else path)


def _is_token(variable: str) -> bool:
    return variable.startswith("GRIDLANE_") and "_TOKEN" in variable
