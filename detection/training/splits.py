"""Ways to part recordings into those to learn from and those to score."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from detection.dataset import Entry
from detection.training.common import CannotTrain

FOLDS = 5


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
