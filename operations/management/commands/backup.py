import signal
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import connection

from operations.backup.archive import Refused
from operations.backup.save import back_up


class Command(BaseCommand):
    help = "Write a consistent copy of the database to a file. The server can keep running."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, help="an earlier backup by this name is replaced")

    def handle(self, *, file: Path, **options: Any) -> None:
        # Stopped as by Ctrl-C, it leaves no half-written copy of the records behind.
        usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            rows = back_up(file)
        except Refused as refusal:
            raise CommandError(refusal) from refusal
        except OSError as error:
            raise CommandError(f"Cannot write {file}: {error.strerror}.") from error
        finally:
            signal.signal(signal.SIGTERM, usual)
        # Named, because cron does not have the server's settings unless it is given them.
        source = f"{connection.display_name} ({connection.settings_dict['NAME']})"
        self.stdout.write(f"Backed up {rows:,} rows from {source} to {file}.")
