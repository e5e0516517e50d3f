"""The children of ``gridlane run``: slow ones are awaited, hanging ones are not, and their words arrive."""

import subprocess
import sys

import pytest

from gridlane.runs import launcher
from gridlane_shared.errors import OperatorError

READY = "print('The ITSO is listening on http://127.0.0.1:1', flush=True); time.sleep(60)"


@pytest.fixture
def child(monkeypatch):
    """Starts a stand-in for ``gridlane serve`` that runs some Python."""
    services = []

    def start(code):
        monkeypatch.setattr(launcher, "SERVE", (sys.executable, "-c", f"import sys, time\n{code}"))
        services.append(launcher.Service("road operator", [], "vans"))
        return services[-1]

    monkeypatch.setattr(launcher, "STALL_SECONDS", 0.5)
    yield start
    for service in services:
        service.stop()


def test_a_child_that_hangs_at_its_start_is_given_up_on(child):
    with pytest.raises(OperatorError, match="road operator hangs at its start"):
        child("time.sleep(60)").wait_until_ready()


def test_a_child_that_works_may_take_longer_and_is_heard(child, monkeypatch, caplog):
    monkeypatch.setattr(launcher, "STALL_SECONDS", 1.0)
    work = "end = time.time() + 2.5\nwhile time.time() < end: sum(range(10**6)); time.sleep(0.1)"
    service = child(f"{work}\nprint('Pass 3, gap 0.1', file=sys.stderr, flush=True)\n{READY}")
    service.wait_until_ready()
    service.stop()
    assert service.endpoint.url == "http://127.0.0.1:1"
    assert "vans: Pass 3, gap 0.1" in caplog.text


def test_a_service_ends_with_the_process_that_it_watches():
    watch = "from gridlane_shared.service.server import exit_when_told as end; end({}); input()"
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as parent:
        command = [
            sys.executable,
            "-c",
            watch.format(parent.pid).replace("input()", "print(flush=True); input()"),
        ]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as service:
            service.stdout.readline()
            assert service.poll() is None
            parent.kill()
            assert service.wait(60) == 0
