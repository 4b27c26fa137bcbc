"""Our own detector: boosted trees and a small network judge each peak that came with a turn."""

from collections.abc import Iterator

import numpy as np

from detection import models
from detection.detectors.base import Detector, Hit
from detection.detectors.mas_features import Surroundings, candidates, describe
from detection.posture import fall_direction
from detection.recording import Recording

# Log-odds of a fall.
SURE = 0.0
UNSURE = -2.0
HARDEST_BLOW_SECONDS = 1.5


class Mas(Detector):
    def __init__(self, model: models.Model | None = None) -> None:
        model = model or models.load("mas")
        self.features = model["features"]
        self.trees, self.network = models.Trees(model["trees"]), models.Network(model["network"])

    def hits(self, recording: Recording, start: float, end: float) -> Iterator[Hit]:
        for peak in candidates(recording, start, end):
            around = Surroundings(recording, peak)
            odds = self.log_odds(around)
            if odds >= UNSURE:
                moment = float(recording.t[peak])
                landing = recording.between(moment, moment + HARDEST_BLOW_SECONDS)
                impact = float(landing.t[landing.g_force.argmax()])
                direction = fall_direction(around.posture(-3, -1), around.posture(0, 0.8))
                yield Hit(moment, direction, odds >= SURE, impact)

    def log_odds(self, around: Surroundings) -> float:
        described = describe(around)
        features = np.array([described[name] for name in self.features])
        return (self.trees(features) + float(self.network(features)[0])) / 2
