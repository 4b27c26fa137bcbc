"""python -m benchmarks [NAME…]: all of them, or the named ones."""

import os
import platform
import sys
from importlib import import_module

NAMES = [
    "intake",
    "feed",
    "desk",
    "ward",
    "nodes",
    "memory",
    "scale",
    "import_patients",
    "detection_speed",
]

chosen = sys.argv[1:] or NAMES
if unknown := set(chosen) - set(NAMES):
    sys.exit(f"There is no benchmark named {min(unknown)}. Choose from {', '.join(NAMES)}.")

print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
for name in chosen:
    benchmark = import_module(f"benchmarks.{name}")
    print(f"\n{name}: {benchmark.__doc__}", flush=True)
    for figure in benchmark.measure():
        print(f"  {figure}", flush=True)
