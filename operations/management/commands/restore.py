from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from operations.backup.archive import Refused
from operations.backup.restore import restore


class Command(BaseCommand):
    help = "Fill an empty database, SQLite or PostgreSQL, from a file that `mas backup` wrote."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *, file: Path, **options: Any) -> None:
        try:
            rows = restore(file)
        except Refused as refusal:
            raise CommandError(f"{refusal} Nothing was changed.") from refusal
        except OSError as error:
            raise CommandError(f"Cannot read {file}: {error.strerror or error}.") from error
        self.stdout.write(f"Restored {rows:,} rows from {file}.")
