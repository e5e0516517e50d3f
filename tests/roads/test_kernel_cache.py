"""Where compiled kernels are kept."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gridlane_itso

ONE_KERNEL = """
import numpy as np
from gridlane_itso.assignment.kernels.columns import add_loads
from gridlane_itso.assignment.paths.columns import new_columns
add_loads(new_columns(0, 0, 0), np.empty(0, np.uint32), np.empty(0), np.empty(0))
"""


@pytest.mark.slow
def test_kernels_are_cached_where_neither_the_install_nor_home_can_be_written(tmp_path):
    package = tmp_path / "site" / "gridlane_itso"
    shutil.copytree(
        Path(gridlane_itso.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    blocked = package / "assignment" / "kernels" / "__pycache__"
    blocked.touch()  # a file in a folder's place stops even root
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    env |= {"PYTHONPATH": str(package.parent), "TMPDIR": str(tmp_path)}
    env |= dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(blocked))

    def compiles():
        done = subprocess.run([sys.executable, "-c", ONE_KERNEL], env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return "Compiling the road solver" in done.stderr

    assert compiles()
    assert not compiles()
    with (package / "assignment" / "kernels" / "layout.py").open("a") as other_file:
        other_file.write("# changed\n")
    assert compiles()
    (folder,) = tmp_path.glob("gridlane-kernels-*")
    folder.chmod(0o777)
    assert compiles()


NAME_WHAT_IS_COMPILED = """
from numba.core import event
from gridlane_itso.assignment.warmup import load_kernels
with event.install_recorder("numba:compile") as record:
    load_kernels()
print(*{one.data["dispatcher"].py_func.__name__ for _, one in record.buffer})
"""


@pytest.mark.slow
def test_what_the_second_compiler_leaves_in_the_cache_is_what_a_solve_needs(tmp_path):
    def run(*arguments):
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "GRIDLANE_THREADS": "1"}
        return subprocess.run(
            [sys.executable, *arguments], env=env, capture_output=True, text=True, check=True
        )

    run("-m", "gridlane_itso.assignment.warmup")
    compiled = set(run("-c", NAME_WHAT_IS_COMPILED).stdout.split())
    assert "drive_direct" in compiled
    assert not compiled & {"list_differences", "price_shortcuts", "sweep", "seed_stops", "find_plans"}
