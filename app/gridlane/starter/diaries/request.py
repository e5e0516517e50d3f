"""The options of `init` for diaries."""

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import Field

from gridlane_shared.errors import InputError, flag_of
from gridlane_shared.reading.findings import Findings, quoted
from gridlane_shared.reading.forms import Form, validate
from gridlane_shared.reading.moments import iso_moment

MOST_VEHICLES = 1_000_000_000

_Share = Annotated[float, Field(ge=0, le=1)]


class _Numbers(Form):
    vehicles: Annotated[int, Field(ge=1, le=MOST_VEHICLES)] | None
    home_plugs: _Share | None
    work_plugs: _Share | None


@dataclass(frozen=True)
class DiaryRequest:
    """Each is None if it was not given."""

    file: Path | None = None
    vehicles: int | None = None
    home_plugs: float | None = None
    work_plugs: float | None = None
    date: datetime.date | str | None = None

    def judge(self) -> datetime.date | None:
        """The date, once all options are found sound."""
        findings = Findings()
        numbers = {key: getattr(self, key) for key in _Numbers.model_fields}
        validate(_Numbers, numbers, findings, flag_of)
        if self.file is None and self.vehicles is None:
            findings.refuse("there are no diaries for these options", "Add --diaries FILE or --vehicles N")
        moment = iso_moment(str(self.date).strip())
        if self.date and not moment:
            findings.refuse(f"{quoted(self.date)} is no date", "Write it like 2024-05-13", "--date")
        if findings.problems:
            raise InputError(*findings.listed())
        return moment.date() if moment else None
