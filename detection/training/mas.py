"""Trains `mas`: boosted trees and a small network on the same features."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from detection import synthetic
from detection.dataset import Entry
from detection.detectors.mas_features import Surroundings, candidates, describe, trace
from detection.models import Model
from detection.posture import DIRECTIONS
from detection.recording import Recording
from detection.training.augment import altered, pocketed
from detection.training.common import Example, impact_time, plain, stacked
from detection.training.idealised import IMPACT_AT, idealised

# Altered copies of a recording. Pockets are scarcer than waists, and dropped phones scarcest.
COPIES = {"pocket": 24, "none": 60}
USUAL_COPIES = 10
POCKETED_COPIES = 3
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
    """Each is labelled "other", with a fall's direction, or "fall" where that is unknown."""
    impact, label = impact_time(entry, recording), entry.direction or "fall"
    yield from _labelled(recording, impact, label, weight=3)
    for _ in range(COPIES.get(entry.placement, USUAL_COPIES)):
        yield from _labelled_copy(recording, impact, label, rng)
    if entry.posture in ("walking", "stairs", "jogging"):
        for _ in range(POCKETED_COPIES):
            yield from _labelled_copy(pocketed(recording, rng), None, label, rng)


def _labelled_copy(
    recording: Recording, impact: float | None, label: str, rng: Generator
) -> Iterator[Example]:
    turned = rng.random() < 0.6
    copy, stretch = altered(recording, impact, turned, rng)
    stretched = None if impact is None else impact * stretch
    return _labelled(copy, stretched, "fall" if turned else label, weight=1)


def _labelled(
    recording: Recording, impact: float | None, label: str, weight: float
) -> Iterator[Example]:
    labels = dict.fromkeys(candidates(recording, recording.start, recording.end).tolist(), "other")
    if impact is not None:
        # The lesser blows of the same fall are neither right nor wrong.
        same_fall = [peak for peak in labels if -1.2 < recording.t[peak] - impact < 1.8]
        labels = {peak: "other" for peak in labels if peak not in same_fall}
        if landing := [peak for peak in same_fall if abs(recording.t[peak] - impact) < 0.7]:
            labels[max(landing, key=lambda peak: recording.g_force[peak])] = label
    for peak, name in labels.items():
        around = Surroundings(recording, peak)
        yield Example(np.array([*describe(around).values(), *trace(around)]), name, weight)


def _generated(rng: Generator) -> Iterator[Example]:
    for _ in range(GENERATED):
        for rows, label in idealised(rng):
            recording = Recording.from_table(np.array(rows))
            impact = None if label == "other" else IMPACT_AT
            yield from _labelled(recording, impact, label, weight=1)
            if impact is None or label in DIRECTIONS:  # Blurred, a plunge is a dropped phone.
                yield from _labelled_copy(recording, impact, label, rng)


def fit(recorded: Sequence[Example], seed: int) -> Model:
    rng = np.random.default_rng(seed)
    values, labels, weights = stacked([*recorded, *_generated(rng)])
    names = list(describe(Surroundings(Recording.from_rows(synthetic.still()), 0)))
    features, falls = values[:, : len(names)], labels != "other"
    known = np.isin(labels, DIRECTIONS)
    directions = np.array([DIRECTIONS.index(label) for label in labels[known]])
    return {
        "features": names,
        "trees": _trees(features, falls, weights, names, seed),
        "network": _network(features, falls, weights, (96, 32), seed),
        "direction": _network(values[known], directions, weights[known], (48,), seed),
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


def _network(values: Any, labels: Any, weights: Any, sizes: tuple[int, ...], seed: int) -> Model:
    from sklearn.neural_network import MLPClassifier

    mean, scale = values.mean(axis=0), values.std(axis=0) + 1e-3
    standard = ((values - mean) / scale).astype(np.float32)
    network = MLPClassifier(sizes, alpha=0.03, batch_size=256, random_state=seed)
    rng = np.random.default_rng(seed)
    for _ in range(25):
        # Fresh noise in each pass stops it from leaning on any one feature.
        noisy = standard + rng.normal(0, 0.25, standard.shape).astype(np.float32)
        network.partial_fit(noisy, labels, sample_weight=weights, classes=np.unique(labels))
    layers = zip(network.coefs_, network.intercepts_, strict=True)
    return {
        "mean": plain(mean),
        "scale": plain(scale),
        "layers": [[plain(matrix), plain(bias)] for matrix, bias in layers],
    }
