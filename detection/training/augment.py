"""Copies of a recording as another person, mounting and sensor might have made it."""

import numpy as np
from numpy.random import Generator

from detection.recording import Array, G, Recording
from detection.signals import interpolate, rotate, smooth

RATE = 100


def altered(
    recording: Recording, impact: float | None, turned: bool, rng: Generator
) -> tuple[Recording, float]:
    """A copy, and by how much its time was stretched. `impact` is None unless it holds a fall."""
    t = np.arange(recording.start, recording.end, 1 / RATE)
    motion = interpolate(recording.t, recording.acceleration / G, t)
    moment = float(recording.t[recording.g_force.argmax()]) if impact is None else impact
    gravity = smooth(motion, 61)
    motion = gravity + (motion - gravity) * rng.uniform(0.7, 1.3)
    if rng.random() < 0.3:
        motion = _dangling(t, motion, rng)
    if rng.random() < 0.5:
        motion = _slipping(t, motion, moment, 15 if impact is None else 40, rng)
    if impact is not None and rng.random() < 0.3:
        motion = _getting_up(t, motion, impact, rng)
    keep = np.ones(len(t), dtype=bool)
    if rng.random() < 0.2:
        keep &= t > moment - rng.uniform(1, 3.5)
    if rng.random() < 0.2:
        keep &= t < moment + rng.uniform(1, 3.5)
    stretch = rng.uniform(0.85, 1.2)
    if turned:
        motion = rotate(motion, rng.normal(size=3), rng.uniform(0, 2 * np.pi))
    return _another_sensor(t[keep] * stretch, motion[keep], rng), stretch


def pocketed(walk: Recording, rng: Generator) -> Recording:
    """A few seconds of a walk, before which the phone was held in the hand and then put away."""
    t = np.arange(0, 8, 1 / RATE)
    start = rng.uniform(walk.start, max(walk.start, walk.end - 8))
    gait = interpolate(walk.t, walk.acceleration / G, start + t)
    gravity, moment = gait.mean(axis=0), rng.uniform(0.6, 4)
    stowed = np.clip((t - moment) / rng.uniform(0.4, 1.2) + 0.6, 0, 1)
    pace = np.maximum(np.clip(t - moment - rng.uniform(-0.5, 1), 0, 1), rng.uniform(0, 0.5))
    swing = np.exp(-(((t - moment) / rng.uniform(0.08, 0.25)) ** 2)) * rng.uniform(0.5, 1.7)
    fumbling = np.exp(-(((t - moment - 0.3) / rng.uniform(0.7, 1.6)) ** 2)) * rng.uniform(0.1, 0.35)
    motion = gravity * (1 + swing[:, None]) + (gait - gravity) * pace[:, None]
    motion += _wander(len(t), int(rng.choice([5, 9, 15])), rng) * fumbling[:, None]
    axis = np.cross(gravity, rng.normal(size=3))
    return Recording(t, rotate(motion, axis, (1 - stowed) * rng.uniform(1, np.pi)) * G)


def _wander(count: int, points: int, rng: Generator) -> Array:
    """Smooth noise of about unit size, in three columns."""
    noise = smooth(smooth(rng.normal(size=(count + 4 * points, 3)), points), points)
    noise = noise[2 * points : -2 * points]
    return noise / noise.std()


def _dangling(t: Array, motion: Array, rng: Generator) -> Array:
    """A pendant, or a phone in a loose pocket, swings and knocks when the body moves."""
    unrest = np.minimum(smooth(np.linalg.norm(motion - smooth(motion, 61), axis=1), 41), 1)
    swing = unrest * np.sin(2 * np.pi * rng.uniform(1, 2) * t) * rng.uniform(0.2, 0.8)
    knocks = _wander(len(t), 3, rng) * (unrest**2)[:, None] * rng.uniform(0, 0.7)
    return rotate(motion, rng.normal(size=3), swing) + knocks


def _slipping(t: Array, motion: Array, moment: float, degrees: float, rng: Generator) -> Array:
    """The device comes to lie at another angle on the body."""
    progress = np.clip((t - moment + 0.5) / 0.8, 0, 1)
    return rotate(motion, rng.normal(size=3), progress * np.radians(rng.uniform(0, degrees)))


def _getting_up(t: Array, motion: Array, impact: float, rng: Generator) -> Array:
    """Volunteers lie still after a fall. Real people roll over, struggle, or get back up."""
    since = t - impact - rng.uniform(0.8, 3)
    before, after = interpolate(t, smooth(motion, 61), np.array([impact - 2, impact + 1]))
    axis = np.cross(after, before) if rng.random() < 0.6 else rng.normal(size=3)
    progress = np.clip(since / rng.uniform(1.5, 3.5), 0, 1)
    effort = _wander(len(t), 15, rng) * np.clip(since * 2, 0, 1)[:, None] * rng.uniform(0.03, 0.15)
    return rotate(motion, axis, progress * np.radians(rng.uniform(20, 90))) + effort


def _another_sensor(t: Array, motion: Array, rng: Generator) -> Recording:
    rate = rng.choice([20, 25, 32, 50, 60, 100])
    if rng.random() < 0.5:  # Some sensors filter before they sample.
        motion = smooth(motion, int(RATE / rate) // 2 * 2 + 1)
    times = np.arange(t[0], t[-1], 1 / rate)
    times += rng.uniform(-0.4, 0.4, len(times)) / rate * rng.random()
    if rng.random() < 0.3:
        times = times[rng.random(len(times)) > 0.1]
        for gap in rng.uniform(t[0], t[-1], int((t[-1] - t[0]) / 5)):
            times = times[(times < gap) | (times > gap + rng.uniform(0.1, 0.4))]
    motion = interpolate(t, motion, times)
    motion = motion * rng.uniform(0.96, 1.04) + rng.normal(0, 0.02, 3)
    motion += rng.normal(0, rng.uniform(0, 0.02), motion.shape)
    limit = rng.choice([2, 4, 8, 16], p=[0.3, 0.2, 0.2, 0.3])
    return Recording(times, motion.clip(-limit, limit) * G)
