"""How `mas` picks moments worth a look, and describes them.

Every feature in `describe` is a length or an angle between two readings, so none changes when the
device is turned or its gravity has the other sign.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from detection.recording import Array, G, Recording
from detection.signals import SLACK, average_onto, degrees_between, peaks, smooth, unit

RATE = 50
REACH = 3.9  # Seconds on either side of a peak.
LOWEST_PEAK_G = 1.35
PEAK_RADIUS = 0.6
LEAST_TURN_DEGREES = 20
HARD_PEAK_G = 3.0
CALM_G = 0.08
# Below this, differences in stillness say more about the sensor than about the wearer.
NOISE_FLOOR_G = 0.03

BEFORE = ((-REACH, -2.0), (-2.0, -1.0), (-1.2, -0.6))
AFTER = ((0.4, 1.0), (1.0, 2.0), (2.0, REACH))
STAGES = (*BEFORE[:2], (-1.0, -0.3), (-0.3, 0.4), *AFTER)
TRACE_EDGES = (-3.0, -1.5, -1.0, -0.6, -0.3, -0.1, 0.1, 0.4, 1.0, 3.0)
INSTANTS = np.array([-1.6, -1.1, -0.7, -0.35, 0.0, 0.35, 0.8])


def candidates(recording: Recording, start: float, end: float) -> NDArray[np.intp]:
    """Peaks across which the device turned, and hard ones after which it came to rest."""
    t = recording.t
    found = peaks(recording, LOWEST_PEAK_G, PEAK_RADIUS, start, end)
    if not len(found):
        return found
    spans = np.array([(-3.2, -1.8), (-1.8, -0.6), (0.4, 1.6), (1.6, 3.0)])
    first = np.searchsorted(t, t[found, None] + spans[:, 0] - SLACK)
    last = np.searchsorted(t, t[found, None] + spans[:, 1] + SLACK)
    values = np.column_stack([recording.acceleration, np.abs(recording.g_force - 1)])
    totals = np.cumsum(np.vstack([np.zeros(4), values]), axis=0)
    sums, seen = totals[last] - totals[first], last > first
    turns = degrees_between(sums[:, :2, None, :3], sums[:, None, 2:, :3])
    turned = (turns >= LEAST_TURN_DEGREES) & seen[:, :2, None] & seen[:, None, 2:]
    calm = (sums[:, 2:, 3] < CALM_G * (last - first)[:, 2:]).any(axis=1)
    return found[turned.any(axis=(1, 2)) | (calm & (recording.g_force[found] >= HARD_PEAK_G))]


class Surroundings:
    """The seconds around a peak, in g, on an even grid with the peak at time 0."""

    def __init__(self, recording: Recording, peak: int) -> None:
        moment = recording.t[peak]
        near = recording.between(moment - REACH - SLACK, moment + REACH + SLACK)
        t = np.round(near.t - moment, 5)
        self.peak = max(int(-t[0] * RATE + 1e-3), RATE // 2)
        grid = np.arange(-self.peak, max(int(t[-1] * RATE + 1e-3), RATE // 2) + 1) / RATE
        self.acceleration = average_onto(t, near.acceleration / G, grid)
        self.force = np.linalg.norm(self.acceleration, axis=1)
        self.gravity = smooth(self.acceleration, 25)

    def span(self, start: float, end: float) -> slice:
        """Those seconds or, where the recording stops short of them, the nearest that it has."""
        first, last = self.peak + round(start * RATE), self.peak + round(end * RATE) + 1
        least = min(last - first, RATE // 3)
        return slice(max(0, min(first, len(self.force) - least)), max(last, least))

    def posture(self, start: float, end: float) -> Array:
        return unit(self.acceleration[self.span(start, end)].sum(axis=0))


def describe(around: Surroundings) -> dict[str, float]:
    return _blow(around) | _descent(around) | _turn(around) | _movement(around)


def trace(around: Surroundings) -> Array:
    """Gravity's path through the fall in the device's axes, for telling the direction.

    Each axis loses its sign, so a device may be upside down, face inwards or report gravity as iOS
    does. Forward and backward then differ only in how the body moves.
    """
    path = np.array([around.posture(*span) for span in pairwise(TRACE_EDGES)])
    return (path * np.copysign(1, [path[-2, 0], path[0, 1], path[-2, 2]])).ravel()


def _blow(around: Surroundings) -> dict[str, float]:
    landing = around.span(-0.3, 0.4)
    force = around.force[landing]
    body = np.linalg.norm(smooth(around.acceleration, 5), axis=1)
    peak = body[landing].max() + 0.1
    jerk = np.linalg.norm(np.diff(smooth(around.acceleration[landing], 3), axis=0), axis=1)
    return {
        "peak": np.log(force.max() + 0.1),
        "peak_100ms": np.log(peak),
        "peak_220ms": np.log(smooth(force, 11).max() + 0.1),
        "peak_median": np.sort(force)[-5],
        "peak_jerk": np.log(jerk.max() + 0.1),
        "seconds_heavy": (force > 1.4).sum() / RATE,
        "impulse": np.maximum(np.minimum(force, 2.5) - 1, 0).sum() / RATE,
        "peak_over_earlier": np.log(peak / (body[around.span(-REACH, -1.0)].max() + 0.1)),
        "peak_over_just_before": np.log(peak / (body[around.span(-1.2, -0.4)].max() + 0.1)),
        "peak_over_just_after": np.log(peak / (body[around.span(0.4, 1.2)].max() + 0.1)),
        "peak_over_later": np.log(peak / (body[around.span(1.2, REACH)].max() + 0.1)),
    }


def _descent(around: Surroundings) -> dict[str, float]:
    falling = around.span(-1.2, 0.1)
    force = smooth(around.force, 5)[falling]
    speed = np.cumsum(1 - around.force[falling]) / RATE
    features = {
        "lightest": force.min(),
        "lightest_340ms": smooth(around.force, 17)[falling].min(),
        "lightest_when": (len(force) - force.argmin()) / RATE,
        "lightest_after": smooth(around.force[around.span(0.05, 0.7)], 3).min(),
        "seconds_light": (force < 0.75).sum() / RATE,
        "seconds_weightless": (around.force[around.span(-1.0, 0.6)] < 0.2).sum() / RATE,
        "speed": (speed - np.minimum.accumulate(speed)).max(),
        "lightness": np.maximum(1 - force, 0).sum() / RATE,
    }
    for name, up in (("before", around.posture(-2, -1)), ("after", around.posture(0.4, 1.5))):
        vertical = around.acceleration @ up
        features[f"push_{name}"] = vertical[around.span(-0.1, 0.2)].mean()
        features[f"drop_{name}"] = vertical[around.span(-0.5, -0.1)].mean()
    return features


def _turn(around: Surroundings) -> dict[str, float]:
    before = np.array([around.posture(*span) for span in BEFORE])
    after = np.array([around.posture(*span) for span in AFTER])
    turns = degrees_between(before[:, None], after)
    indices = around.peak + np.round(INSTANTS * RATE).astype(int)
    passing = around.gravity.take(indices, axis=0, mode="clip")
    path = around.gravity[around.span(-1.5, 1.0)]
    swing = degrees_between(path[:-15], path[15:])
    return {
        **{f"turn_{i}_{j}": turn for (i, j), turn in np.ndenumerate(turns[:, :2])},
        **{f"left_{i}": turn for i, turn in enumerate(degrees_between(passing, after[0]))},
        **{f"gone_{i}": turn for i, turn in enumerate(degrees_between(passing[2:], before[1]))},
        "turn_lasting": turns[:2, 2].max(),
        "turn_most": turns.max(),
        "turn_early": float(degrees_between(before[0], before[1])),
        "turn_settling": float(degrees_between(after[0], after[1])),
        "swing_fastest": swing.max(),
        "swing_mean": swing.mean(),
    }


def _movement(around: Surroundings) -> dict[str, float]:
    shake = np.linalg.norm(smooth(around.acceleration, 3) - around.gravity, axis=1)
    strain = np.abs(smooth(around.force, 3) - 1)
    levels = {f"shake_{i}": shake[around.span(*span)].mean() for i, span in enumerate(STAGES)}
    levels |= {f"strain_{i}": strain[around.span(*span)].mean() for i, span in enumerate(STAGES)}
    levels["calmest_after"] = smooth(shake, 25)[around.span(0.5, REACH)].min()
    levels["calmest_before"] = smooth(shake, 25)[around.span(-REACH, -0.8)].min()
    return {name: np.log(max(level, NOISE_FLOOR_G)) for name, level in levels.items()}
