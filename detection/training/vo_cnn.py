"""Trains Vo's convolutional network with torch, and writes it out for NumPy."""

from collections.abc import Iterator, Sequence

from numpy.random import Generator

from detection.dataset import Entry
from detection.detectors.vo import CLASSES, CNN_LOWEST_PEAK_G, CNN_POOL, cnn_window
from detection.models import Model
from detection.recording import Recording
from detection.signals import peaks
from detection.training.common import Example, impact_time, plain, stacked

MOST_WINDOWS = 4  # Of one recording of daily life, or long walks would drown the falls.
EPOCHS = 40
BATCH = 64


def examples(entry: Entry, recording: Recording, rng: Generator) -> Iterator[Example]:
    if (impact := impact_time(entry, recording)) is not None:
        yield Example(cnn_window(recording, impact), entry.direction or "fall")
        return
    label = "dropped phone" if entry.posture == "phone_drop" else "daily life"
    for peak in rng.permutation(peaks(recording, CNN_LOWEST_PEAK_G, 1.0))[:MOST_WINDOWS]:
        yield Example(cnn_window(recording, float(recording.t[peak])), label)


def fit(recorded: Sequence[Example], seed: int) -> Model:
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
