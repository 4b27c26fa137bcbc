"""Trains the papers' detectors that have a model: Irwan, Viet, Vo's network and Khan."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from detection.dataset import Entry
from detection.detectors.irwan import jolts_before_standby
from detection.detectors.khan import signal_power
from detection.detectors.viet import Candidate, warping_distances
from detection.detectors.vo import CLASSES, CNN_LOWEST_PEAK_G, CNN_POOL, cnn_window
from detection.recording import Array, Recording
from detection.signals import peaks
from detection.trained_models import Model
from detection.training.examples import CannotTrain, Example, impact_time, plain, stacked

# Irwan
STANDBY_THRESHOLDS = (0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 1.0, 1.5)
FALL_THRESHOLDS = np.arange(8, 41) / 10

# Viet
TEMPLATES_OF_A_KIND = 3
SAMPLE_OF_A_KIND = 60
MATCHED_PERCENT = 90

# Vo
MOST_WINDOWS = 4  # Of one recording of daily life, or long walks would drown the falls.
EPOCHS = 40
BATCH = 64

# Khan: the paper's classes, and three for what a ward patient in its trial never did.
ACTIVITIES = {
    "sitting": "still",
    "standing": "still",
    "lying": "lying down",
    "lie_down": "lying down",
    "sit_down": "sitting",
    "stand_up": "standing up",
    "bending": "bending",
    "walking": "walking",
    "stairs": "walking",
    "jogging": "running",
}
MOST_OF_A_CLASS = 300
CHOICES_OF_K = (1, 3, 5, 7, 9, 11, 15)


class Trainer(NamedTuple):
    examples: Callable[[Entry, Recording, Generator], Iterator[Example]]
    fit: Callable[[Sequence[Example], int], Model]


def _irwan_examples(entry: Entry, recording: Recording, rng: Generator) -> Iterator[Example]:
    """The largest jolt that a standby follows, for each standby threshold."""
    jolts = [
        max((jolt for _, jolt in jolts_before_standby(recording, threshold)), default=0)
        for threshold in STANDBY_THRESHOLDS
    ]
    yield Example(np.array(jolts), "fall" if entry.is_fall else "other")


def _fit_irwan(recorded: Sequence[Example], seed: int) -> Model:
    """Tunes the two thresholds by trying every pair on a grid."""
    jolts, labels, _ = stacked(recorded)
    alerts = jolts[:, :, None] >= FALL_THRESHOLDS
    merit = alerts[labels == "fall"].mean(axis=0) - alerts[labels != "fall"].mean(axis=0)
    standby, fall = np.unravel_index(merit.argmax(), merit.shape)
    return {
        "standby_threshold": STANDBY_THRESHOLDS[standby],
        "fall_threshold": float(FALL_THRESHOLDS[fall]),
    }


def _viet_examples(entry: Entry, recording: Recording, rng: Generator) -> Iterator[Example]:
    if (impact := impact_time(entry, recording)) is not None:
        yield Example(
            Candidate(recording, impact).pattern(), f"{entry.placement} {entry.direction}"
        )


def _fit_viet(recorded: Sequence[Example], seed: int) -> Model:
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


def _vo_cnn_examples(entry: Entry, recording: Recording, rng: Generator) -> Iterator[Example]:
    if (impact := impact_time(entry, recording)) is not None:
        yield Example(cnn_window(recording, impact), entry.direction or "fall")
        return
    label = "dropped phone" if entry.posture == "phone_drop" else "daily life"
    for peak in rng.permutation(peaks(recording, CNN_LOWEST_PEAK_G, 1.0))[:MOST_WINDOWS]:
        yield Example(cnn_window(recording, float(recording.t[peak])), label)


def _fit_vo_cnn(recorded: Sequence[Example], seed: int) -> Model:
    """Trains the convolutional network with torch, and writes it out for NumPy."""
    import torch
    from torch import nn

    torch.manual_seed(seed)
    torch.set_num_threads(1)
    windows, names, _ = stacked(recorded)
    inputs = torch.tensor(windows, dtype=torch.float32).transpose(1, 2)
    labels = torch.tensor([CLASSES.index(name) for name in names])
    convolutions = [nn.Conv1d(3, 16, 3), nn.Conv1d(16, 32, 3)]
    body = nn.Sequential(
        *(part for layer in convolutions for part in (layer, nn.ReLU(), nn.MaxPool1d(CNN_POOL))),
        nn.Flatten(),
    )
    dense = [nn.Linear(body(inputs[:1]).shape[1], 32), nn.Linear(32, len(CLASSES))]
    network = nn.Sequential(body, nn.Dropout(0.2), dense[0], nn.ReLU(), dense[1])
    optimiser = torch.optim.Adam(network.parameters())
    for _ in range(EPOCHS):
        for batch in torch.randperm(len(inputs)).split(BATCH):
            optimiser.zero_grad()
            nn.functional.cross_entropy(network(inputs[batch]), labels[batch]).backward()
            optimiser.step()
    return {
        "convolutions": [[plain(c.weight.tolist()), plain(c.bias.tolist())] for c in convolutions],
        "head": {
            "mean": 0,
            "scale": 1,
            "layers": [[plain(d.weight.T.tolist()), plain(d.bias.tolist())] for d in dense],
        },
    }


def _khan_examples(entry: Entry, recording: Recording, rng: Generator) -> Iterator[Example]:
    impact = impact_time(entry, recording)
    label = "fall" if entry.is_fall else ACTIVITIES.get(entry.posture, "other")
    moment = recording.t[recording.g_force.argmax()] if impact is None else impact
    yield Example(signal_power(recording, float(moment)), label)


def _fit_khan(recorded: Sequence[Example], seed: int) -> Model:
    """Collects the labelled points, and chooses k by leaving one out at a time."""
    rng = np.random.default_rng(seed)
    three_axes = [Example(example.values[:3], example.label) for example in recorded]
    six_axes = [example for example in recorded if len(example.values) == 6]
    if not any(example.label == "fall" for example in six_axes):
        raise CannotTrain("khan needs falls that were recorded with a gyroscope.")
    return {
        "with_gyroscope": _classifiers(six_axes, rng),
        "without_gyroscope": _classifiers(three_axes, rng),
    }


def _classifiers(recorded: Sequence[Example], rng: Generator) -> Model:
    points, names, _ = stacked(recorded)
    classes, labels = np.unique(names, return_inverse=True)
    kept = np.concatenate(
        [rng.permutation(np.flatnonzero(names == name))[:MOST_OF_A_CLASS] for name in classes]
    )
    points, labels = points[kept], labels[kept]
    distances = ((points[:, None] - points) ** 2).sum(axis=2)
    neighbours = labels[np.argsort(distances, axis=1, kind="stable")[:, 1:]]

    def accuracy(k: int) -> float:
        return float(np.mean([np.bincount(row[:k]).argmax() for row in neighbours] == labels))

    return {
        "classes": classes.tolist(),
        "k": max(CHOICES_OF_K, key=accuracy),
        "points": plain(points, 2),
        "labels": labels.tolist(),
    }


PAPERS = {
    "irwan-tuned": Trainer(_irwan_examples, _fit_irwan),
    "viet": Trainer(_viet_examples, _fit_viet),
    "vo-cnn": Trainer(_vo_cnn_examples, _fit_vo_cnn),
    "khan": Trainer(_khan_examples, _fit_khan),
}
