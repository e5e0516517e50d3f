"""Running the command as a user does."""

import json
import os
import subprocess
import sys
from pathlib import Path

from tests import warm

ROOT = Path(__file__).parent.parent
CORRIDOR = ROOT / "app" / "gridlane" / "examples" / "corridor"
GRIDLANE = [sys.executable, "-m", "gridlane"]
"""Starts a new Python, for tests of signals, imports and what the interpreter reads at its start."""
WARM = warm.Command("gridlane")
"""Starts a fork of one that has loaded Gridlane already."""


def starter(env):
    """Variables that are not Gridlane's own may be read as Python loads, so they get a new one."""
    return WARM if all(name.startswith("GRIDLANE_") for name in env or ()) else GRIDLANE


def gridlane(*args, status=0, env=None, cwd=None):
    """Run a command in its own process; check its exit status, and that it shows no traceback."""
    done = subprocess.run(
        [*starter(env), *map(str, args)],
        capture_output=True,
        encoding="utf-8",
        env={**os.environ, **(env or {})},
        cwd=cwd,
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done


def gridlane_json(*args, **options):
    return json.loads(gridlane(*args, "--json", **options).stdout)
