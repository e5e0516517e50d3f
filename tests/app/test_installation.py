"""A new user's first steps: a clean install, and the commands and code of the manual."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tests.support import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1800)]

RUN_BY_CI_ITSELF = ("make test", "python tasks.py test", "docker compose up")
"""The first two are what runs the tests, and the last is the subject of tests/containers."""


def shell(*command, cwd, **variables):
    ours = ("PYTHON", "VIRTUAL_ENV", "GRIDLANE_", "NUMBA_", "MAKE")
    env = {key: value for key, value in os.environ.items() if not key.startswith(ours)} | variables
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=env, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def checkout(tmp_path):
    """A new repository with the files that git tracks here, as they are now."""
    folder = tmp_path / "checkout"
    for name in shell("git", "ls-files", "-z", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for arguments in (("init",), ("add", "."), (*author, "commit", "-m", "Copy")):
        shell("git", *arguments, cwd=folder)
    return folder


def test_the_manual_runs_as_written(checkout):
    script = []
    for page in ("README.md", "docs/tutorial.md", "docs/python.md", "docs/results.md"):
        text = (checkout / page).read_text(encoding="utf-8")
        blocks = re.findall(r"^```(sh|python)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
        script += [
            line
            for kind, code in blocks
            for line in code.splitlines()
            if kind == "sh" and not line.startswith(RUN_BY_CI_ITSELF)
        ]
        script += ["python - <<'END'", *(code for kind, code in blocks if kind == "python"), "END"]
    said = shell("bash", "-euo", "pipefail", "-c", "\n".join(script), cwd=checkout)
    assert "greedy: oscillating" in said and "admm: optimal" in said
    assert (checkout / "gridlane-demo" / "report.html").is_file()
    assert (checkout / "valley" / "results" / "report.html").is_file()


def lowest_versions(folder):
    """A constraints file that holds each dependency at the lowest version that the project allows."""
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    assert all(">=" in need for need in needs)
    (folder / "lowest.txt").write_text("\n".join(need.replace(">=", "==") for need in needs))
    return folder / "lowest.txt"


@pytest.mark.parametrize(("source", "versions"), [("wheel", "lowest"), ("git", "pinned")])
def test_the_demo_runs_from_a_read_only_install_without_extras(checkout, tmp_path, source, versions):
    venv, home, scratch, work = (tmp_path / name for name in ("venv", "home", "scratch", "work"))
    for folder in (home, scratch, work):
        folder.mkdir()
    shell(sys.executable, "-m", "venv", venv, cwd=tmp_path)
    pip = venv / "bin" / "pip"
    package = f"git+{checkout.as_uri()}"
    if source == "wheel":
        shell(pip, "wheel", "--no-deps", checkout, cwd=tmp_path)
        (package,) = tmp_path.glob("gridlane-*.whl")
    constraints = lowest_versions(tmp_path) if versions == "lowest" else ROOT / "constraints.txt"
    shell(pip, "install", "--constraint", constraints, package, cwd=tmp_path)
    shutil.rmtree(checkout)
    assert len(list(venv.glob("lib/*/site-packages/gridlane*/py.typed"))) == 6

    # Root ignores permissions unless it gives that right up.
    unprivileged = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-all"] if os.geteuid() == 0 else []
    shell("chmod", "-R", "a-w", venv, home, cwd=tmp_path)
    try:
        shell(*unprivileged, "sh", "-c", '! touch "$0/probe"', venv, cwd=work)
        demo = Path(venv, "bin", "gridlane"), "demo"
        said = shell(*unprivileged, *demo, cwd=work, HOME=str(home), TMPDIR=str(scratch))
    finally:
        shell("chmod", "-R", "u+w", venv, home, cwd=tmp_path)
    shutil.rmtree(venv)
    assert "admm: optimal" in said
    assert "<svg" in (work / "gridlane-demo" / "report.html").read_text(encoding="utf-8")
