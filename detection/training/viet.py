"""Picks Viet's templates from recorded falls, and how close a match must be."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator

from detection.dataset import Entry
from detection.detectors.viet import Candidate, warping_distances
from detection.models import Model
from detection.recording import Array, Recording
from detection.training.common import Example, impact_time, plain, stacked

TEMPLATES_OF_A_KIND = 3
SAMPLE_OF_A_KIND = 60
MATCHED_PERCENT = 90


def examples(entry: Entry, recording: Recording, rng: Generator) -> Iterator[Example]:
    if (impact := impact_time(entry, recording)) is not None:
        yield Example(
            Candidate(recording, impact).pattern(), f"{entry.placement} {entry.direction}"
        )


def fit(recorded: Sequence[Example], seed: int) -> Model:
    """The most typical falls of each placement and direction become the templates."""
    patterns, kinds, _ = stacked(recorded)
    rng = np.random.default_rng(seed)
    typical: list[Array] = []
    for kind in np.unique(kinds):
        sample = rng.permutation(patterns[kinds == kind])[:SAMPLE_OF_A_KIND]
        oddness = [warping_distances(pattern, sample).sum() for pattern in sample]
        typical.extend(sample[np.argsort(oddness)[:TEMPLATES_OF_A_KIND]])
    templates = np.array(typical)
    nearest = [warping_distances(pattern, templates).min() for pattern in patterns]
    return {
        "templates": plain(templates, 2),
        "tolerance": plain(np.percentile(nearest, MATCHED_PERCENT)),
    }
