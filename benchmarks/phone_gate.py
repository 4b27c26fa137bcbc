"""Runs the phone's own gate in Chromium over a folder of labelled recordings.

    python -m benchmarks.phone_gate FOLDER

Each window that the gate would send is then judged as POST /api/motion judges it. A fall is
lost if the detector, at any sensitivity, finds it, and no window leads to a question.
"""

import argparse
import json
import sys
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright
from rich.console import Console
from rich.progress import track
from rich.table import Table

from detection import SENSITIVITIES, Detector, Recording, UnusableRecording, get_detector
from detection.dataset import BadIndex, Entry, read_index
from detection.readers.exports import read
from tests.harness.browser import launch_chromium
from tests.harness.server import ROOT

Rows = list[list[float]]

BROWSER_RATE = 60
LOAD = """async source => {
    const url = URL.createObjectURL(new Blob([source], {type: "text/javascript"}));
    window.Gate = (await import(url)).Gate;
}"""
# The end of a recording is a sensor that stops, for which the page also calls flush.
RUN = """text => {
    const gate = new Gate();
    const windows = [...JSON.parse(text).flatMap(row => gate.push(row)), ...gate.flush()];
    return JSON.stringify(windows.map(window => window.samples));
}"""


@dataclass
class GateScore:
    falls: int = 0
    falls_sent: int = 0
    falls_asked: int = 0
    falls_lost: int = 0
    other_hours: float = 0
    other_sent: int = 0
    other_asked: int = 0

    def add(self, *, is_fall: bool, seconds: float, sent: int, asked: int) -> None:
        if is_fall:
            self.falls += 1
            self.falls_sent += bool(sent)
            self.falls_asked += bool(asked)
        else:
            self.other_hours += seconds / 3600
            self.other_sent += sent
            self.other_asked += asked

    def cells(self) -> list[str]:
        falls = [
            f"{count} ({count / self.falls:.1%})" if self.falls else ""
            for count in (self.falls_sent, self.falls_asked)
        ]
        others = [
            f"{count} ({count / self.other_hours:.1f}/h)" if self.other_hours else ""
            for count in (self.other_sent, self.other_asked)
        ]
        return [str(self.falls), *falls, str(self.falls_lost), f"{self.other_hours:.2f}", *others]


class Gate:
    """static/phone/gate.js, loaded into a page."""

    def __init__(self, page: Page) -> None:
        self.page = page
        page.evaluate(LOAD, (ROOT / "static/phone/gate.js").read_text())

    def windows(self, rows: Rows) -> list[Rows]:
        return list(json.loads(self.page.evaluate(RUN, json.dumps(rows))))


def as_a_browser_gives(recording: Recording) -> Rows:
    """The latest reading at most 60 times a second, rounded to 0.1 m/s²."""
    ticks = np.arange(recording.start, recording.end, 1 / BROWSER_RATE)
    latest = np.unique(np.searchsorted(recording.t, ticks, side="right") - 1)
    columns = [recording.t[latest].round(3), recording.acceleration[latest].round(1)]
    return list(np.column_stack(columns).tolist())


def leads_to_question(detector: Detector, window: Rows) -> bool:
    try:
        return bool(detector.detect(Recording.from_rows(window), include_unsure=True))
    except UnusableRecording:
        # The server answers 400, and so the phone asks by itself.
        return True


def is_lost(worn: str, rows: Rows, windows: list[Rows]) -> bool:
    whole = Recording.from_table(np.array(rows))
    return any(
        detector.detect(whole) and not any(leads_to_question(detector, one) for one in windows)
        for detector in (get_detector(worn=worn, sensitivity=level) for level in SENSITIVITIES)
    )


def measure(gate: Gate, entries: Iterable[Entry]) -> dict[str, GateScore]:
    scores: dict[str, GateScore] = defaultdict(GateScore)
    for entry in entries:
        recording, detector = read(entry.path), get_detector(worn=entry.worn)
        rows = as_a_browser_gives(recording)
        windows, score = gate.windows(rows), scores[entry.dataset]
        score.add(
            is_fall=entry.is_fall,
            seconds=recording.duration,
            sent=len(windows),
            asked=sum(leads_to_question(detector, window) for window in windows),
        )
        score.falls_lost += entry.is_fall and is_lost(entry.worn, rows, windows)
    return scores


def main() -> None:
    parser = argparse.ArgumentParser(description="Score the phone's gate on labelled recordings.")
    parser.add_argument("folder", type=Path, help="a folder with an index.csv")
    try:
        entries = read_index(parser.parse_args().folder)
        with sync_playwright() as playwright:
            gate = Gate(launch_chromium(playwright).new_page())
            scores = measure(gate, track(entries, "Recordings", console=Console(stderr=True)))
    except (BadIndex, UnusableRecording) as error:
        sys.exit(str(error))
    table = Table(
        "Data set", "Falls", "Sent", "Asked", "Lost", "Other hours", "Windows sent", "Asked"
    )
    for dataset, score in scores.items():
        table.add_row(dataset, *score.cells())
    Console(width=110).print(table)


if __name__ == "__main__":
    main()
