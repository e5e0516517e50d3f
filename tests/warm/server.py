"""Loads Gridlane, and forks for each client until its own standard input closes."""

import atexit
import gc
import marshal
import os
import runpy
import select
import signal
import socket
import sys
import tempfile
import threading
import traceback
from contextlib import suppress
from importlib import import_module

from gridlane_shared.reading.forms import Form
from gridlane_shared.records import Record
from tests import warm

SERVICES = (
    *("gridlane.cli", "gridlane_shared.service.server"),
    *("gridlane_itso.service.api", "gridlane_ipso.service.api", "gridlane_dso.service.api"),
    *("gridlane.runs.solving", "gridlane.runs.checking", "rich.console", "rich.progress", "rich.table"),
    *("httpcore", "uvicorn.protocols.http.auto", "uvicorn.lifespan.off"),
)
ON_DEMAND = {"central": "gridlane.central", "init": "gridlane.starter"}
"""Heavy modules, by a word of the commands that need them."""


def load(address):
    import gridlane
    from gridlane.runs import launcher

    for module in SERVICES:
        import_module(module)
    with tempfile.TemporaryDirectory() as folder:
        gridlane.save(gridlane.solve(gridlane.load()), folder)
    for record in (Record, Form):
        build(record)
    warm.address = lambda: address
    launcher.SERVE = warm.Command("gridlane", "serve")


def build(model):
    """Pydantic would otherwise do this in every fork, when the model is first used."""
    model.model_rebuild(raise_errors=False)
    for derived in model.__subclasses__():
        build(derived)


def serve(address):
    listener = socket.socket(socket.AF_UNIX)
    listener.bind(address)
    listener.listen()
    print("ready", flush=True)
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        link, _ = listener.accept()
        with link, link.makefile("rb") as request:
            streams = socket.recv_fds(link, 1, 3)[1]
            with suppress(EOFError, ConnectionError):  # a client that was killed at once
                arguments, folder, variables = marshal.load(request)
                for word in ON_DEMAND.keys() & arguments:
                    import_module(ON_DEMAND[word])
                gc.freeze()
                if not os.fork():
                    listener.close()
                    supervise(link, streams, arguments, folder, variables)
        for stream in streams:
            os.close(stream)
        reap(os.WNOHANG)
    reap(0)


def reap(options):
    """Waiting for the forks makes their time count in that of the test run."""
    with suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


def supervise(link, streams, *task):
    """Tell the client how its command ended, or kill the command if the client ends first."""
    worker = os.fork()
    if not worker:
        os._exit(work(streams, *task))

    def kill_when_orphaned():
        with suppress(OSError):
            link.recv(1)
        with suppress(OSError):
            os.kill(worker, signal.SIGKILL)

    for stream in streams:
        os.close(stream)
    threading.Thread(target=kill_when_orphaned, daemon=True).start()
    status = os.waitstatus_to_exitcode(os.waitpid(worker, 0)[1])
    with suppress(OSError):
        link.send(bytes([status % 256]))
    os._exit(0)


def work(streams, arguments, folder, variables):
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    sys.stdin = os.fdopen(0, encoding="utf-8")
    sys.stdout, sys.stderr = (os.fdopen(number, "w", buffering=1, encoding="utf-8") for number in (1, 2))
    os.chdir(folder)
    os.environb.clear()
    os.environb.update(variables)
    sys.argv = arguments
    gc.enable()
    try:
        runpy.run_module(arguments[0], run_name="__main__")
        status = 0
    except SystemExit as ended:
        status = ended.code or 0
    except BaseException:
        traceback.print_exc()
        status = 1
    threading._shutdown()
    atexit._run_exitfuncs()
    sys.stdout.flush()
    return status


if __name__ == "__main__":
    gc.disable()
    load(sys.argv[1])
    serve(sys.argv[1])
    os._exit(0)
