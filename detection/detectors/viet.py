"""Viet Vo et al.'s scheme: a dip and a peak, a turn, stillness, and a template or no getting up.

Ours, where the paper is silent: 5 s to get up; a turn is 60°, or ending level; angles come from
gravity; the templates are the most typical recorded falls, and a match is as close as 90% of those
falls come. Any position's thresholds will do, unless one is named.
"""

from collections.abc import Iterator

import numpy as np

from detection import trained_models
from detection.detectors.base import Detector, Hit
from detection.posture import is_upright
from detection.recording import Array, Recording
from detection.signals import degrees_between, peaks, resample, smooth

# The lower and upper thresholds in g, for forward, backward and sideways falls.
THRESHOLDS = {
    "hand": ((0.60, 1.90), (0.59, 1.86), (0.57, 1.92)),
    "ear": ((0.38, 1.95), (0.43, 1.93), (0.35, 1.94)),
    "chest-pocket": ((0.32, 2.07), (0.36, 1.84), (0.40, 1.84)),
    "trouser-pocket": ((0.42, 2.94), (0.44, 1.87), (0.30, 2.84)),
}
RATE = 32
SMOOTHING_POINTS = 5
LEAD_SECONDS = 3
GET_UP_SECONDS = 5
TURN_DEGREES = 60  # The paper asks for "close to 90".
STILL_G = 0.15
STILL_DEGREES = 15


class Viet(Detector):
    seconds_after = float(GET_UP_SECONDS)

    def __init__(
        self, model: trained_models.Model | None = None, position: str | None = None
    ) -> None:
        """With no `position`, the thresholds of any position may be crossed."""
        model = model or trained_models.load("viet")
        self.templates, self.tolerance = np.array(model["templates"]), model["tolerance"]
        positions = [position] if position else THRESHOLDS
        self.thresholds = [pair for name in positions for pair in THRESHOLDS[name]]

    def hits(self, recording: Recording, start: float, end: float) -> Iterator[Hit]:
        lowest = min(upper for _, upper in self.thresholds)
        for moment in recording.t[peaks(recording, lowest, 1.0, start, end)].tolist():
            event = Candidate(recording, moment)
            suspected = event.crosses(self.thresholds) and event.turned() and event.came_to_rest()
            if suspected and (self.matches_a_template(event) or not event.got_up()):
                yield Hit(moment)

    def matches_a_template(self, event: "Candidate") -> bool:
        return warping_distances(event.pattern(), self.templates).min() <= self.tolerance


class Candidate:
    """The seconds around a peak, filtered as in the paper."""

    def __init__(self, recording: Recording, moment: float) -> None:
        self.acceleration = resample(
            recording, moment - LEAD_SECONDS, moment + GET_UP_SECONDS, RATE
        )
        self.force = smooth(np.linalg.norm(self.acceleration, axis=1), SMOOTHING_POINTS)
        self.peak = (LEAD_SECONDS * RATE - 8) + int(
            self.force[LEAD_SECONDS * RATE - 8 :][:17].argmax()
        )
        self.dip = self.peak - RATE + int(self.force[self.peak - RATE : self.peak].argmin())
        self.before = self.acceleration[max(0, self.dip - RATE) : self.dip].mean(axis=0)
        self.after = self.acceleration[self.peak : self.peak + 2 * RATE].mean(axis=0)

    def crosses(self, thresholds: list[tuple[float, float]]) -> bool:
        dip, peak = self.force[self.dip], self.force[self.peak]
        return any(dip <= lower and peak >= upper for lower, upper in thresholds)

    def turned(self) -> bool:
        """The phone lies level, or has turned through most of a right angle."""
        turn = degrees_between(self.before, self.after)
        return not is_upright(self.after) or bool(turn >= TURN_DEGREES)

    def came_to_rest(self) -> bool:
        """Some second of the next three has about 1 g and steady angles."""
        for first in range(self.peak, self.peak + 2 * RATE + 1, RATE // 4):
            second = self.acceleration[first : first + RATE]
            strain = np.abs(self.force[first : first + RATE] - 1).mean()
            if (
                strain < STILL_G
                and degrees_between(second, second.mean(axis=0)).max() < STILL_DEGREES
            ):
                return True
        return False

    def got_up(self) -> bool:
        last = self.acceleration[-RATE:].mean(axis=0)
        return is_upright(last) and bool(degrees_between(self.before, last) < TURN_DEGREES)

    def pattern(self) -> Array:
        return self.force[self.peak - RATE : self.peak + RATE]


def warping_distances(pattern: Array, templates: Array) -> Array:
    """The dynamic time warping distance to each template, per point of the pattern."""
    row = np.cumsum(np.abs(templates - pattern[0]), axis=1)
    for value in pattern[1:]:
        cost = np.abs(templates - value)
        above = np.column_stack([row[:, 0], np.minimum(row[:, 1:], row[:, :-1])])
        # Steps along a row add up its costs, so one running minimum finds the best way in.
        along = np.cumsum(cost, axis=1)
        row = along + np.minimum.accumulate(above + cost - along, axis=1)
    return row[:, -1] / len(pattern)
