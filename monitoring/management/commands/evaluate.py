from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from detection import DETECTOR_NAMES
from detection.dataset import BadIndex, read_index
from detection.evaluation import evaluate, format_scores, with_progress
from monitoring.management.detector_options import add_detector_options, chosen_model


class Command(BaseCommand):
    help = "Score fall detectors on a folder of recordings that has an index.csv."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, metavar="DIR")
        parser.add_argument(
            "--detector", choices=DETECTOR_NAMES, action="append", help="Default: all of them."
        )
        add_detector_options(parser)
        parser.add_argument("--json", action="store_true", help="Print the scores as a JSON list.")

    def handle(self, *args: Any, folder: Path, detector: list[str] | None, **options: Any) -> None:
        model = chosen_model(options["model"])
        try:
            entries = read_index(folder)
        except BadIndex as error:
            raise CommandError(error) from None
        scores, unusable = evaluate(
            with_progress(entries, "Scoring"),
            detector or DETECTOR_NAMES,
            options["sensitivity"],
            model,
        )
        for problem in unusable:
            self.stderr.write(f"{problem} Counted as no fall found.")
        if len(unusable) == len(entries):
            raise CommandError("None of the recordings can be used.")
        self.stdout.write(format_scores(scores, options["json"]))
