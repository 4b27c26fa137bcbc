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


def sinkings(rng: Generator) -> Iterator[tuple[synthetic.Rows, str]]:
    """A slide down a wall, which no data set has, and the ways of sitting and lying most like it.

    Without those, a model learns that whatever is smooth and ends at an angle is a fall.
    """
    slide = synthetic.sinking(
        rate=100,
        at=IMPACT_AT,
        metres=rng.uniform(0.65, 0.95),
        descent_seconds=rng.uniform(0.7, 1.8),
        impact_seconds=rng.uniform(0.12, 0.35),
        bows=rng.uniform(0, 12),
        leans=rng.uniform(10, 55) * rng.choice([1, -1], p=[0.8, 0.2]),
        slumps=rng.uniform(0, 80) * (rng.random() < 0.6),
    )
    yield slide, "fall"
    seat = synthetic.sinking(
        rate=100,
        at=IMPACT_AT,
        metres=rng.uniform(0.2, 0.5),
        descent_seconds=rng.uniform(0.5, 1.3),
        impact_seconds=rng.uniform(0.12, 0.35),
        bows=rng.uniform(0, 45),
        leans=rng.uniform(0, 40 if rng.random() < 0.7 else 90),  # A thigh ends up level.
        slumps=rng.uniform(0, 10),
    )
    yield seat, "other"
    bed = synthetic.lying_down(
        rate=100,
        at=IMPACT_AT,
        impact=rng.uniform(1.35, 1.8),
        impact_seconds=rng.uniform(0.15, 0.6),
        descent_seconds=rng.uniform(1.5, 3),
    )
    if rng.random() < 0.5:
        yield bed, "other"
    # Of two people who go over slowly, the one who lands hard has fallen.
    hard = rng.random() < 0.6
    slow = synthetic.fall(
        rate=100,
        at=IMPACT_AT,
        direction=DIRECTIONS[rng.integers(3)],
        impact=rng.uniform(2.1, 3.5) if hard else rng.uniform(1.35, 1.75),
        lightest=rng.uniform(0.75 if hard else 0.88, 1),
        descent_seconds=rng.uniform(1.2, 2.2),
        degrees=rng.uniform(45, 100),
        walks=False,
    )
    yield slow, "fall" if hard else "other"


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
