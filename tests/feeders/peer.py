"""pandapower in an environment of its own, which is built once and kept in the user's cache."""

import hashlib
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from filelock import FileLock

HERE = Path(__file__).parent
PINS = HERE / "pandapower-requirements.txt"
_ALONE = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}


def pandapower_python():
    """Its interpreter. GRIDLANE_PANDAPOWER may name one that is there already."""
    if given := os.environ.get("GRIDLANE_PANDAPOWER"):
        return Path(given)
    key = hashlib.sha256(PINS.read_bytes() + sys.version.encode()).hexdigest()[:12]
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / f"gridlane-pandapower-{key}"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{folder}.lock"):
        if not (folder / "ready").exists():
            subprocess.run([sys.executable, "-m", "venv", "--clear", folder], check=True, env=_ALONE)
            subprocess.run(
                [python, "-m", "pip", "install", "-q", "--no-compile", "-r", PINS], check=True, env=_ALONE
            )
            (folder / "ready").touch()
    return python


def ask_pandapower(python, *jobs):
    """The answers of `pandapower_peer.py`, from one process."""
    with tempfile.TemporaryDirectory() as folder:
        asked, answered = Path(folder, "jobs.json"), Path(folder, "answers.json")
        asked.write_text(json.dumps(jobs, default=str), encoding="utf-8")
        subprocess.run([python, "-P", HERE / "pandapower_peer.py", asked, answered], check=True, env=_ALONE)
        return json.loads(answered.read_text(encoding="utf-8"))
