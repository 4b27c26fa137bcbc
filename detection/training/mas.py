"""Trains `mas` for each place on the body, and measures it on people whom it has not seen."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import cached_property

import numpy as np

from detection import models
from detection.dataset import LONG_SECONDS, Entry
from detection.detectors.base import SAME_FALL_SECONDS
from detection.detectors.mas import FORMAT, THRESHOLDS, Mas
from detection.models import Model
from detection.recording import Array, Recording
from detection.report import note, with_progress
from detection.training import augment, mas_examples, mas_fitting
from detection.training.common import Example
from detection.training.splits import by_subject, people_in
from detection.wearing import WORN, Expected

# With less than this for a place, a new model would be worse than the shipped one, corrected.
FEWEST_FALLS = 100
FEWEST_HOURS = 3
FEWEST_PEOPLE = 5
GENERATED = 600  # Of each kind.
ANCHORS = 60
CURVE = np.arange(-4, 5.1, 0.25)  # The thresholds at which the trade-off is measured.


class BodyPlace:
    """The training for one place on the body."""

    def __init__(self, worn: str, recordings: Mapping[Entry, Recording], seed: int) -> None:
        self.worn, self.recordings, self.seed = worn, recordings, seed
        self.own = [entry for entry in recordings if entry.worn == worn]
        self.daily_life = [
            entry
            for entry in self.own
            if not entry.is_fall and recordings[entry].duration >= LONG_SECONDS
        ]
        self.falls = [entry for entry in self.own if entry.is_fall]
        self.hours = sum(recordings[entry].duration for entry in self.daily_life) / 3600

    @property
    def has_enough(self) -> bool:
        people = min(len(people_in(self.falls)), len(people_in(self.daily_life)))
        return (
            len(self.falls) >= FEWEST_FALLS
            and self.hours >= FEWEST_HOURS
            and people >= FEWEST_PEOPLE
        )

    @cached_property
    def recorded(self) -> dict[Entry, list[Example]]:
        """Made once for all folds. An altered copy stays with the recording that it came from.

        Only the seconds of daily life that are spliced around a wrist's peak cross between folds.
        """
        rng = np.random.default_rng(self.seed)
        lives = [
            augment.excerpt(life, moment)
            for life in map(self.recordings.__getitem__, self.daily_life)
            for moment in rng.uniform(life.start + 5, life.end - 5, 2)
        ]
        recordings = with_progress(list(self.recordings.items()), f"Preparing the {self.worn}")
        return {
            entry: mas_examples.recorded(
                entry, recording, self.worn, lives, np.random.default_rng([self.seed, number])
            )
            for number, (entry, recording) in enumerate(recordings)
        }

    @cached_property
    def generated(self) -> list[Example]:
        return mas_examples.generated(self.worn, GENERATED, np.random.default_rng(self.seed))

    def examples(self, entries: Sequence[Entry]) -> list[Example]:
        return [*(one for entry in entries for one in self.recorded[entry]), *self.generated]

    def fit(self, entries: Sequence[Entry]) -> Model:
        """This place's part of a model's file."""
        examples = self.examples(entries)
        model = mas_fitting.classifier(examples, self.seed)
        if self.worn == "trunk":
            model["direction"] = mas_fitting.direction(examples, self.seed)
        return model

    def correct(self, shipped: Model) -> Model:
        """The shipped part, leaning towards these recordings. Its measurements no longer hold."""
        examples = [
            replace(one, weight=1 / len(self.recorded[entry]))
            for entry in self.own
            for one in self.recorded[entry]
        ]
        anchors = mas_examples.generated(self.worn, ANCHORS, np.random.default_rng(self.seed))
        model = {key: part for key, part in shipped.items() if key not in ("expected", "curve")}
        return model | {"correction": mas_fitting.correction(model, examples, anchors)}

    @cached_property
    def held_out(self) -> dict[Entry, Array]:
        """Each recording's likelier peaks, as rows of time and log-odds, by a model new to it."""
        peaks = {}
        for split in with_progress(by_subject(list(self.recordings)), f"Measuring the {self.worn}"):
            mas = Mas(
                {self.worn: mas_fitting.classifier(self.examples(split.training), self.seed)},
                self.worn,
            )
            for entry in split.testing:
                if entry.worn == self.worn:
                    recording = self.recordings[entry]
                    weighed = mas.weigh(recording, -np.inf, np.inf, least=CURVE[0])
                    rows = [(recording.t[one.peak], one.log_odds) for one in weighed]
                    peaks[entry] = np.reshape(rows, (-1, 2))
        return peaks

    def alarms(self, entry: Entry, threshold: float) -> int:
        times, log_odds = self.held_out[entry].T
        return int(
            (np.diff(times[log_odds >= threshold], prepend=-np.inf) > SAME_FALL_SECONDS).sum()
        )

    def measured(self) -> Model:
        def at(threshold: float) -> Expected:
            found = sum(self.alarms(entry, threshold) > 0 for entry in self.falls)
            false = sum(self.alarms(entry, threshold) for entry in self.daily_life)
            share, daily = found / len(self.falls), false / self.hours * 24
            return Expected(round(share, 4), round(daily, 2), len(self.falls), round(self.hours, 1))

        return {
            "expected": {name: asdict(at(level)) for name, level in THRESHOLDS[self.worn].items()},
            "curve": [[one.false_alarms_per_day, one.falls_found] for one in map(at, CURVE)],
        }


def train(places: Sequence[BodyPlace]) -> Model:
    """A whole model's file. It says on stderr what became of each place."""
    shipped = models.load("mas")
    model: Model = {"format": FORMAT, "seed": places[0].seed}
    people = people_in(list(places[0].recordings))
    for place in places:
        what = f"{place.worn}: {len(place.falls)} falls and {place.hours:.1f} hours of daily life."
        if place.has_enough:
            model[place.worn] = place.fit(list(place.recordings)) | place.measured()
            note(f"{what} Trained anew, and measured.")
            continue
        people |= models.trained_on("mas")
        if place.own:
            model[place.worn] = place.correct(shipped[place.worn])
            note(f"{what} Too little to start anew: the shipped model is corrected, not measured.")
        else:
            model[place.worn] = shipped[place.worn]
            note(f"{place.worn}: no recordings. The shipped model is kept.")
    return model | {"trained_on": sorted(people)}


def places(recordings: Mapping[Entry, Recording], seed: int) -> list[BodyPlace]:
    return [BodyPlace(worn, recordings, seed) for worn in WORN]
