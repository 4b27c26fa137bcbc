"""Trained models: the JSON files in `models/`, and the arithmetic that runs them."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from detection.recording import Array

Model = dict[str, Any]
FOLDER = Path(__file__).parent / "models"


def load(name: str) -> Model:
    return json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))


def save(model: Model, path: Path) -> None:
    """All or nothing, for a server may start from the same file meanwhile."""
    partial = path.with_suffix(".partial")
    partial.write_text(json.dumps(model, separators=(",", ":")) + "\n", encoding="utf-8")
    partial.replace(path)


def trained_on(name: str, path: Path | None = None) -> set[tuple[str, str]]:
    """The data set and subject of everyone whom a model, or the shipped one, learned from."""
    path = path or FOLDER / f"{name}.json"
    if not path.exists():
        return set()
    people = json.loads(path.read_text(encoding="utf-8")).get("trained_on", [])
    return {(dataset, subject) for dataset, subject in people}


def softmax(scores: Array) -> Array:
    raised = np.exp(scores - scores.max())
    return raised / raised.sum()


class Trees:
    """Boosted decision trees, in flat arrays. A leaf leads back to itself."""

    def __init__(self, model: Model) -> None:
        self.baseline, self.depth = model["baseline"], model["depth"]
        self.roots, self.feature = np.array(model["roots"]), np.array(model["feature"])
        self.left, self.right = np.array(model["left"]), np.array(model["right"])
        self.number = np.array(model["number"])  # A branch's threshold, or a leaf's value.

    def __call__(self, features: Array) -> Array:
        """The log-odds of each row."""
        rows, nodes = np.arange(len(features))[:, None], self.roots
        for _ in range(self.depth):
            below = features[rows, self.feature[nodes]] <= self.number[nodes]
            nodes = np.where(below, self.left[nodes], self.right[nodes])
        return self.baseline + self.number[nodes].sum(axis=-1)


class Network:
    """Dense layers with ReLU between them, on standardised inputs."""

    def __init__(self, model: Model) -> None:
        self.mean, self.scale = np.array(model["mean"]), np.array(model["scale"])
        self.layers = [(np.array(weights), np.array(bias)) for weights, bias in model["layers"]]

    def __call__(self, features: Array) -> Array:
        """The last layer's outputs, before any softmax."""
        values = (features - self.mean) / self.scale
        for weights, bias in self.layers[:-1]:
            values = np.maximum(values @ weights + bias, 0)
        weights, bias = self.layers[-1]
        return values @ weights + bias


class Classifier:
    """The mean of trees and a network, with any correction from a hospital's own recordings."""

    # A few recordings, perhaps all false alarms, must not silence a clear fall.
    LARGEST_CORRECTION = 1.5

    def __init__(self, model: Model) -> None:
        self.trees, self.network = Trees(model["trees"]), Network(model["network"])
        self.correction = Network(model["correction"]) if "correction" in model else None

    def __call__(self, features: Array) -> Array:
        """The log-odds of each row."""
        log_odds = (self.trees(features) + self.network(features)[:, 0]) / 2
        if self.correction is None:
            return log_odds
        limit = self.LARGEST_CORRECTION
        return log_odds + self.correction(features)[:, 0].clip(-limit, limit)
