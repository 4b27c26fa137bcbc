from collections.abc import Callable
from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from exchange.export import FORMATS


class ExportCommand(BaseCommand):
    export: Callable[..., None]

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--format", choices=FORMATS, default="csv", help="csv unless given")

    def handle(self, **options: Any) -> None:
        self.stdout.ending = ""
        if hasattr(self.stdout, "reconfigure"):
            # The same file in every locale.
            self.stdout.reconfigure(encoding="utf-8", newline="")
        self.export(self.stdout, options["format"], by=None)
