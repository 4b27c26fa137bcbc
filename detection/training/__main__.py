"""python -m detection.training {train,cross-validate,leave-one-out,cross-dataset} DIR..."""

import argparse
import sys
from pathlib import Path

from detection import DETECTOR_NAMES, trained_models
from detection.dataset import BadIndex, read_index
from detection.detectors.base import WORN
from detection.evaluation import format_scores
from detection.trained_models import Model
from detection.training.examples import CannotTrain, by_dataset, by_subject, leaving_one_out
from detection.training.study import TRAINABLE, Study

SPLITS = {
    "cross-validate": by_subject,
    "leave-one-out": leaving_one_out,
    "cross-dataset": by_dataset,
}

COLOURS = {"trunk": "#0b5cad", "wrist": "#b4500a"}


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m detection.training",
        description="train: write models. cross-validate: score each person with models that "
        "never saw them. leave-one-out: score each data set with models that never saw it. "
        "cross-dataset: train on one data set and score the others.",
    )
    parser.add_argument("action", choices=["train", *SPLITS])
    parser.add_argument(
        "folders", type=Path, nargs="+", metavar="DIR", help="Recordings, with an index.csv."
    )
    parser.add_argument("--detector", choices=DETECTOR_NAMES, action="append", help="Default: all.")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--out",
        type=Path,
        default=trained_models.FOLDER,
        help="Where train writes: a folder, or a .json file for mas alone. "
        "Default: over the shipped models.",
    )
    parser.add_argument("--plot", type=Path, help="train: draw the trade-off of mas to this file.")
    parser.add_argument("--json", action="store_true", help="Print the scores as a JSON list.")
    options = parser.parse_args()
    if options.seed < 0:
        parser.error("--seed must be 0 or more.")
    try:
        (_train if options.action == "train" else _score)(options)
    except ModuleNotFoundError as error:
        sys.exit(f"Training needs {error.name}. Install it with: pip install -e '.[train]'")
    except (BadIndex, CannotTrain, OSError) as error:
        sys.exit(str(error))


def _study(options: argparse.Namespace) -> Study:
    folders = dict.fromkeys(folder.resolve() for folder in options.folders)
    return Study([entry for folder in folders for entry in read_index(folder)], options.seed)


def _score(options: argparse.Namespace) -> None:
    study, names = _study(options), list(dict.fromkeys(options.detector or DETECTOR_NAMES))
    print(format_scores(study.score(names, SPLITS[options.action](study.entries)), options.json))


def _train(options: argparse.Namespace) -> None:
    one_file = options.out.suffix.lower() == ".json"
    wanted = options.detector or (["mas"] if one_file else TRAINABLE)
    if not (names := [name for name in TRAINABLE if name in wanted]):
        raise CannotTrain(f"Only these have a model to train: {', '.join(TRAINABLE)}.")
    if one_file and names != ["mas"]:
        raise CannotTrain("A .json file holds mas alone. For other detectors, give --out a folder.")
    (options.out.parent if one_file else options.out).mkdir(parents=True, exist_ok=True)
    study = _study(options)
    for name in names:
        model, path = study.train(name), options.out if one_file else options.out / f"{name}.json"
        trained_models.save(model, path)
        print(path)
        if options.plot and name == "mas":
            _draw_trade_off(model, options.plot)


def _draw_trade_off(model: Model, path: Path) -> None:
    """Falls found against false alarms, as training measured them."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    for worn in (worn for worn in WORN if "curve" in model[worn]):
        alarms, found = zip(*model[worn]["curve"], strict=True)
        points, colour = model[worn]["expected"], COLOURS[worn]
        label = "{}: {falls:,} falls, {hours:.0f} hours".format(worn, **points["normal"])
        axes.plot(alarms, [100 * share for share in found], color=colour, label=label)
        for name, point in points.items():
            where = point["false_alarms_per_day"], 100 * point["falls_found"]
            axes.plot(*where, "o", color=colour, clip_on=False)
            axes.annotate(name, where, (5, -12), textcoords="offset points", color=colour)
    axes.set_xscale("symlog", linthresh=2)
    ticks = [0, 1, 2, 5, 10, 20, 50, 100]
    axes.set_xticks(ticks, list(map(str, ticks)))
    axes.set(xlim=(0, 100), ylim=(60, 101), xlabel="False alarms a day", ylabel="Falls found, %")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    axes.legend(loc="lower right", frameon=False)
    try:
        figure.savefig(path, dpi=130)
    except ValueError as error:
        raise CannotTrain(f"--plot: {error}") from None


if __name__ == "__main__":
    main()
