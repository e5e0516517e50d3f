"""Asking OpenDSS, in a process and a scratch folder of its own, where a crash or a hang is only an error."""

import os
import pickle
import subprocess
import sys
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, cast

import psutil

from gridlane_dso.opendss.records import Complexes, Description, Settled
from gridlane_shared.errors import InputError, Problem

REQUEST, ANSWER, NOTE, LOG = "request", "answer", "note", "log"
NOTE_BYTES = 4096
"""The process keeps a note of the line that it is at."""
STEP_SECONDS = 45.0
"""No command, and no period's flow, may take longer."""
MOST_SECONDS = 1800.0
MOST_BYTES = 4 * 2**30
_LOOK_SECONDS = 0.1


def describe(master: Path) -> Description:
    """The circuit of a master file. Any fault raises `InputError`."""
    return cast(Description, _ask(master, "describe"))


def settle(description: Description, mva: Complexes) -> Settled:
    """Its flow with each injector set to this power, by period."""
    parts = enumerate(description.elements)
    controlled = {place: f"{one.kind}.{one.name}" for place, one in parts if one.controlled}
    injectors = [f"{one.kind}.{one.name}" for one in description.injectors]
    return cast(Settled, _ask(description.master, "settle", controlled, injectors, mva))


def _ask(master: Path, task: str, *arguments: object) -> Any:
    if find_spec("dss") is None:
        mend = 'Install it with: pip install "gridlane[feeders]"'
        raise InputError(Problem("reading OpenDSS files needs the package dss-python", mend, str(master)))
    with TemporaryDirectory(prefix="gridlane-opendss-", ignore_cleanup_errors=True) as name:
        scratch = Path(name)
        (scratch / REQUEST).write_bytes(pickle.dumps((master.absolute(), task, arguments)))
        (scratch / NOTE).write_bytes(bytes(NOTE_BYTES))
        if fate := _run(scratch):
            _, line, file, *_ = (scratch / NOTE).read_text("utf-8", "replace").split("\n") + 3 * [""]
            where = f"line {line}" if line not in ("", "0") else ""
            mend = "Mend or remove this line" if where else "Check that OpenDSS can solve the circuit"
            raise InputError(Problem(f"OpenDSS {fate}", mend, file or str(master), where))
        answer = pickle.loads((scratch / ANSWER).read_bytes())
    if isinstance(answer, Problem):
        raise InputError(answer)
    return answer


def _run(scratch: Path) -> str:
    """What went wrong, if anything."""
    own = {name: value for name, value in os.environ.items() if not name.upper().startswith("DSS_")}
    own |= {"PYTHONPATH": os.pathsep.join(str(Path(one).absolute()) for one in sys.path)}
    with (scratch / LOG).open("wb") as log:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "gridlane_dso.opendss"],
            cwd=scratch,
            env=own | {"OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )
    try:
        fate = _watch(process, scratch / NOTE)
    finally:
        process.kill()
        process.wait()
    if fate or (scratch / ANSWER).exists():
        return fate
    last = (scratch / LOG).read_text("utf-8", "replace").strip().rpartition("\n")[2][:200]
    return "crashed" + f" ({last})" * bool(last)


def _watch(process: "subprocess.Popen[bytes]", note: Path) -> str:
    began = stepped = time.monotonic()
    seen = b""
    while True:
        with suppress(subprocess.TimeoutExpired):
            process.wait(_LOOK_SECONDS)
            return ""
        now = time.monotonic()
        if (latest := note.read_bytes()) != seen:
            seen, stepped = latest, now
        if now - stepped > STEP_SECONDS or now - began > MOST_SECONDS:
            return f"was stopped after {now - began:.0f} s, since it seems to be in an endless loop"
        with suppress(psutil.Error):
            first = psutil.Process(process.pid)
            family = [first, *first.children()] if os.name == "nt" else [first]  # a launcher starts Python
            if sum(one.memory_info().rss for one in family) > MOST_BYTES:
                return f"was stopped, since it took more than {MOST_BYTES / 2**30:g} GB of memory"
