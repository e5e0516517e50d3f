"""Running a command in this process, which spares the seconds that a new one takes to load."""

import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from unittest import mock

import pytest

from gridlane.cli.app import main


@dataclass(frozen=True)
class Said:
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def lines(self):
        return self.out.splitlines()


def command(*arguments, status=0):
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["gridlane", *map(str, arguments)]),
        mock.patch("logging.basicConfig"),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    assert (ended.value.code or 0) == status, out.getvalue() + err.getvalue()
    return Said(out.getvalue(), err.getvalue())


def contents(folder):
    """Every file's bytes, hidden ones too."""
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
