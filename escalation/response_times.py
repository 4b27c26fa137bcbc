"""How quickly alerts are answered, and how quickly they should be."""

import math
from collections.abc import Sequence

# Telecare centres' standard: the share of calls to answer within each number of seconds.
STANDARD = {60: 0.975, 180: 0.99}


def percentile(ordered: Sequence[float], share: float) -> float | None:
    """Interpolated between the two nearest values, as a spreadsheet's PERCENTILE is."""
    if not ordered:
        return None
    rank = (len(ordered) - 1) * share
    below, above = ordered[math.floor(rank)], ordered[math.ceil(rank)]
    return below + (above - below) * (rank % 1)
