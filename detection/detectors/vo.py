"""Vo's methods: a threshold, with or without the gyroscope, and a convolutional network.

Ours, where the paper is silent: the rotation is in rad/s and within a second, and with no gyroscope
acceleration decides alone. The network sees 3 s around each peak, through two convolutions and two
dense layers, and has a class for falls with no direction.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from detection import trained_models
from detection.detectors.base import Detector, Hit
from detection.posture import DIRECTIONS
from detection.recording import Array, Recording
from detection.signals import SLACK, peaks, resample

THRESHOLD_G = 1.8
THRESHOLD_ROTATION = 8.0  # rad/s

CNN_RATE = 14
CNN_LOWEST_PEAK_G = 1.4
CNN_POOL = 2
FALL_CLASSES = (*DIRECTIONS, "fall")  # The last has no direction, like a faint straight down.
CLASSES = (*FALL_CLASSES, "daily life", "dropped phone")


class VoThreshold(Detector):
    def hits(self, recording: Recording, start: float, end: float) -> Iterator[Hit]:
        return map(Hit, recording.t[peaks(recording, THRESHOLD_G, 1.0, start, end)].tolist())


class VoThresholdGyro(VoThreshold):
    """Both thresholds within a second. With no gyroscope, the acceleration alone decides."""

    def hits(self, recording: Recording, start: float, end: float) -> Iterator[Hit]:
        for hit in super().hits(recording, start, end):
            rotation = recording.between(hit.moment - 1 - SLACK, hit.moment + 1 + SLACK).rotation
            if rotation is None or np.linalg.norm(rotation, axis=1).max() > THRESHOLD_ROTATION:
                yield hit


class VoCnn(Detector):
    def __init__(self, model: trained_models.Model | None = None) -> None:
        model = model or trained_models.load("vo-cnn")
        self.convolutions = [(np.array(k), np.array(bias)) for k, bias in model["convolutions"]]
        self.head = trained_models.Network(model["head"])

    def hits(self, recording: Recording, start: float, end: float) -> Iterator[Hit]:
        for moment in recording.t[peaks(recording, CNN_LOWEST_PEAK_G, 1.0, start, end)].tolist():
            falls = trained_models.softmax(self.scores(cnn_window(recording, moment)))[
                : len(FALL_CLASSES)
            ]
            if falls.sum() > 0.5:
                yield Hit(moment, (*DIRECTIONS, None)[falls.argmax()])

    def scores(self, window: Array) -> Array:
        """One for each of CLASSES."""
        for kernels, bias in self.convolutions:
            patches = sliding_window_view(window, kernels.shape[2], axis=0)
            window = np.maximum(np.tensordot(patches, kernels, ([1, 2], [1, 2])) + bias, 0)
            window = window[: len(window) // CNN_POOL * CNN_POOL]
            window = window.reshape(-1, CNN_POOL, window.shape[1]).max(axis=1)
        return self.head(window.T.ravel())


def cnn_window(recording: Recording, moment: float) -> Array:
    """Three seconds of the three axes at the paper's rate, with gaps interpolated."""
    return resample(recording, moment - 1.5, moment + 1.5, CNN_RATE)
