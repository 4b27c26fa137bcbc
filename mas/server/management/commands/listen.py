import signal
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand, CommandError, CommandParser

from mas.server.listeners import ListenerRunner


class Command(BaseCommand):
    help = "Run one protocol's listener until SIGTERM. `mas serve` runs those that are set up."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("protocol", help="such as hl7")

    def handle(self, *, protocol: str, **options: Any) -> None:
        package = f"integrations.{protocol}"
        if package not in settings.INTEGRATIONS or not find_spec(f"{package}.listener"):
            raise CommandError(f"There is no listener named {protocol!r}.")
        runner = ListenerRunner(protocol, import_module(f"{package}.listener").make_listener())
        for signum in (signal.SIGTERM, signal.SIGINT):
            signal.signal(signum, lambda *_: runner.stopping.set())
        runner.run()
