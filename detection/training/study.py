"""Trains on some recordings and scores on others."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from detection.dataset import Entry
from detection.detectors import detector_class
from detection.evaluation import Scores
from detection.models import Model
from detection.readers import read
from detection.recording import Recording, UnusableRecording
from detection.report import with_progress
from detection.training import irwan, khan, mas, viet, vo_cnn
from detection.training.common import CannotTrain, Example

# Each has examples(entry, recording, rng) and fit(examples, seed).
TRAINERS: dict[str, ModuleType] = {
    "mas": mas,
    "irwan-tuned": irwan,
    "viet": viet,
    "vo-cnn": vo_cnn,
    "khan": khan,
}
FOLDS = 5


@dataclass(frozen=True)
class Split:
    training: list[Entry]
    testing: list[Entry]
    note: str = ""


def by_subject(entries: Sequence[Entry]) -> list[Split]:
    """Folds that keep each person on one side. Those with most falls are dealt out first."""
    falls = Counter((entry.dataset, entry.subject) for entry in entries if entry.is_fall)
    fold: dict[tuple[str, str], int] = {}
    for dataset in {entry.dataset for entry in entries}:
        people = sorted({(dataset, e.subject) for e in entries if e.dataset == dataset})
        people.sort(key=lambda person: -falls[person])
        fold |= {person: number % FOLDS for number, person in enumerate(people)}
    return [
        Split(
            [entry for entry in entries if fold[entry.dataset, entry.subject] != number],
            [entry for entry in entries if fold[entry.dataset, entry.subject] == number],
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


class Study:
    def __init__(self, entries: Sequence[Entry], seed: int) -> None:
        self.seed = seed
        self.recordings = {entry: _read(entry) for entry in with_progress(entries, "Reading")}
        self._examples: dict[str, dict[Entry, list[Example]]] = {}

    def train(self, name: str, entries: Sequence[Entry]) -> Model:
        if len({entry.is_fall for entry in entries}) < 2:
            raise CannotTrain("Training needs both falls and other activities, in every fold.")
        examples = self.examples(name)
        model = TRAINERS[name].fit([one for entry in entries for one in examples[entry]], self.seed)
        people = sorted({(entry.dataset, entry.subject) for entry in entries})
        return {"seed": self.seed, "trained_on": people, **model}

    def examples(self, name: str) -> dict[Entry, list[Example]]:
        """Made once for all folds. An altered copy stays with the recording that it came from."""
        if name not in self._examples:
            recordings = with_progress(list(self.recordings.items()), f"Preparing {name}")
            self._examples[name] = {
                entry: list(
                    TRAINERS[name].examples(entry, recording, np.random.default_rng([self.seed, i]))
                )
                for i, (entry, recording) in enumerate(recordings)
            }
        return self._examples[name]

    def score(self, names: Sequence[str], splits: Sequence[Split]) -> Scores:
        scores = Scores()
        for name in names:
            if name in TRAINERS:
                self.examples(name)
            for split in with_progress(splits, f"Scoring {name}"):
                model = [self.train(name, split.training)] if name in TRAINERS else []
                detector = detector_class(name)(*model)
                for entry in split.testing:
                    recording = self.recordings[entry]
                    score = scores[name + split.note, entry.dataset]
                    score.add(entry, detector.detect(recording), recording.duration)
        return scores


def _read(entry: Entry) -> Recording:
    try:
        return read(entry.path)
    except UnusableRecording as error:
        raise UnusableRecording(f"{entry.path}: {error}") from None
