"""A folder of labelled recordings, listed in its index.csv."""

import csv
from dataclasses import dataclass
from pathlib import Path

from detection.recording import Recording
import numpy as np


@dataclass(frozen=True)
class Entry:
    path: Path
    dataset: str
    subject: str
    is_fall: bool
    direction: str = ""
    posture: str = ""
    placement: str = ""

    def read(self) -> Recording:
        return Recording.from_rows(np.loadtxt(self.path, delimiter=",", skiprows=1))


def read_index(folder: Path) -> list[Entry]:
    return [
        Entry(
            folder / r["path"],
            r["dataset"],
            r["subject"],
            r["is_fall"] == "1",
            r["direction"],
            r["posture"],
            r["placement"],
        )
        for r in csv.DictReader((folder / "index.csv").open())
    ]
