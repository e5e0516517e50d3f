"""Services and coordinators as real processes on loopback."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager

import httpx

from tests import warm
from tests.support import CORRIDOR, GRIDLANE, ROOT, WARM, starter

PEER = "peer-token-5c1d09"
OWNER = "owner-token-e77b42"
TOKENS = {"GRIDLANE_PEER_TOKEN": PEER, "GRIDLANE_OWNER_TOKEN": OWNER}
FILES = {"itso": "roads.toml", "ipso": "grid.toml", "dso": "feeders.toml"}
TOWNS = ("Davis", "Winters", "Fairfield", "Fremont", "Mountain View")


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def wait_for(condition, seconds=120):
    """The condition's first true value. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value


def problem(response, status):
    """The detail of a reply that must be an RFC 9457 document with this status."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    document = response.json()
    assert document["status"] == status
    assert document["type"] and document["title"] and document["detail"]
    return document["detail"]


class Server:
    """A service process, with a client for each of its tokens."""

    def __init__(self, command, folder, env):
        self._command, self._env, self._log = list(map(str, command)), env, folder / "stderr.txt"
        self._start(0)
        self.peer, self.owner, self.stranger = (
            httpx.Client(base_url=self.url, headers=headers, timeout=120, trust_env=False, verify=False)
            for headers in (bearer(PEER), bearer(OWNER), {})
        )

    @property
    def log(self):
        return self._log.read_text(encoding="utf-8")

    def kill(self):
        if self.process.stdout.closed:
            return
        self.process.kill()
        self.process.wait()
        self.process.stdout.read()  # a fork holds the pipe, and its port, until it has ended too
        self.process.stdin.close()
        self.process.stdout.close()

    def restart(self):
        """Start again on the same port, with nothing in memory."""
        self._start(httpx.URL(self.url).port)

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self.kill()
        for client in (self.peer, self.owner, self.stranger):
            client.close()

    def _start(self, port):
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(
                [*self._command, "--port", str(port)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env={**os.environ, **self._env},
                cwd=ROOT,
                encoding="utf-8",
            )
        line = self.process.stdout.readline()
        assert line, self.log
        self.url = line.split()[-1]


class Servers:
    """Starts services, each with a folder for its log."""

    def __init__(self, tmp_path_factory):
        self._folders = tmp_path_factory

    def operator(self, side, *options, scenario=CORRIDOR, file=None, env=TOKENS, fresh=False):
        """With `fresh` it is a new Python, whose signals and memory are its own."""
        start = GRIDLANE if fresh else starter(env)
        command = [*start, "serve", side, file or scenario / FILES[side], "--exit-with-stdin", *options]
        return Server(command, self._folders.mktemp(side), env)

    def counter(self, env=TOKENS, fresh=False, **limits):
        module = "tests.services.counter"
        command = [*((sys.executable, "-m", module) if fresh else warm.Command(module)), json.dumps(limits)]
        return Server(command, self._folders.mktemp("counter"), env)


@contextmanager
def coordinator(itso, ipso, *options, env=None):
    """A running ``gridlane coordinate`` for two things that have a `url`."""
    command = [*WARM, "coordinate", "--itso", itso.url, "--ipso", ipso.url, "--json", *map(str, options)]
    env = {**os.environ, "GRIDLANE_ITSO_TOKEN": PEER, "GRIDLANE_IPSO_TOKEN": PEER, **(env or {})}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=env, encoding="utf-8", **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def finish(process, status=0):
    """A coordinator's JSON result or, if it ended on an error, its message."""
    out, err = process.communicate(timeout=600)
    assert "Traceback" not in err, err
    assert process.returncode == status, out + err
    return json.loads(out) if status in (0, 3) else err


def coordinate(itso, ipso, *options, status=0):
    with coordinator(itso, ipso, *options) as process:
        return finish(process, status)


def latest_result(server):
    """The owner's result of the run that was used last."""
    run = server.owner.get("/owner/runs").raise_for_status().json()["runs"][0]["run"]
    return server.owner.get(f"/owner/runs/{run}").raise_for_status().json()


def total_cost(itso, ipso):
    return latest_result(itso)["travel_cost"] + latest_result(ipso)["cost"]
