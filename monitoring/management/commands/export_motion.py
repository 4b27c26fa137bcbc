from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from monitoring.motion_export import export_motion


class Command(BaseCommand):
    help = (
        "Write the stored motion of finished alerts and self-checks, with no names, as a folder "
        "for `mas evaluate` and for training. A fall is an alert that ended as helped, taken to "
        "hospital, or fell unhurt. A false alarm, or a self-check answered “I am all right”, is "
        "not one. Other endings are left out. Falls that the detector missed are not stored, "
        "so the share of falls found in this folder flatters it."
    )

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("folder", type=Path, metavar="DIR", help="A new or an empty folder.")

    def handle(self, *args: Any, folder: Path, **options: Any) -> None:
        try:
            counts = export_motion(folder)
        except FileExistsError as error:
            raise CommandError(error) from None
        self.stdout.write(
            f"Falls: {counts[True]}. Not falls: {counts[False]}. "
            f"Left out, because nobody recorded which they were: {counts[None]}."
        )
