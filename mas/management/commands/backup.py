from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from mas.backup.archive import Refused
from mas.backup.saving import back_up


class Command(BaseCommand):
    help = "Write a consistent copy of the database to a file. The server can keep running."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, help="an earlier backup by this name is replaced")

    def handle(self, *, file: Path, **options: Any) -> None:
        try:
            rows = back_up(file)
        except Refused as refusal:
            raise CommandError(refusal) from refusal
        except OSError as error:
            raise CommandError(f"Cannot write {file}: {error.strerror}.") from error
        self.stdout.write(f"Backed up {rows:,} rows to {file}.")
