"""Commands without the seconds that Python takes to load Gridlane.

A `server` loads everything once, and forks for each command. A tiny `client` stands in for ``python -m
gridlane``: the fork gets its arguments, folder, variables and streams, and ends when the client does.
"""

import atexit
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

HERE = Path(__file__).parent


class Command:
    """The words that start a module, as in ``[*Command("gridlane"), "run"]``. Only Linux forks safely."""

    def __init__(self, module, *arguments):
        self._words = module, *arguments

    def __iter__(self):
        if sys.platform != "linux":
            return iter((sys.executable, "-m", *self._words))
        return iter((sys.executable, "-I", "-S", str(HERE / "client.py"), address(), *self._words))


@cache
def address():
    """The server's socket. The first call starts it."""
    folder = tempfile.mkdtemp(prefix="warm")
    path = f"{folder}/socket"
    command = [sys.executable, "-m", "tests.warm.server", path]
    server = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=HERE.parent.parent)
    atexit.register(shutil.rmtree, folder)
    atexit.register(server.communicate)
    assert server.stdout.readline(), "the warm server did not start"
    return path
