"""Progress bars and the table of scores, for the terminal."""

import json
import sys
from collections.abc import Iterable, Sequence
from typing import TypeVar

from rich import box
from rich.console import Console
from rich.progress import track
from rich.table import Column, Table
from rich.text import Text

from detection.evaluation import Scores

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
