"""The manual's worked study, run as it is written."""

import re
import shlex
import shutil

import pytest

from tests.support import ROOT, gridlane

PAGE = (ROOT / "docs" / "study.md").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_study_prints_what_the_manual_shows(tmp_path, data):
    for name in set(re.findall(r"^\| (`.*`) \|", PAGE, re.MULTILINE)):
        for file in re.findall(r"`(.*?)`", name):
            shutil.copyfile(next((data / "data").glob(f"*/{file}")), tmp_path / file)
    steps = re.findall(r"```sh\n(.*?)```.*?```text\n(.*?)```", PAGE, re.DOTALL)
    assert len(steps) == 2
    for command, shown in steps:
        done = gridlane(*shlex.split(command.replace("\\\n", " "))[1:], cwd=tmp_path)
        printed = " ".join((done.stderr + done.stdout).split())
        assert [line for line in shown.splitlines() if line not in printed] == []
    assert (tmp_path / "results" / "explore.html").exists()
