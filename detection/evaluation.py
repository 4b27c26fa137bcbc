"""Scores detectors on labelled recordings, and shows the scores in a terminal.

A recording counts once, however many falls it gives.
"""

import json
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from rich import box
from rich.console import Console
from rich.progress import track
from rich.table import Column, Table
from rich.text import Text

from detection import trained_models
from detection.dataset import LONG_SECONDS, Entry
from detection.detectors.base import Fall
from detection.detectors.registry import DEFAULT_DETECTOR, get_detector
from detection.readers.exports import read
from detection.recording import UnusableRecording

Item = TypeVar("Item")

COUNTS = {"TP": "tp", "FP": "fp", "TN": "tn", "FN": "fn"}
RATIOS = {
    "Sensitivity": ("sensitivity", ".2%"),
    "Specificity": ("specificity", ".2%"),
    "Accuracy": ("accuracy", ".2%"),
    "Balanced": ("balanced_accuracy", ".2%"),
    "False alarms/h": ("false_alarms_per_hour", ".2f"),
    "Long hours": ("long_hours", ".1f"),
    "False alarms/day": ("false_alarms_per_day", ".1f"),
    "Direction": ("direction_accuracy", ".0%"),
}


@dataclass
class Score:
    """One detector on one data set."""

    detector: str
    dataset: str
    tp: int = 0
    fp: int = 0
    tn: int = 0
    fn: int = 0
    false_alarms: int = 0
    seconds_without_falls: float = 0.0
    long_false_alarms: int = 0
    long_seconds: float = 0.0
    directions_given: int = 0
    directions_right: int = 0
    trained_on: int = 0  # Recordings of people whom the model learned from.

    def add(self, entry: Entry, falls: list[Fall], seconds: float) -> None:
        if entry.is_fall:
            self.tp += bool(falls)
            self.fn += not falls
        else:
            self.fp += bool(falls)
            self.tn += not falls
            self.false_alarms += len(falls)
            self.seconds_without_falls += seconds
            if seconds >= LONG_SECONDS:
                self.long_false_alarms += len(falls)
                self.long_seconds += seconds
        if falls and falls[0].direction and entry.direction:
            self.directions_given += 1
            self.directions_right += falls[0].direction == entry.direction

    def summary(self) -> dict[str, Any]:
        """The counts and the ratios. A ratio with nothing to count is None."""
        sensitivity = _ratio(self.tp, self.tp + self.fn)
        specificity = _ratio(self.tn, self.tn + self.fp)
        balanced = None
        if sensitivity is not None and specificity is not None:
            balanced = (sensitivity + specificity) / 2
        return {
            "detector": self.detector,
            "dataset": self.dataset,
            "tp": self.tp,
            "fp": self.fp,
            "tn": self.tn,
            "fn": self.fn,
            "sensitivity": sensitivity,
            "specificity": specificity,
            "accuracy": _ratio(self.tp + self.tn, self.tp + self.fp + self.tn + self.fn),
            "balanced_accuracy": balanced,
            "false_alarms_per_hour": _ratio(self.false_alarms * 3600, self.seconds_without_falls),
            "long_hours": self.long_seconds / 3600 or None,
            "false_alarms_per_day": _ratio(self.long_false_alarms * 86400, self.long_seconds),
            "directions_given": self.directions_given,
            "direction_accuracy": _ratio(self.directions_right, self.directions_given),
            "trained_on": self.trained_on,
        }


class Scores(dict[tuple[str, str], Score]):
    """By detector and data set, each made when first needed."""

    def __missing__(self, key: tuple[str, str]) -> Score:
        return self.setdefault(key, Score(*key))


def evaluate(
    entries: Iterable[Entry],
    names: Sequence[str],
    sensitivity: str = "normal",
    model: Path | None = None,
) -> tuple[Scores, list[str]]:
    """The detectors' scores, and what is wrong with each recording that is unusable."""
    scores, unusable = Scores(), []
    learned_from = {
        name: trained_models.trained_on(name, model if name == DEFAULT_DETECTOR else None)
        for name in names
    }
    for entry in entries:
        try:
            recording = read(entry.path)
        except UnusableRecording as error:
            recording = None
            unusable.append(f"{entry.path}: {error}")
        for name, people in learned_from.items():
            score = scores[name, entry.dataset]
            score.trained_on += (entry.dataset, entry.subject) in people
            if recording is None:
                score.add(entry, [], 0)
            else:
                detector = get_detector(name, worn=entry.worn, sensitivity=sensitivity, model=model)
                score.add(entry, detector.detect(recording), recording.duration)
    return scores, unusable


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def with_progress(items: Sequence[Item], doing: str) -> Iterable[Item]:
    """The bar goes to stderr, so that stdout holds results alone."""
    return track(items, doing, console=Console(stderr=True))


def note(text: str) -> None:
    print(text, file=sys.stderr)


def format_scores(scores: Scores, as_json: bool) -> str:
    rows = [score.summary() for score in scores.values()]
    detectors = list(dict.fromkeys(row["detector"] for row in rows))
    rows.sort(key=lambda row: (detectors.index(row["detector"]), row["dataset"]))
    if as_json:
        return json.dumps(rows)
    numbers = (Column(title, justify="right") for title in (*COUNTS, *RATIOS))
    table = Table(
        "Detector", "Data set", *numbers, box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0)
    )
    for row in rows:
        table.add_row(
            row["detector"],
            Text(row["dataset"] + ("*" if row["trained_on"] else "")),
            *(str(row[key]) for key in COUNTS.values()),
            *("-" if row[key] is None else format(row[key], spec) for key, spec in RATIOS.values()),
        )
    console = Console(width=240)  # A narrow terminal may wrap a line, but must not cut a figure.
    with console.capture() as captured:
        console.print(table)
    if not any(row["trained_on"] for row in rows):
        return captured.get()
    return captured.get() + (
        "\n* The model was trained on these recordings, so its score flatters it.\n"
        "  For a fair one, run: python -m detection.training cross-validate DIR\n"
    )
