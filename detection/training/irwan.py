"""Tunes Irwan's two thresholds by trying every pair on a grid."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator

from detection.dataset import Entry
from detection.detectors.irwan import jolts_before_standby
from detection.models import Model
from detection.recording import Recording
from detection.training.common import Example, stacked

STANDBY_THRESHOLDS = (0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 1.0, 1.5)
FALL_THRESHOLDS = np.arange(8, 41) / 10


def examples(entry: Entry, recording: Recording, rng: Generator) -> Iterator[Example]:
    """The largest jolt that a standby follows, for each standby threshold."""
    jolts = [
        max((jolt for _, jolt in jolts_before_standby(recording, threshold)), default=0)
        for threshold in STANDBY_THRESHOLDS
    ]
    yield Example(np.array(jolts), "fall" if entry.is_fall else "other")


def fit(recorded: Sequence[Example], seed: int) -> Model:
    jolts, labels, _ = stacked(recorded)
    alerts = jolts[:, :, None] >= FALL_THRESHOLDS
    merit = alerts[labels == "fall"].mean(axis=0) - alerts[labels != "fall"].mean(axis=0)
    standby, fall = np.unravel_index(merit.argmax(), merit.shape)
    return {
        "standby_threshold": STANDBY_THRESHOLDS[standby],
        "fall_threshold": float(FALL_THRESHOLDS[fall]),
    }
