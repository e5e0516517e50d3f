"""The finished points of a sweep, kept line by line so that an interruption loses none."""

import os
from collections.abc import Collection, Mapping
from contextlib import suppress

from pydantic import JsonValue, ValidationError

from gridlane.results import Sweep, SweepPoint
from gridlane.saving import output
from gridlane.saving.contents import PROGRESS_FILE
from gridlane.saving.documents import SWEEP_FILE
from gridlane.saving.folders import ResultsFolder
from gridlane_shared.atomic import write_text
from gridlane_shared.errors import InputError, Problem

_OPENING = '{"format":1,"event":"sweep"}'
_AFRESH = "Choose another folder, or pass --force instead to start afresh"


class Progress:
    """A sweep's folder while it runs."""

    def __init__(self, folder: ResultsFolder, job: Mapping[str, JsonValue]) -> None:
        self._folder, self._job = folder, job
        self._file = folder.path / PROGRESS_FILE
        self._lines: list[str] | None = [_OPENING]
        """What the file must start with, until it is written."""
        self._resumed = False

    def resume(self, values: Collection[float | str]) -> list[SweepPoint]:
        """The points that the same sweep finished before. Those that failed are left to be tried again."""
        folder = self._folder
        name, begun = folder.result_to_keep(), folder.ours([PROGRESS_FILE])
        if name is None and not begun:
            folder.require_unused()
            return []
        if name not in (None, SWEEP_FILE) or folder.ledger.job.keys() != self._job.keys():
            raise folder.refusal("it holds no sweep that can be resumed", _AFRESH)
        for key, value in self._job.items():
            if (before := folder.ledger.job[key]) != value:
                other = "another scenario" if key == "scenario" else f"{key} {before}, not {value}"
                raise folder.refusal(f"its sweep was started with {other}", _AFRESH)
        points = list(output.read_sweep(folder.path).points) if name else []
        for line in self._file.read_bytes().split(b"\n")[1:] if begun else ():
            with suppress(ValidationError):  # a line that a crash tore
                points.append(SweepPoint.model_validate_json(line))
        finished = {point.value: point for point in points if point.status != "failed"}
        if dropped := [point.label for value, point in finished.items() if value not in values]:
            mend = "Give every earlier value again, or choose another folder"
            raise folder.refusal(f"its sweep has the value {dropped[0]}, which would be lost", mend)
        self._lines = [_OPENING, *(point.model_dump_json() for point in finished.values())]
        self._resumed = True
        return list(finished.values())

    def keep(self, point: SweepPoint) -> None:
        """Write a point down."""
        if self._lines is not None:
            if not self._resumed:
                self._folder.begin(self._job)
            write_text(self._file, "\n".join(self._lines) + "\n")
            self._lines = None
        try:
            with self._file.open("ab") as file:
                file.write(point.model_dump_json().encode() + b"\n")
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            cause = f"the file cannot be written ({error.strerror})"
            raise InputError(Problem(cause, "Make room, and pass --resume", str(self._file))) from None

    def finish(self, sweep: Sweep) -> None:
        """Save the whole sweep, which takes the place of its points."""
        output.write(sweep, self._folder, self._job)
        for name in self._folder.ours([PROGRESS_FILE]):
            self._folder.remove(name)
