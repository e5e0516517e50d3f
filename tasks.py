"""``python tasks.py TASK``: the demo, the tests and the checks, on any system and without make.

Each task sets up what it needs in ``.venv``. Only Python 3.11 or later must be there.
"""

import argparse
import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(*extras: str) -> None:
    """Install Gridlane with these extras, unless that was done since its requirements last changed."""
    if not PYTHON.exists():
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    requirements = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    digest = hashlib.sha256(requirements).hexdigest()
    stamps = [VENV / f"has-{name}" for name in ("gridlane", *extras)]
    if not all(stamp.exists() and stamp.read_text() == digest for stamp in stamps):
        package = f".[{','.join(extras)}]" if extras else "."
        print(f"Installing into {VENV}. This takes a minute or two.", flush=True)
        module("pip", "install", "--quiet", "--constraint", "constraints.txt", "--editable", package)
        for stamp in stamps:
            stamp.write_text(digest)
        # An editable install leaves this undone, and where Python may keep no bytecode each start repeats it.
        module("compileall", "-q", "app", "coordinator", "services", "shared")


def module(*command: str, flag: str = "-m") -> None:
    """Run a module of the environment, and stop if it fails."""
    if status := subprocess.call([PYTHON, flag, *command], cwd=ROOT):
        sys.exit(status)


def demo(*options: str) -> None:
    """Run the demo."""
    install()
    module("gridlane", "demo", *options)


def test(*options: str) -> None:
    """Run the quick tests."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers fill the cores, and idle threads spin
    _pytest("-m", "not slow", "-n", "auto", "--maxprocesses", "4", *options)


def test_slow(*options: str) -> None:
    """Run the slow tests: containers, faults, clusters and clean installs."""
    _pytest("-m", "slow", "-n", "2", "--dist", "loadfile", *options)


def lint() -> None:
    """Check style, types and the layers of imports."""
    install("lint", "test")
    module("ruff", "check", ".")
    module("ruff", "format", "--check", ".")
    module("mypy")
    sys.exit(subprocess.call([PYTHON.with_name("lint-imports")], cwd=ROOT))


def bench(*names: str) -> None:
    """Run the benchmarks, or the named ones."""
    install("bench")
    module("benchmarks", *names)


def _pytest(*options: str) -> None:
    install("test")
    # Or each worker would compile them for itself.
    module("from gridlane_itso.assignment.warmup import load_all_kernels; load_all_kernels()", flag="-c")
    module("pytest", *options)


TASKS = {task.__name__.replace("_", "-"): task for task in (demo, install, test, test_slow, lint, bench)}

if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Gridlane needs Python 3.11 or later.")
    listed = "\n".join(f"  {name:10} {task.__doc__}" for name, task in TASKS.items())
    parser = argparse.ArgumentParser(epilog=listed, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("task", choices=TASKS)
    parser.add_argument("options", nargs=argparse.REMAINDER, help="passed on to the task")
    chosen = parser.parse_args()
    TASKS[chosen.task](*chosen.options)
