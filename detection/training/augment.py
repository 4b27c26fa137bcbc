"""Copies of a moment as another person, mounting and sensor might have made it.

Motion here is in g at the times T, with the moment at 0. Whatever is done to falls is done to
other moments too, or a model would learn to spot the alteration.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from detection.recording import Array, G, Recording
from detection.signals import degrees_between, interpolate, rotate, smooth, unit

RATE = 100
T = np.arange(-5 * RATE, 5 * RATE) / RATE


def excerpt(recording: Recording, moment: float) -> Array:
    """Beyond its ends the recording's first and last second go to and fro."""
    near = recording.between(moment + T[0] - 1, moment + T[-1] + 1)
    times = (moment + T).clip(near.start, near.end)
    beyond = moment + T - times
    swing = np.clip(np.abs(times - moment) - 0.6, 0.05, 1)
    back = swing - np.abs(np.abs(beyond) % (2 * swing) - swing)
    return interpolate(near.t, near.acceleration / G, times - np.sign(beyond) * back)


def on_another_trunk(motion: Array, is_fall: bool, rng: Generator) -> Array:
    motion = _scaled(motion, rng.uniform(0.6, 1.5) if is_fall else rng.uniform(0.8, 1.3))
    if rng.random() < 0.25:
        motion = _twisting(motion, rng)
    if rng.random() < 0.35:
        motion = _dangling(motion, rng)
    if is_fall and rng.random() < 0.25:  # They end up sitting, or their pendant hangs on.
        motion = _turned_back(motion, _ramp(-0.6, 0.2) * rng.uniform(0.1, 0.75))
    if rng.random() < 0.5:
        motion = _slipping(motion, 40 if is_fall else 15, rng)
    if rng.random() < (0.45 if is_fall else 0.15):
        motion = _getting_up(motion, rng)
    return motion


def on_another_wrist(motion: Array, is_fall: bool, lives: Sequence[Array], rng: Generator) -> Array:
    """`lives` are excerpts of daily life. Volunteers keep still around a fall, and people don't."""
    motion = _scaled(motion, rng.uniform(0.55, 1.2) if is_fall else rng.uniform(0.85, 1.5))
    if rng.random() < 0.6:
        motion = _slipping(motion, 70, rng)
    for side, busy in ((-1, 0.55), (1, 0.35)):
        chance, edge = rng.random(), side * rng.uniform(0.9, 2.2)
        if chance < (busy if is_fall else 0.2) and lives:
            motion = _spliced(motion, lives[int(rng.integers(len(lives)))], edge)
        elif chance > 0.7:
            motion = _spliced(motion, np.tile(_posture(motion, edge), (len(T), 1)), edge)
    return _getting_up(motion, rng) if rng.random() < 0.2 else motion


def at_arms_length(motion: Array, rng: Generator) -> Array:
    """What a wrist might have felt of a trunk's motion: the arm flies out, and may land apart."""
    unrest = smooth(np.linalg.norm(motion - smooth(motion, 61), axis=1), 61).clip(0, 0.8)
    flailing = np.roll(unrest, -rng.integers(30))[:, None] * rng.uniform(0.3, 1.3)
    motion = motion + _wander(int(rng.choice([9, 15, 25])), rng) * flailing
    if rng.random() < 0.6:
        motion = motion + _knock(rng.uniform(-0.35, 0.45), rng) * unrest.max() * rng.uniform(1, 6)
    for _ in range(2):
        start = rng.uniform(-1.2, 0.2)
        turn = _ramp(start, start + rng.uniform(0.3, 0.9)) * rng.uniform(0, 1.4)
        motion = rotate(motion, rng.normal(size=3), turn)
    return motion


def pocketed(walk: Recording, rng: Generator) -> Array:
    """A few seconds of a walk, before which the phone was held in the hand and then put away."""
    gait = excerpt(walk, rng.uniform(walk.start, walk.end))
    gravity = gait.mean(axis=0)
    stowed = np.clip(T / rng.uniform(0.4, 1.2) + 0.6, 0, 1)
    pace = np.maximum(np.clip(T - rng.uniform(-0.5, 1), 0, 1), rng.uniform(0, 0.5))
    swing = _bell(0, rng.uniform(0.08, 0.25)) * rng.uniform(0.5, 1.7)
    fumbling = _bell(0.3, rng.uniform(0.7, 1.6)) * rng.uniform(0.1, 0.35)
    motion = gravity * (1 + swing[:, None]) + (gait - gravity) * pace[:, None]
    motion += _wander(int(rng.choice([5, 9, 15])), rng) * fumbling[:, None]
    axis = np.cross(gravity, rng.normal(size=3))
    return rotate(motion, axis, (1 - stowed) * rng.uniform(1, np.pi))


def jostled(rest: Recording, rng: Generator) -> Array:
    """Someone at rest knocks the device, and it shifts. Nothing has dropped."""
    motion = excerpt(rest, rng.uniform(rest.start, rest.end))
    motion += (
        _knock(0, rng) * rng.uniform(1, 3.5) + _knock(rng.uniform(0.1, 0.6), rng) * rng.random()
    )
    start = rng.uniform(-0.2, 0.3)
    turn = _ramp(start, start + rng.uniform(0.2, 1)) * rng.uniform(0.3, 1.6)
    fumbling = _bell(0.8, rng.uniform(0.3, 1))[:, None] * rng.uniform(0, 0.15)
    axis = np.cross(_posture(motion, -2), rng.normal(size=3))
    return rotate(motion, axis, turn) + _wander(9, rng) * fumbling


def roughened(motion: Array, rng: Generator) -> Array:
    """Generated motion, with the unevenness of a body."""
    effort = _bell(-0.3, rng.uniform(0.6, 1.5)) * rng.uniform(0.02, 0.12)
    jolt = _bell(0.05, 0.15) * rng.uniform(0, 0.3)
    return motion + _wander(15, rng) * effort[:, None] + _wander(5, rng) * jolt[:, None]


def on_another_sensor(motion: Array, turned: bool, rng: Generator) -> Recording:
    """Faster or slower, cut short, and with another rate, range and error. The moment stays 0."""
    if turned:
        motion = rotate(motion, rng.normal(size=3), rng.uniform(0, 2 * np.pi))
    t = T * rng.uniform(0.85, 1.2)
    rate = rng.choice([20, 25, 32, 50, 60, 100])
    if rng.random() < 0.5:  # Some sensors filter before they sample.
        motion = smooth(motion, int(RATE / rate) // 2 * 2 + 1)
    first, last = (rng.uniform(1, 3.5) if rng.random() < 0.2 else t[-1] for _ in range(2))
    times = np.arange(-first, last, 1 / rate)
    times += rng.uniform(-0.4, 0.4, len(times)) / rate * rng.random()
    if rng.random() < 0.3:
        times = times[rng.random(len(times)) > 0.1]
        for gap in rng.uniform(t[0], t[-1], 2):
            times = times[(times < gap) | (times > gap + rng.uniform(0.1, 0.4))]
    motion = interpolate(t, motion, times)
    motion = motion * rng.uniform(0.96, 1.04) + rng.normal(0, 0.02, 3)
    motion += rng.normal(0, rng.uniform(0, 0.02), motion.shape)
    limit = rng.choice([2, 4, 8, 16], p=[0.35, 0.15, 0.25, 0.25])
    return Recording(times, motion.clip(-limit, limit) * G)


def _ramp(start: float, end: float) -> Array:
    return np.clip((T - start) / (end - start), 0, 1)


def _bell(middle: float, width: float) -> Array:
    return np.exp(-(((T - middle) / width) ** 2))


def _knock(moment: float, rng: Generator) -> Array:
    return _bell(moment, rng.uniform(0.015, 0.05))[:, None] * unit(rng.normal(size=3))


def _wander(points: int, rng: Generator) -> Array:
    """Smooth noise of about unit size, in three columns."""
    noise = smooth(smooth(rng.normal(size=(len(T) + 4 * points, 3)), points), points)
    noise = noise[2 * points : -2 * points]
    return noise / noise.std()


def _posture(motion: Array, moment: float) -> Array:
    return unit(motion[np.abs(T - moment) < 0.4].sum(axis=0))


def _towards(motion: Array, start: Array, end: Array, share: Array | float) -> Array:
    """Turned by a share of the way from one direction to another."""
    return rotate(motion, np.cross(start, end), share * np.radians(degrees_between(start, end)))


def _turned_back(motion: Array, share: Array) -> Array:
    return _towards(motion, _posture(motion, 1), _posture(motion, -2), share)


def _scaled(motion: Array, factor: float) -> Array:
    gravity = unit(smooth(motion, 61))
    return gravity + (motion - gravity) * factor


def _spliced(motion: Array, other: Array, edge: float) -> Array:
    """With other motion on the side of `edge` that is away from the moment."""
    other = _towards(other, _posture(other, edge), _posture(motion, edge), 1.0)
    share = _ramp(0.8 * edge, 1.2 * edge)[:, None]
    return motion * (1 - share) + other * share


def _twisting(motion: Array, rng: Generator) -> Array:
    """The body turns about its length on the way down, or rolls on landing."""
    start = rng.uniform(-1.3, 0)
    turn = _ramp(start, start + rng.uniform(0.6, 1.4)) * rng.uniform(-2.5, 2.5)
    whirl = (np.gradient(smooth(turn, 21), T) ** 2 * 0.15 / G)[:, None]  # 15 cm from the spine.
    spine = _posture(motion, -2)
    return rotate(motion, spine, turn) + whirl * unit(np.cross(spine, rng.normal(size=3)))


def _dangling(motion: Array, rng: Generator) -> Array:
    """A pendant, or a phone in a loose pocket, swings and knocks when the body moves."""
    unrest = np.minimum(smooth(np.linalg.norm(motion - smooth(motion, 61), axis=1), 41), 1)
    swing = unrest * np.sin(2 * np.pi * rng.uniform(1, 2) * T) * rng.uniform(0.2, 0.8)
    knocks = _wander(3, rng) * (unrest**2)[:, None] * rng.uniform(0, 0.7)
    knocks += _knock(rng.uniform(-0.1, 0.4), rng) * unrest.max() ** 2 * rng.uniform(0, 5)
    return rotate(motion, rng.normal(size=3), swing) + knocks


def _slipping(motion: Array, degrees: float, rng: Generator) -> Array:
    """The device comes to lie at another angle."""
    turn = _ramp(-0.5, 0.3) * np.radians(rng.uniform(0, degrees))
    return rotate(motion, rng.normal(size=3), turn)


def _getting_up(motion: Array, rng: Generator) -> Array:
    """Volunteers lie still after a fall. Real people roll over, struggle, or get back up."""
    start = rng.uniform(0.5, 2.5)
    progress = _ramp(start, start + rng.uniform(1.2, 3.5))
    if rng.random() < 0.65:
        motion = _turned_back(motion, progress * rng.uniform(0.5, 1))
    else:
        motion = rotate(motion, rng.normal(size=3), progress * rng.uniform(0.3, 1.6))
    effort = _ramp(start - 0.2, start + 0.3)[:, None] * rng.uniform(0.03, 0.2)
    return motion + _wander(int(rng.choice([9, 15, 25])), rng) * effort
