"""`mas detect` on long files, and the detector on one window of a stream, in CPU time."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.figures import Figure
from detection import Recording, get_detector, synthetic

# Hours, samples a second, and where it is worn.
FILES = (
    (1, 50, "trunk"),
    (24, 50, "trunk"),
    (1, 200, "trunk"),
    (6, 200, "trunk"),
    (1, 50, "wrist"),
)
WINDOWS = 500


def write_file(path: Path, hours: int, rate: int) -> None:
    """Each minute holds a walk, a run and a fall."""
    scenes = (synthetic.walking, synthetic.running, synthetic.fall)
    minute = np.vstack([scene(20, rate, gyroscope=True) for scene in scenes])
    readings = [",".join(f"{value:.3f}" for value in row[1:]) for row in minute]
    with path.open("w") as file:
        file.write("t,ax,ay,az,gx,gy,gz\n")
        for sample in range(hours * 3600 * rate):
            file.write(f"{sample / rate:.3f},{readings[sample % len(readings)]}\n")


def measure_file(path: Path, hours: int, rate: int, worn: str) -> Iterator[Figure]:
    write_file(path, hours, rate)
    command = [sys.executable, "-m", "mas", "detect", str(path), "--worn", worn]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        falls = process.stdout.read().count("fall at")
        _, status, usage = os.wait4(process.pid, 0)
    if status or falls != hours * 60:
        sys.exit(f"mas detect found {falls} of {hours * 60} falls.")
    speed = hours * 3600 / (usage.ru_utime + usage.ru_stime)
    yield Figure(
        f"{hours} h at {rate} Hz, {worn}: faster than real time", speed, "x", at_least=1000
    )
    yield Figure(f"{hours} h at {rate} Hz, {worn}: peak memory", usage.ru_maxrss / 1024, "MB")


def measure_window(name: str, rows: synthetic.Rows) -> Figure:
    detector, table = get_detector(), np.array(rows)
    began = time.process_time()
    for _ in range(WINDOWS):
        detector.detect(Recording.from_table(table), started=False, ended=False)
    return Figure(f"A 12 s window, {name}", (time.process_time() - began) / WINDOWS * 1000, "ms")


def measure() -> Iterator[Figure]:
    yield measure_window("still", synthetic.still(12))
    yield measure_window("running", synthetic.running(12))
    yield measure_window("with a fall", synthetic.fall(12, at=7))
    with TemporaryDirectory() as folder:
        for hours, rate, worn in FILES:
            yield from measure_file(Path(folder) / "recording.csv", hours, rate, worn)
