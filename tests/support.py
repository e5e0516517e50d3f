"""Running the command as a user does."""

import json
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent
CORRIDOR = ROOT / "app" / "gridlane" / "examples" / "corridor"
GRIDLANE = [sys.executable, "-m", "gridlane"]


def gridlane(*args, status=0, env=None, cwd=None):
    """Run a command in its own process; check its exit status, and that it shows no traceback."""
    done = subprocess.run(
        [*GRIDLANE, *map(str, args)],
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
