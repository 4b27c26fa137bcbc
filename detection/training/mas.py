"""Trains `mas`: boosted trees and a small network on the same features."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from detection import synthetic
from detection.dataset import Entry
from detection.posture import DIRECTIONS
from detection.detectors.mas_features import Surroundings, candidates, describe
from detection.models import Model
from detection.recording import Recording
from detection.training.augment import altered
from detection.training.common import Example, impact_time, plain, stacked

# Altered copies of a recording. Pockets are scarcer than waists, and dropped phones scarcest.
COPIES = {"pocket": 24, "none": 60}
USUAL_COPIES = 10
GENERATED = 600  # Of each kind.
# These can only ever count for a fall. That keeps the trees sensible far from what they have seen.
TOWARDS_A_FALL = (
    "peak_100ms",
    "peak_220ms",
    "peak_median",
    "peak_over_earlier",
    "peak_over_later",
    "seconds_heavy",
    "impulse",
    "turn_lasting",
    "turn_most",
    "swing_fastest",
)


def examples(entry: Entry, recording: Recording, rng: Generator) -> Iterator[Example]:
    impact = impact_time(entry, recording)
    yield from _labelled(recording, impact, weight=3)
    for _ in range(COPIES.get(entry.placement, USUAL_COPIES)):
        yield from _labelled_copy(recording, impact, rng)


def _labelled_copy(recording: Recording, impact: float | None, rng: Generator) -> Iterator[Example]:
    copy, stretch = altered(recording, impact, rng)
    return _labelled(copy, None if impact is None else impact * stretch, weight=1)


def _labelled(recording: Recording, impact: float | None, weight: float) -> Iterator[Example]:
    found = candidates(recording, recording.start, recording.end)
    labels = dict.fromkeys(found.tolist(), "other")
    if impact is not None:
        # The lesser blows of the same fall are neither right nor wrong.
        same_fall = [peak for peak in labels if -1.2 < recording.t[peak] - impact < 1.8]
        labels = {peak: label for peak, label in labels.items() if peak not in same_fall}
        if landing := [peak for peak in same_fall if abs(recording.t[peak] - impact) < 0.7]:
            labels[max(landing, key=lambda peak: recording.g_force[peak])] = "fall"
    for peak, label in labels.items():
        features = describe(Surroundings(recording, peak))
        yield Example(np.array(list(features.values())), label, weight)


def _generated(rng: Generator) -> Iterator[Example]:
    """Idealised falls and dropped phones. The only real drops are of one phone."""
    for _ in range(GENERATED):
        fall = synthetic.fall(
            rate=100,
            direction=DIRECTIONS[rng.integers(3)],
            impact=rng.uniform(2.5, 7),
            impact_seconds=rng.uniform(0.1, 0.35),
            lightest=rng.uniform(0.1, 0.6),
            descent_seconds=rng.uniform(0.3, 0.9),
            degrees=rng.uniform(65, 110),
            walks=rng.random() < 0.5,
        )
        drop = synthetic.dropped_phone(
            rate=rng.choice([20, 50, 100]),
            height=rng.uniform(0.4, 2),
            impact=rng.uniform(3, 16),
            spin=rng.exponential(3),
            bounce_seconds=rng.uniform(0, 0.3),
            held=tuple(rng.normal(size=3)),
        )
        for rows, impact in ((fall, 5.0), (drop, None)):
            recording = Recording.from_table(np.array(rows))
            yield from _labelled(recording, impact, weight=0.5)
            yield from _labelled_copy(recording, impact, rng)


def fit(recorded: Sequence[Example], seed: int) -> Model:
    values, labels, weights = stacked([*recorded, *_generated(np.random.default_rng(seed))])
    any_recording = Recording.from_rows(synthetic.still())
    names = list(describe(Surroundings(any_recording, 0)))
    return {
        "features": names,
        "trees": _trees(values, labels == "fall", weights, names, seed),
        "network": _network(values, labels == "fall", weights, seed),
    }


def _trees(values: Any, falls: Any, weights: Any, names: list[str], seed: int) -> Model:
    from sklearn.ensemble import HistGradientBoostingClassifier

    boosted = HistGradientBoostingClassifier(
        max_iter=300,
        learning_rate=0.07,
        max_leaf_nodes=16,
        max_depth=6,
        min_samples_leaf=60,
        l2_regularization=10,
        max_features=0.25,
        monotonic_cst=[int(name in TOWARDS_A_FALL) for name in names],
        early_stopping=False,
        random_state=seed,
    ).fit(values, falls, sample_weight=weights)
    trees = [predictor.nodes for (predictor,) in boosted._predictors]
    sizes = [len(tree) for tree in trees]
    roots, nodes = np.cumsum([0, *sizes[:-1]]), np.concatenate(trees)
    leaf, itself, root = nodes["is_leaf"] == 1, np.arange(len(nodes)), np.repeat(roots, sizes)
    return {
        "baseline": plain(boosted._baseline_prediction.item()),
        "depth": int(nodes["depth"].max()),
        "roots": roots.tolist(),
        "feature": nodes["feature_idx"].tolist(),
        "left": np.where(leaf, itself, root + nodes["left"]).tolist(),
        "right": np.where(leaf, itself, root + nodes["right"]).tolist(),
        "number": plain(np.where(leaf, nodes["value"], nodes["num_threshold"])),
    }


def _network(values: Any, falls: Any, weights: Any, seed: int) -> Model:
    from sklearn.neural_network import MLPClassifier

    mean, scale = values.mean(axis=0), values.std(axis=0) + 1e-3
    standard = ((values - mean) / scale).astype(np.float32)
    network = MLPClassifier((96, 32), alpha=0.03, batch_size=256, random_state=seed)
    rng = np.random.default_rng(seed)
    for _ in range(25):
        # Fresh noise in each pass stops it from leaning on any one feature.
        noisy = standard + rng.normal(0, 0.25, standard.shape).astype(np.float32)
        network.partial_fit(noisy, falls, sample_weight=weights, classes=[False, True])
    layers = zip(network.coefs_, network.intercepts_, strict=True)
    return {
        "mean": plain(mean),
        "scale": plain(scale),
        "layers": [[plain(matrix), plain(bias)] for matrix, bias in layers],
    }
