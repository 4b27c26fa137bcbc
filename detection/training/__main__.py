"""python -m detection.training {train,cross-validate,cross-dataset} DIR"""

import argparse
import sys
from pathlib import Path

from detection import DETECTOR_NAMES, UnusableRecording, models
from detection.dataset import BadIndex, read_index
from detection.report import format_scores
from detection.training.common import CannotTrain
from detection.training.study import TRAINERS, Study, by_dataset, by_subject

SPLITS = {"cross-validate": by_subject, "cross-dataset": by_dataset}


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m detection.training",
        description="train: rebuild the shipped models. cross-validate: score each person with "
        "models that never saw them. cross-dataset: train on one data set and score the others.",
    )
    parser.add_argument("action", choices=["train", *SPLITS])
    parser.add_argument("folder", type=Path, metavar="DIR", help="Recordings, with an index.csv.")
    parser.add_argument("--detector", choices=DETECTOR_NAMES, action="append", help="Default: all.")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=models.FOLDER, help="Where train writes.")
    parser.add_argument("--json", action="store_true", help="Print the scores as a JSON list.")
    options = parser.parse_args()
    if options.seed < 0:
        parser.error("--seed must be 0 or more.")
    try:
        _run(options)
    except ModuleNotFoundError as error:
        sys.exit(f"Training needs {error.name}. Install it with: pip install -e '.[train]'")
    except (BadIndex, CannotTrain, UnusableRecording, OSError) as error:
        sys.exit(str(error))


def _run(options: argparse.Namespace) -> None:
    names = list(dict.fromkeys(options.detector or DETECTOR_NAMES))
    entries = read_index(options.folder)
    if options.action in SPLITS:
        splits = SPLITS[options.action](entries)
        print(format_scores(Study(entries, options.seed).score(names, splits), options.json))
        return
    if not (trainable := [name for name in names if name in TRAINERS]):
        raise CannotTrain(f"Only these have a model to train: {', '.join(TRAINERS)}.")
    options.out.mkdir(parents=True, exist_ok=True)
    study = Study(entries, options.seed)
    for name in trainable:
        print(models.save(study.train(name, entries), name, options.out))


if __name__ == "__main__":
    main()
