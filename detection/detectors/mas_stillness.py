"""What a wrist does after a blow: someone who only knocked it carries on."""

import numpy as np

from detection.recording import Recording
from detection.signals import resample

WATCHED_SECONDS = 25.0  # Which leaves time to raise the alert within 30.
SETTLING_SECONDS = 2.0
RATE = 10
STILL_G = 0.05
FEWEST_SAMPLES = 5  # In a second. With fewer, it was not seen.
DOUBT_SECONDS = 4


def stillness(recording: Recording, moment: float) -> float:
    """From -1, moving in every second, to 1, still in every one.

    Only the seconds that are there count, and a few count for little either way. So a recording
    that ends early gains nothing by it.
    """
    start, seconds = moment + SETTLING_SECONDS, round(WATCHED_SECONDS - SETTLING_SECONDS)
    since = np.round(recording.between(start, start + seconds).t - start, 4)
    seen = np.bincount(since.astype(int), minlength=seconds)[:seconds] >= FEWEST_SAMPLES
    if not seen.any():
        return 0.0
    motion = resample(recording, start, start + seconds, RATE).reshape(seconds, RATE, 3)[seen]
    still = np.sqrt(motion.var(axis=1).sum(axis=1)) < STILL_G
    return float(still.sum() - (~still).sum()) / (len(still) + DOUBT_SECONDS)
