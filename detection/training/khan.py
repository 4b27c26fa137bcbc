"""Collects Khan's labelled points, and chooses k by leaving one out at a time."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator

from detection.dataset import Entry
from detection.detectors.khan import signal_power
from detection.models import Model
from detection.recording import Recording
from detection.training.common import CannotTrain, Example, impact_time, plain, stacked

# The paper's classes, and three for what a ward patient in its trial never did.
ACTIVITIES = {
    "sitting": "still",
    "standing": "still",
    "lying": "lying down",
    "lie_down": "lying down",
    "sit_down": "sitting",
    "stand_up": "standing up",
    "bending": "bending",
    "walking": "walking",
    "stairs": "walking",
    "jogging": "running",
}
MOST_OF_A_CLASS = 300
CHOICES_OF_K = (1, 3, 5, 7, 9, 11, 15)


def examples(entry: Entry, recording: Recording, rng: Generator) -> Iterator[Example]:
    impact = impact_time(entry, recording)
    label = "fall" if entry.is_fall else ACTIVITIES.get(entry.posture, "other")
    moment = recording.t[recording.g_force.argmax()] if impact is None else impact
    yield Example(signal_power(recording, float(moment)), label)


def fit(recorded: Sequence[Example], seed: int) -> Model:
    rng = np.random.default_rng(seed)
    three_axes = [Example(example.values[:3], example.label) for example in recorded]
    six_axes = [example for example in recorded if len(example.values) == 6]
    if not any(example.label == "fall" for example in six_axes):
        raise CannotTrain("khan needs falls that were recorded with a gyroscope.")
    return {
        "with_gyroscope": _classifiers(six_axes, rng),
        "without_gyroscope": _classifiers(three_axes, rng),
    }


def _classifiers(recorded: Sequence[Example], rng: Generator) -> Model:
    points, names, _ = stacked(recorded)
    classes, labels = np.unique(names, return_inverse=True)
    kept = np.concatenate(
        [rng.permutation(np.flatnonzero(names == name))[:MOST_OF_A_CLASS] for name in classes]
    )
    points, labels = points[kept], labels[kept]
    distances = ((points[:, None] - points) ** 2).sum(axis=2)
    neighbours = labels[np.argsort(distances, axis=1, kind="stable")[:, 1:]]

    def accuracy(k: int) -> float:
        return float(np.mean([np.bincount(row[:k]).argmax() for row in neighbours] == labels))

    return {
        "classes": classes.tolist(),
        "k": max(CHOICES_OF_K, key=accuracy),
        "points": plain(points, 2),
        "labels": labels.tolist(),
    }
