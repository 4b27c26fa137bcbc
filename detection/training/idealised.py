"""Generated falls and dropped phones, to cover what the recordings lack.

The only real drops are of one phone, and no volunteer fell from a height.
"""

from collections.abc import Iterator

from numpy.random import Generator

from detection import synthetic
from detection.posture import DIRECTIONS

IMPACT_AT = 5.0
RATES = (20, 25, 50, 60, 100)


def idealised(rng: Generator) -> Iterator[tuple[synthetic.Rows, str]]:
    """One of each kind, with its label."""
    direction = DIRECTIONS[rng.integers(3)]
    fall = synthetic.fall(
        rate=rng.choice(RATES),
        at=IMPACT_AT,
        direction=direction,
        impact=rng.uniform(2.5, 7),
        impact_seconds=rng.uniform(0.12, 0.35),
        lightest=rng.uniform(0.1, 0.6),
        descent_seconds=rng.uniform(0.3, 0.9),
        degrees=rng.uniform(65, 110),
        walks=rng.random() < 0.5,
    )
    yield fall, direction
    plunge = synthetic.plunge(
        rate=rng.choice(RATES),
        at=IMPACT_AT,
        impact=rng.uniform(2.4, 6.5),
        impact_seconds=rng.uniform(0.08, 0.25),
        lightest=rng.uniform(0, 0.6) ** 2,
        descent_seconds=rng.uniform(0.2, 0.55),
        lands=tuple(rng.uniform(0, 1, 3) + synthetic.FACE_UP * rng.uniform(-0.5, 2)),
    )
    yield plunge, "fall"
    yield _drop(rng, thrown=False), "other"
    yield _drop(rng, thrown=True), "other"


def _drop(rng: Generator, thrown: bool) -> synthetic.Rows:
    height = rng.uniform(0.4, 2)
    # No person is weightless for long, so after a long flight even a soft landing is a phone's.
    softest = 0.12 if thrown or height > 1.7 else 0.045
    return synthetic.dropped_phone(
        rate=rng.choice(RATES),
        at=IMPACT_AT,
        height=height,
        impact=rng.uniform(3, 16),
        impact_seconds=rng.uniform(0.01, softest),
        spin=rng.exponential(3),
        bounce_seconds=rng.choice([0, rng.uniform(0, 0.5)], p=[0.3, 0.7]),
        held=tuple(rng.normal(size=3)),
        thrown=thrown,
    )
