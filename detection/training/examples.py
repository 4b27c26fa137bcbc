"""What the trainers share: examples, and ways to split recordings for training and testing."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from detection.dataset import Entry
from detection.recording import Array, Recording
from detection.signals import degrees_between, gravity_between, peaks

FOLDS = 5


class CannotTrain(ValueError):
    """The recordings lack something that a model must learn from."""


@dataclass(frozen=True)
class Example:
    """One thing to learn from."""

    values: Array
    label: str
    weight: float = 1.0


def impact_time(entry: Entry, recording: Recording) -> float | None:
    """When a fall landed. The data sets do not say, so take the hardest peak with a turn."""
    if not entry.is_fall:
        return None

    def likelihood(peak: int) -> float:
        t = recording.t[peak]
        before = gravity_between(recording, t - 2, t - 1)
        after = gravity_between(recording, t + 0.5, t + 1.5)
        return recording.g_force[peak] * min(float(degrees_between(before, after)), 45)

    return float(recording.t[max(peaks(recording, 0, 0.6).tolist(), key=likelihood)])


def stacked(examples: Sequence[Example]) -> tuple[Array, Any, Array]:
    """The values, the labels and the weights."""
    return (
        np.array([example.values for example in examples]),
        np.array([example.label for example in examples]),
        np.array([example.weight for example in examples]),
    )


def plain(values: Any, digits: int = 4) -> Any:
    """Numbers as short as a model file needs them."""
    return np.round(np.asarray(values, dtype=float), digits).tolist()


@dataclass(frozen=True)
class Split:
    training: list[Entry]
    testing: list[Entry]
    note: str = ""


def people_in(entries: Sequence[Entry]) -> set[tuple[str, str]]:
    return {(entry.dataset, entry.subject) for entry in entries}


def by_subject(entries: Sequence[Entry]) -> list[Split]:
    """Folds that keep each person on one side. Those with most falls are dealt out first."""
    falls = Counter((entry.study, entry.subject) for entry in entries if entry.is_fall)
    fold: dict[tuple[str, str], int] = {}
    for study in {entry.study for entry in entries}:
        people = sorted({(study, e.subject) for e in entries if e.study == study})
        people.sort(key=lambda person: -falls[person])
        fold |= {person: number % FOLDS for number, person in enumerate(people)}
    return [
        Split(
            [entry for entry in entries if fold[entry.study, entry.subject] != number],
            [entry for entry in entries if fold[entry.study, entry.subject] == number],
        )
        for number in sorted(set(fold.values()))
    ]


def by_dataset(entries: Sequence[Entry]) -> list[Split]:
    """Each data set that has falls, against all the rest."""
    if len({entry.dataset for entry in entries}) < 2:
        raise CannotTrain("Training on one data set and testing on another takes two data sets.")
    return [
        Split(
            [entry for entry in entries if entry.dataset == dataset],
            [entry for entry in entries if entry.dataset != dataset],
            f" (from {dataset})",
        )
        for dataset in sorted({entry.dataset for entry in entries if entry.is_fall})
    ]


def leaving_one_out(entries: Sequence[Entry]) -> list[Split]:
    """Each study, with its own people and sensors, against a model of all the others."""
    if len(studies := sorted({entry.study for entry in entries})) < 2:
        raise CannotTrain("Leaving a data set out takes two data sets, of different people.")
    return [
        Split(
            [entry for entry in entries if entry.study != study],
            [entry for entry in entries if entry.study == study],
        )
        for study in studies
    ]
