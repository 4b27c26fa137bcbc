"""The options that `mas detect` and `mas evaluate` share."""

from argparse import ArgumentParser
from pathlib import Path

from django.conf import settings
from django.core.management.base import CommandError

from detection import SENSITIVITIES, get_detector


def add_detector_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--sensitivity", choices=SENSITIVITIES, default="normal", help="mas: how readily it alarms."
    )
    parser.add_argument(
        "--model",
        type=Path,
        metavar="FILE",
        help="mas: a trained model. Default: MAS_DETECTOR_MODEL.",
    )


def chosen_model(given: Path | str | None) -> Path | None:
    model = Path(given) if given else settings.MAS_DETECTOR_MODEL
    try:
        get_detector(model=model)
    except ValueError as error:
        raise CommandError(f"--model: {error}") from None
    return model
