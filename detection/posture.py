"""Posture, activity and the direction of a fall.

Unlike detection itself, these must assume how the device is worn: y along the spine, either way
up, and z pointing forwards, as on a phone in a front pocket with its screen facing out. Sitting
reads as upright on the trunk, but as lying in a trouser pocket. The activity level is Jeon's
signal magnitude area.
"""

from typing import Literal

import numpy as np

from detection.recording import Array, G, Recording
from detection.signals import degrees_between, resample, unit

Direction = Literal["forward", "backward", "lateral"]
DIRECTIONS: tuple[Direction, ...] = ("forward", "backward", "lateral")

LYING_DEGREES = 60
TOPPLED_DEGREES = 35

ACTIVITIES = ("lying", "upright", "moving", "walking", "running")
ACTIVITY_SECONDS = 3
# In g. Jeon measured 0.15 for a slow walk, 0.37 for a fast one and 0.51 for a run, on the chest.
# A walk shakes a pocket more than that, so a run must also have quick, hard steps.
RESTING_SMA = 0.1
RUNNING_SMA = 0.45
RUNNING_STEPS_A_SECOND = 2.35
RUNNING_SPREAD_G = 0.45
RATE = 25


def is_upright(gravity: Array) -> bool:
    return bool(abs(unit(gravity)[1]) > np.cos(np.radians(LYING_DEGREES)))


def fall_direction(before: Array, after: Array) -> Direction | None:
    """Which way someone toppled. None if they were not upright before, or hardly tilted."""
    if not is_upright(before) or degrees_between(before, after) < TOPPLED_DEGREES:
        return None
    if abs(after[0]) > abs(after[2]):
        return "lateral"
    return "backward" if after[2] > 0 else "forward"


def current_activity(recording: Recording) -> str:
    """One of ACTIVITIES, from the last seconds.

    One sensor on the trunk cannot tell sitting from standing, so both are "upright".
    """
    recent = recording.between(recording.end - ACTIVITY_SECONDS, recording.end)
    level = signal_magnitude_area(recent)
    if level < RESTING_SMA:
        return "upright" if is_upright(recent.acceleration.mean(axis=0)) else "lying"
    force = np.linalg.norm(
        resample(recent, recent.start, recent.start + ACTIVITY_SECONDS, RATE), axis=1
    )
    force -= force.mean()
    if recent.duration < 2 or not _has_steps(force):
        return "moving"
    hard = level >= RUNNING_SMA and force.std() >= RUNNING_SPREAD_G
    return "running" if hard and _steps_a_second(force) >= RUNNING_STEPS_A_SECOND else "walking"


def signal_magnitude_area(recording: Recording) -> float:
    """The mean of |x| + |y| + |z| in g, with each second's own gravity taken out."""
    second = (
        (recording.t - recording.start).astype(int).clip(max=max(1, round(recording.duration)) - 1)
    )
    _, first, count = np.unique(second, return_index=True, return_counts=True)
    gravity = np.add.reduceat(recording.acceleration, first) / count[:, None]
    movement = recording.acceleration - np.repeat(gravity, count, axis=0)
    return float(np.abs(movement).sum(axis=1).mean() / G)


def _has_steps(force: Array) -> bool:
    """Whether the g-force repeats itself every 0.3 to 1.4 s, as steps and strides do."""
    likeness = np.correlate(force, force, "full")[len(force) - 1 :] / np.arange(len(force), 0, -1)
    repeats = likeness[round(0.3 * RATE) : round(1.4 * RATE)].max() > 0.4 * likeness[0]
    return bool(force.std() > 0.04 and repeats and likeness[:RATE].min() < 0)


def _steps_a_second(force: Array) -> float:
    points = 10 * RATE
    strength = np.abs(np.fft.rfft(force * np.hanning(len(force)), points))
    pace = np.fft.rfftfreq(points, 1 / RATE)
    return float(pace[(strength * (pace >= 1.2) * (pace < 4)).argmax()])
