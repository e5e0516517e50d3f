"""Starts a scenario's services as child processes on free loopback ports, and always stops them.

This module loads quickly, so that the children can load while this process does.
"""

import copy
import logging
import os
import secrets
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import psutil

from gridlane_shared.errors import InputError, OperatorError, Problem
from gridlane_shared.kinds import KINDS, Kind

if TYPE_CHECKING:
    from pydantic import BaseModel

    from gridlane_coordinator.settings import Endpoint

STOP_SECONDS = 1.0
STALL_SECONDS = 60.0
"""A child may load for as long as it needs. It hangs if it does next to no work for this long."""
LEAST_WORK = 0.005
"""That is, if it uses less than this share of one core."""
PATIENCE_SECONDS = 5.0
"""Nobody restarts a child that died, so there is little to wait for. One that lives is never given up on."""
SERVE_OPTIONS = ("--port=0", "--max-solve-seconds=1e9", "--max-idle-seconds=1e9")
SERVE = (sys.executable, "-P", "-m", "gridlane", "serve")
ERROR_PREFIX = "Error: "

ResultT = TypeVar("ResultT", bound="BaseModel")
log = logging.getLogger(__name__)


class Service:
    """One ``gridlane serve`` process, with tokens of its own. It also ends if this process is killed."""

    def __init__(self, name: str, arguments: Sequence[str], label: str = "") -> None:
        self.name = name
        self._label = f"{label}: " if label else ""
        self.errors: list[str] = []
        """What it has printed from its first error on."""
        self._urls: list[str] = []
        """One for each file, in the order in which it names them: each ``--also``, and then its own."""
        self._files, self._place = 1 + arguments.count("--also"), -1
        self._peer_token, self._owner_token = secrets.token_urlsafe(), secrets.token_urlsafe()
        inherited = {key: value for key, value in os.environ.items() if not _is_token(key)}
        self._process = subprocess.Popen(
            [*SERVE, *arguments, *SERVE_OPTIONS, f"--exit-with-process={os.getpid()}"],
            stdin=subprocess.DEVNULL,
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
            **_own_group(),
        )
        self._relay = threading.Thread(target=self._relay_messages, daemon=True)
        self._greeter = threading.Thread(target=self._read_address, daemon=True)
        self._relay.start()
        self._greeter.start()

    @property
    def endpoint(self) -> "Endpoint":
        """Where the coordinator finds it."""
        from gridlane_coordinator.settings import Endpoint
        from gridlane_coordinator.transport.connection import NO_LIMIT_SECONDS

        return Endpoint(
            self._urls[self._place], self._peer_token, timeout=NO_LIMIT_SECONDS, patience=PATIENCE_SECONDS
        )

    def serving(self, place: int) -> "Service":
        """The same process, as the service of its file in this place."""
        view = copy.copy(self)
        view._place = place - 1
        return view

    def wait_until_ready(self) -> None:
        """Return once it accepts requests, or raise the error with which it ended."""
        since, worked = time.monotonic(), self._cpu_seconds()
        while self._greeter.is_alive():
            self._greeter.join(0.2)
            if time.monotonic() > since + STALL_SECONDS:
                before, since, worked = worked, time.monotonic(), self._cpu_seconds()
                if worked - before < LEAST_WORK * STALL_SECONDS and self._greeter.is_alive():
                    cause = f"hangs at its start: it has done no work for {STALL_SECONDS:g} s"
                    raise OperatorError(self.name, f"{cause}. Check that its files can be opened")
        if len(self._urls) == self._files:
            return
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(STALL_SECONDS)
        self.stop()
        status = self._process.returncode
        message = "\n".join(self.errors).removeprefix(ERROR_PREFIX)
        if status == InputError.exit_status and message:
            raise InputError(Problem(message))
        raise OperatorError(self.name, f"ended with status {status} before it was ready. {message}".strip())

    def own_result(self, run: str, kind: type[ResultT], query: str = "") -> ResultT | None:
        """Its full result of a run, as its owner sees it; nothing if the run never got one."""
        from gridlane_coordinator.transport.connection import Connection

        endpoint = replace(self.endpoint, token=self._owner_token)
        with Connection(self.name, endpoint, largest_reply_bytes=sys.maxsize) as connection:
            reply = connection.request("GET", f"/owner/runs/{run}{query}")
        if reply.status == 404:
            return None
        if reply.status != 200:
            raise OperatorError(self.name, f"refused its owner the result with HTTP {reply.status}")
        return kind.model_validate_json(reply.content)

    def stop(self) -> None:
        """End the process at once. It has nothing to save, and a solver might keep it from a signal."""
        self._process.kill()
        self._process.wait()
        for reader, stream in ((self._greeter, self._process.stdout), (self._relay, self._process.stderr)):
            reader.join(STOP_SECONDS)
            if stream is not None and not reader.is_alive():
                stream.close()

    def _cpu_seconds(self) -> float:
        """With its children's: on Windows, an environment's python.exe only starts the real one."""
        with suppress(psutil.Error):
            process = psutil.Process(self._process.pid)
            return float(
                sum(sum(one.cpu_times()[:4]) for one in (process, *process.children(recursive=True)))
            )
        return 0.0

    def _read_address(self) -> None:
        assert self._process.stdout is not None
        for line in self._process.stdout:
            if " is listening on " in line:
                self._urls.append(line.split()[-1])
            if len(self._urls) == self._files:
                return

    def _relay_messages(self) -> None:
        assert self._process.stderr is not None
        for line in self._process.stderr:
            if self.errors or line.startswith(ERROR_PREFIX):
                self.errors.append(line.rstrip())
            else:
                log.warning("%s%s", self._label, line.rstrip())


@dataclass(frozen=True)
class Operators:
    """A scenario's services by kind and name. They may still be loading."""

    folder: Path
    services: Mapping[Kind, Mapping[str, Service]]

    def __iter__(self) -> Iterator[Service]:
        return (service for own in reversed([*self.services.values()]) for service in own.values())

    def endpoints(self) -> dict[Kind, dict[str, "Endpoint"]]:
        """Where they are, once all accept requests."""
        for service in self:
            service.wait_until_ready()
        return {
            kind: {name: one.endpoint for name, one in own.items()} for kind, own in self.services.items()
        }


@contextmanager
def launch(
    folders: Sequence[Path], options: Mapping[Kind, Sequence[str]] | None = None
) -> Iterator[dict[Path, Operators]]:
    """Start each operator with only its own files, one from each scenario, and its kind's options."""
    services: dict[Path, dict[Kind, dict[str, Service]]] = {}
    files: dict[tuple[Kind, str], dict[Path, str]] = {}
    for folder in folders:
        if not folder.is_dir():
            mend = "Name the folder that holds roads.toml and grid.toml; `gridlane init` makes one"
            raise InputError(Problem("this is not a folder", mend, str(folder)))
        services[folder] = {kind: {} for kind in KINDS.values()}
        for kind in KINDS.values():
            for name, file in kind.files(folder).items():
                files.setdefault((kind, name), {})[folder] = _argument(file)
    with ExitStack() as stack:
        for (kind, name), own in files.items():
            first, *others = own.values()
            also = [word for file in others for word in ("--also", file)]
            service = Service(
                kind.title(name), [kind.name, first, *also, *(options or {}).get(kind, ())], name
            )
            stack.callback(service.stop)
            for place, folder in enumerate(own):
                services[folder][kind][name] = service.serving(place)
        yield {folder: Operators(folder, own) for folder, own in services.items()}


def _own_group() -> dict[str, Any]:
    """Ctrl-C then reaches this process alone, which stops its children."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def _argument(path: Path) -> str:
    """A path that cannot be taken for an option."""
    return str(path.absolute() if str(path).startswith("-") else path)


def _is_token(variable: str) -> bool:
    return variable.startswith("GRIDLANE_") and "_TOKEN" in variable
