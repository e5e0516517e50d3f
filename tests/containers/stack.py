"""The compose file, run under a project name of its own."""

import json
import os
import subprocess

import httpx

from tests.containers.images import run, succeeds

SIDES = ("itso", "ipso")


def compose_command():
    """Compose v2 if it is there, or else docker-compose 1.x; None without either, or without an engine."""
    commands = (("docker", "compose"), ("docker-compose",)) if succeeds("docker", "info") else ()
    return next((command for command in commands if succeeds(*command, "version")), None)


class Stack:
    """One project's containers, networks and volumes."""

    def __init__(self, folder, name, **variables):
        self.name = name
        self._command = (*compose_command(), "--project-name", name)
        self.folder = folder
        self._variables = variables

    def compose(self, *arguments, **variables):
        env = {**os.environ, "COMPOSE_HTTP_TIMEOUT": "600", **self._variables, **variables}
        return run(*self._command, *arguments, cwd=self.folder, env=env)

    def up(self, **variables):
        """Start everything, wait for the coordinator, and give its exit status and what it printed."""
        self.compose("up", "--detach", **variables)
        coordinator = self.container("coordinator")
        return int(run("docker", "wait", coordinator)), logs(coordinator)

    def container(self, service):
        labels = {"project": self.name, "service": service, "oneoff": "False"}
        filters = [f"--filter=label=com.docker.compose.{key}={value}" for key, value in labels.items()]
        (found,) = run("docker", "ps", "--all", "--quiet", *filters).split()
        return found

    def inspect(self, service):
        return json.loads(run("docker", "inspect", self.container(service)))[0]

    def execute(self, service, *command):
        return run("docker", "exec", self.container(service), *command)

    def token(self, side, role):
        return self.execute(side, "cat", f"/run/tokens/{role}").strip()

    def published(self, service):
        (binding,) = self.inspect(service)["NetworkSettings"]["Ports"]["8000/tcp"]
        return binding

    def get(self, service, path, token=None):
        """A request from the host, through the published port."""
        url = f"http://127.0.0.1:{self.published(service)['HostPort']}{path}"
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        return httpx.get(url, headers=headers, timeout=120, trust_env=False)

    def total_cost(self, run_id, services=SIDES):
        *roads, grid = (
            self.get(service, f"/owner/runs/{run_id}", self.token(service, "owner")).json()
            for service in services
        )
        return (
            sum(own["travel_cost"] + own["wear_cost"] for own in roads) + grid["cost"] + grid["building_cost"]
        )


def logs(container):
    done = subprocess.run(["docker", "logs", container], capture_output=True, encoding="utf-8", check=True)
    return done.stdout + done.stderr
