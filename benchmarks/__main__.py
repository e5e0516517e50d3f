"""``python -m benchmarks [NAME ...]``: the named benchmarks, or all of them, in one go."""

import os
import platform
import sys
from importlib import import_module

NAMES = (
    *("demo", "regions", "pypsa_peer", "coupled", "diaries", "feeders", "city", "reserves", "grids", "roads"),
    *("validation", "days", "rounds"),
)
"""The last three count and check, and time nothing."""

chosen = sys.argv[1:] or NAMES
if unknown := set(chosen) - set(NAMES):
    raise SystemExit(f"There is no benchmark {min(unknown)}. Choose from {', '.join(NAMES)}.")
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
for name in chosen:
    print(flush=True)
    import_module(f"benchmarks.{name}").main()
