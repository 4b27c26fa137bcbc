"""Khan et al.'s majority of three: k-NN and naive Bayes on signal power, and a camera.

With no camera both classifiers must agree. Ours, where the paper is silent: the root of the power
about the mean, over 3 s around each peak; classes for walking, running and other; three axes when
there is no gyroscope; frames are compared by mean brightness difference.
"""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from detection import trained_models
from detection.detectors.base import Detector, Hit
from detection.recording import Array, Recording
from detection.signals import SLACK, peaks

LOWEST_PEAK_G = 1.2
REACH = 1.5  # Seconds on either side of a peak.
CAMERA_SECONDS = 2.0  # How far a camera's vote may lie from the peak.
MAJORITY = 2


class Classifiers:
    """k-NN and Gaussian naive Bayes over the same labelled points."""

    def __init__(self, model: trained_models.Model) -> None:
        self.classes, self.k = model["classes"], model["k"]
        self.points, self.labels = np.array(model["points"]), np.array(model["labels"])
        groups = [self.points[self.labels == label] for label in range(len(self.classes))]
        self.means = np.array([group.mean(axis=0) for group in groups])
        self.spreads = np.array([group.std(axis=0) for group in groups]) + 1e-3
        self.priors = np.bincount(self.labels) / len(self.labels)

    def nearest_neighbours(self, power: Array) -> str:
        nearest = np.argsort(((self.points - power) ** 2).sum(axis=1), kind="stable")[: self.k]
        return self.classes[np.bincount(self.labels[nearest]).argmax()]

    def naive_bayes(self, power: Array) -> str:
        surprise = ((power - self.means) / self.spreads) ** 2 / 2 + np.log(self.spreads)
        return self.classes[(np.log(self.priors) - surprise.sum(axis=1)).argmax()]


class Khan(Detector):
    def __init__(
        self,
        model: trained_models.Model | None = None,
        camera: Callable[[float], bool] | None = None,
    ) -> None:
        """`camera` says whether it saw a fall at a time. Without it both classifiers must agree."""
        model = model or trained_models.load("khan")
        self.with_gyroscope = Classifiers(model["with_gyroscope"])
        self.without_gyroscope = Classifiers(model["without_gyroscope"])
        self.camera = camera

    def hits(self, recording: Recording, start: float, end: float) -> Iterator[Hit]:
        for moment in moments(recording, start, end):
            votes = self.classify(recording, moment).count("fall")
            if votes + bool(self.camera and self.camera(moment)) >= MAJORITY:
                yield Hit(moment)

    def classify(self, recording: Recording, moment: float) -> tuple[str, str]:
        """The activity around a moment, according to k-NN and to naive Bayes."""
        classifiers = self.without_gyroscope if recording.rotation is None else self.with_gyroscope
        power = signal_power(recording, moment)
        return classifiers.nearest_neighbours(power), classifiers.naive_bayes(power)


def moments(recording: Recording, start: float, end: float) -> list[float]:
    return recording.t[peaks(recording, LOWEST_PEAK_G, 1.0, start, end)].tolist()


def signal_power(recording: Recording, moment: float) -> Array:
    """The root of each axis's power about its mean, for both sensors if there are two."""
    near = recording.between(moment - REACH - SLACK, moment + REACH + SLACK)
    return near.table()[:, 1:].std(axis=0)


def camera_confirms(recording: Recording, at: float) -> bool:
    """Whether a camera's vote for a fall, `at` seconds from the first sample, finds a majority."""
    vote = recording.start + at
    near = moments(recording, vote - CAMERA_SECONDS, vote + CAMERA_SECONDS)
    return any("fall" in _shipped().classify(recording, moment) for moment in near)


@cache
def _shipped() -> Khan:
    return Khan()
