"""Fits the parts of `mas` to examples."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from detection import models
from detection.models import Model
from detection.posture import DIRECTIONS
from detection.recording import Array
from detection.training.common import Example, plain, stacked
from detection.training.mas_examples import FEATURES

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
FIRST_LOOK_EXAMPLES = 40_000
# Holds a correction near nothing until many recordings agree.
CORRECTION_PENALTY = 200


def classifier(examples: Sequence[Example], seed: int) -> Model:
    values, labels, weights = stacked(examples)
    features, falls = values[:, : len(FEATURES)], labels != "other"
    chance = _chance_of_keeping(features, falls, seed)
    kept = np.random.default_rng(seed).random(len(falls)) < chance
    learned = features[kept], falls[kept], (weights / chance)[kept]
    return {"trees": _trees(*learned, seed), "network": _network(*learned, (96, 32), seed)}


def direction(examples: Sequence[Example], seed: int) -> Model:
    values, labels, weights = stacked([one for one in examples if one.label in DIRECTIONS])
    directions = np.array([DIRECTIONS.index(label) for label in labels])
    return _network(values, directions, weights, (48,), seed)


def correction(model: Model, examples: Sequence[Example], anchors: Sequence[Example]) -> Model:
    """A linear term that fits `examples` better, and leaves the verdicts on `anchors` alone."""
    values, labels, weights = stacked([*examples, *anchors])
    features, network = values[:, : len(FEATURES)], model["network"]
    standard = (features - np.array(network["mean"])) / np.array(network["scale"])
    before = models.Classifier(model)(features)
    wanted = np.where(np.arange(len(labels)) < len(examples), labels != "other", _chance(before))
    slopes = np.zeros(len(FEATURES))
    # The loss curves no more than this anywhere, so no step overshoots.
    curvature = (standard.T * weights / 4) @ standard + CORRECTION_PENALTY * np.eye(len(slopes))
    for _ in range(200):
        error = weights * (_chance(before + standard @ slopes) - wanted)
        slopes -= np.linalg.solve(curvature, error @ standard + CORRECTION_PENALTY * slopes)
    return network | {"layers": [[plain(slopes[:, None]), [0.0]]]}


def _chance(log_odds: Array) -> Array:
    return (1 + np.tanh(log_odds / 2)) / 2


def _chance_of_keeping(features: Any, falls: Any, seed: int) -> Array:
    """Every hard example, such as a long recording's false alarms, and a sample of the rest."""
    from sklearn.ensemble import HistGradientBoostingClassifier

    some = np.random.default_rng([seed, 1]).permutation(len(falls))[:FIRST_LOOK_EXAMPLES]
    rough = HistGradientBoostingClassifier(
        max_iter=40,
        learning_rate=0.25,
        max_leaf_nodes=16,
        l2_regularization=10,
        max_features=0.3,
        early_stopping=False,
        random_state=seed,
    ).fit(features[some], falls[some])
    error = np.abs(falls - rough.predict_proba(features)[:, 1])
    return np.clip(50 * error, np.where(falls, 0.4, 0.12), 1)


def _trees(values: Any, falls: Any, weights: Any, seed: int) -> Model:
    from sklearn.ensemble import HistGradientBoostingClassifier

    boosted = HistGradientBoostingClassifier(
        max_iter=250,
        learning_rate=0.08,
        max_leaf_nodes=16,
        max_depth=6,
        min_samples_leaf=40,
        l2_regularization=10,
        max_features=0.2,
        monotonic_cst=[int(name in TOWARDS_A_FALL) for name in FEATURES],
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
        noisy = standard + 0.25 * rng.standard_normal(standard.shape, dtype=np.float32)
        network.partial_fit(noisy, labels, sample_weight=weights, classes=np.unique(labels))
    layers = zip(network.coefs_, network.intercepts_, strict=True)
    return {
        "mean": plain(mean),
        "scale": plain(scale),
        "layers": [[plain(matrix), plain(bias)] for matrix, bias in layers],
    }
