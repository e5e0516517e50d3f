"""``python -m benchmarks [NAME ...]``: the named benchmarks, or all of them, in one go."""

import os
import platform
import sys
from importlib import import_module

NAMES = ("validation", "roads", "grids", "pypsa_peer", "coupled", "regions", "rounds", "days", "reserves")

chosen = sys.argv[1:] or NAMES
if unknown := set(chosen) - set(NAMES):
    raise SystemExit(f"There is no benchmark {min(unknown)}. Choose from {', '.join(NAMES)}.")
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
for name in chosen:
    print(flush=True)
    import_module(f"benchmarks.{name}").main()
