"""How much motion one request may bring, by whichever route."""

from collections.abc import Sized

from web.lenient.body import TooLarge

LARGEST_MOTION = 2 * 1024 * 1024
MOST_SAMPLES = 30_000


def refuse_too_many(samples: Sized) -> None:
    if len(samples) > MOST_SAMPLES:
        raise TooLarge(f"it has more than {MOST_SAMPLES:,} samples")
