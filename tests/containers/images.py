"""What an offline build needs: a base image that was not pulled, and a folder of wheels."""

import os
import platform
import shutil
import subprocess
import sys
import tomllib

import pytest

from tests.support import ROOT

LOCAL_BASE = "gridlane-test-base:local"
SOURCES = ("app", "coordinator", "docker", "services", "shared")


def run(*command, **options):
    """A command's standard output. It must succeed."""
    done = subprocess.run(list(map(str, command)), capture_output=True, encoding="utf-8", **options)
    assert done.returncode == 0, f"{command}\n{done.stdout[-4000:]}\n{done.stderr[-4000:]}"
    return done.stdout


def succeeds(*command):
    return bool(shutil.which(command[0])) and subprocess.run(command, capture_output=True).returncode == 0


def base_image(scratch):
    """GRIDLANE_BASE_IMAGE, or else a small Debian with Python, made once from the machine's own mirror."""
    if named := os.environ.get("GRIDLANE_BASE_IMAGE"):
        return named
    if not succeeds("docker", "image", "inspect", LOCAL_BASE):
        if not shutil.which("debootstrap") or os.geteuid() != 0:
            pytest.skip("No base image: set GRIDLANE_BASE_IMAGE, or run as root with debootstrap installed")
        suite = platform.freedesktop_os_release()["VERSION_CODENAME"]
        mirrors = run(
            "apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI)", f"Release: {suite}"
        )
        root, archive = scratch / "root", scratch / "root.tar"
        run("debootstrap", "--variant=minbase", "--include=python3-venv", suite, root, mirrors.split()[0])
        run("tar", "-cf", archive, "-C", root, "--exclude=*.deb", "--one-file-system", ".")
        run("docker", "import", archive, LOCAL_BASE)
        shutil.rmtree(root)
        archive.unlink()
    return LOCAL_BASE


def copy_checkout(folder):
    """The project without its environments and caches, so that wheels can be put into the build context."""
    for name in SOURCES:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ROOT.iterdir():
        if file.is_file():
            shutil.copy(file, folder)


def download_wheels(folder, base):
    """Everything that the build installs, at the pinned versions, for the base image's Python."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    version = run("docker", "run", "--rm", "--network=none", base, "python3", "--version").split()[1]
    run(
        *(sys.executable, "-m", "pip", "download", "--dest", folder, "--only-binary=:all:"),
        *("--python-version", version, "--constraint", ROOT / "constraints.txt"),
        *project["project"]["dependencies"],
        *project["project"]["optional-dependencies"]["feeders"],
        *project["build-system"]["requires"],
    )
