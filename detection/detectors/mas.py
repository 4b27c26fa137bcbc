"""Our own detector: boosted trees and a small network judge each peak that came with a turn."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Self

import numpy as np

from detection import models
from detection.detectors.base import Detector, Hit
from detection.detectors.mas_features import (
    LOWEST_PEAK_G,
    Surroundings,
    candidates,
    describe,
    trace,
)
from detection.posture import DIRECTIONS, Direction, is_upright
from detection.recording import Array, G, Recording

# Log-odds of a fall. Both lean towards yes, because a missed fall costs more than a false alarm.
SURE = -0.5
UNSURE = -2.5
HARDEST_BLOW_SECONDS = 1.5
LIKELY_DIRECTION = 0.6


class Mas(Detector):
    def __init__(self, model: models.Model | None = None) -> None:
        model = model or models.load("mas")
        self.feature_names = model["features"]
        self.trees, self.network = models.Trees(model["trees"]), models.Network(model["network"])
        self.direction_network = models.Network(model["direction"])

    @classmethod
    def from_file(cls, path: Path | None, worn: str, sensitivity: str) -> Self:
        if path is None:
            return cls()
        try:
            return cls(json.loads(Path(path).read_text(encoding="utf-8")))
        except OSError as error:
            raise ValueError(f"The model {path} cannot be read: {error.strerror}.") from None
        except (ValueError, LookupError, TypeError):
            raise ValueError(f"{path} is not a model that training wrote.") from None

    def could_hold_impact(self, acceleration: Array) -> bool:
        # A little lower, for samples that were stored with fewer digits.
        least = (0.999 * LOWEST_PEAK_G * G) ** 2
        return bool((np.einsum("ij,ij->i", acceleration, acceleration) > least).any())

    def hits(self, recording: Recording, start: float, end: float) -> Iterator[Hit]:
        for peak in candidates(recording, start, end):
            around = Surroundings(recording, peak)
            described = describe(around)
            features = np.array([described[name] for name in self.feature_names])
            log_odds = (self.trees(features) + float(self.network(features)[0])) / 2
            if log_odds >= UNSURE:
                moment = float(recording.t[peak])
                landing = recording.between(moment, moment + HARDEST_BLOW_SECONDS)
                impact = float(landing.t[landing.g_force.argmax()])
                yield Hit(moment, self.direction(around, features), log_odds >= SURE, impact)

    def direction(self, around: Surroundings, features: Array) -> Direction | None:
        """None unless the device was upright on the body and one direction stands out."""
        if not is_upright(around.posture(-3, -1.5)):
            return None
        likelihood = models.softmax(self.direction_network(np.append(features, trace(around))))
        return DIRECTIONS[likelihood.argmax()] if likelihood.max() >= LIKELY_DIRECTION else None
