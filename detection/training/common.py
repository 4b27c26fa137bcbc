"""What the trainers share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from detection.dataset import Entry
from detection.recording import Array, Recording
from detection.signals import degrees_between, gravity_between, peaks


class CannotTrain(ValueError):
    """The recordings lack something that a model must learn from."""


@dataclass(frozen=True)
class Example:
    """One thing to learn from."""

    values: Array
    label: str
    weight: float = 1.0


def impact_time(entry: Entry, recording: Recording) -> float | None:
    """When a fall landed. The data sets do not say, so take the hardest peak with a turn."""
    if not entry.is_fall:
        return None

    def likelihood(peak: int) -> float:
        t = recording.t[peak]
        before = gravity_between(recording, t - 2, t - 1)
        after = gravity_between(recording, t + 0.5, t + 1.5)
        return recording.g_force[peak] * min(float(degrees_between(before, after)), 45)

    return float(recording.t[max(peaks(recording, 0, 0.6).tolist(), key=likelihood)])


def stacked(examples: Sequence[Example]) -> tuple[Array, Any, Array]:
    """The values, the labels and the weights."""
    return (
        np.array([example.values for example in examples]),
        np.array([example.label for example in examples]),
        np.array([example.weight for example in examples]),
    )


def plain(values: Any, digits: int = 4) -> Any:
    """Numbers as short as a model file needs them."""
    return np.round(np.asarray(values, dtype=float), digits).tolist()
