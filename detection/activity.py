"""What a wearer is doing: Jeon's activity level by signal magnitude area, and posture."""

import numpy as np

from detection.posture import is_upright
from detection.recording import G, Recording

ACTIVITIES = ("lying", "upright", "moving", "walking", "running")
ACTIVITY_SECONDS = 3
# In g. Jeon measured 0.15 for a slow walk, 0.37 for a fast one and 0.51 for a run, on the chest.
# A waist or a pocket shakes far more, so running must also show the flight between its steps.
RESTING_SMA = 0.1
RUNNING_SMA = 0.45
FLIGHT_G = 0.45


def current_activity(recording: Recording) -> str:
    """One of ACTIVITIES, from the last seconds.

    One sensor on the trunk cannot tell sitting from standing, so both are "upright".
    """
    recent = recording.between(recording.end - ACTIVITY_SECONDS, recording.end)
    level = signal_magnitude_area(recent)
    if level < RESTING_SMA:
        return "upright" if is_upright(recent.acceleration.mean(axis=0)) else "lying"
    if not _has_steps(recent):
        return "moving"
    flying = (recent.g_force < FLIGHT_G).mean() > 0.08 or recent.g_force.std() > 0.7
    return "running" if level >= RUNNING_SMA and flying else "walking"


def signal_magnitude_area(recording: Recording) -> float:
    """The mean of |x| + |y| + |z| in g, with each second's own gravity taken out."""
    second = (
        (recording.t - recording.start).astype(int).clip(max=max(1, round(recording.duration)) - 1)
    )
    _, first, count = np.unique(second, return_index=True, return_counts=True)
    gravity = np.add.reduceat(recording.acceleration, first) / count[:, None]
    movement = recording.acceleration - np.repeat(gravity, count, axis=0)
    return float(np.abs(movement).sum(axis=1).mean() / G)


def _has_steps(recording: Recording) -> bool:
    """Whether the g-force repeats itself every 0.3 to 1.4 s, as steps and strides do."""
    rate = 25
    force = np.interp(
        np.arange(0, recording.duration, 1 / rate), recording.t - recording.start, recording.g_force
    )
    if len(force) < 2 * rate or force.std() < 0.04:
        return False
    force -= force.mean()
    likeness = np.correlate(force, force, "full")[len(force) - 1 :] / np.arange(len(force), 0, -1)
    steps = likeness[round(0.3 * rate) : round(1.4 * rate)]
    return bool(steps.max() > 0.4 * likeness[0] and likeness[:rate].min() < 0)
