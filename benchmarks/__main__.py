"""python -m benchmarks [NAME…]: all of them, or the named ones."""

import os
import platform
import sys
from importlib import import_module

import psutil

from benchmarks.figures import Figure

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
    psutil.cpu_times_percent()
    for figure in benchmark.measure():
        print(f"  {figure}", flush=True)
    # A virtual machine whose host is busy gives figures that say little about MAS.
    stolen = getattr(psutil.cpu_times_percent(), "steal", 0)
    print(f"  {Figure('CPU time that the host took away', stolen, '%')}")
