"""Trained models: JSON files in this folder, and the arithmetic that runs them."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from detection.recording import Array

Model = dict[str, Any]
FOLDER = Path(__file__).parent


def load(name: str) -> Model:
    return json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))


def save(model: Model, name: str, folder: Path) -> Path:
    path = folder / f"{name}.json"
    path.write_text(json.dumps(model, separators=(",", ":")) + "\n", encoding="utf-8")
    return path


def trained_on(name: str) -> set[tuple[str, str]]:
    """The data set and subject of everyone whom a detector's shipped model learned from."""
    if not (FOLDER / f"{name}.json").exists():
        return set()
    return {(dataset, subject) for dataset, subject in load(name)["trained_on"]}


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

    def __call__(self, features: Array) -> float:
        """The log-odds."""
        nodes = self.roots
        for _ in range(self.depth):
            below = features[self.feature[nodes]] <= self.number[nodes]
            nodes = np.where(below, self.left[nodes], self.right[nodes])
        return self.baseline + float(self.number[nodes].sum())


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
