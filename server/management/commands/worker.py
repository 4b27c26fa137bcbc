import signal
from typing import Any

from django.core.management.base import BaseCommand

from monitoring.uptime import record_pulse
from server.jobs import jobs
from server.worker import Worker


class Command(BaseCommand):
    help = "Run the background worker until SIGTERM. `mas serve` runs one unless told not to."
    requires_system_checks: list[str] = []

    def handle(self, **options: Any) -> None:
        worker = Worker(jobs(), record_pulse)
        for signum in (signal.SIGTERM, signal.SIGINT):
            signal.signal(signum, lambda *_: worker.stopping.set())
        worker.run()
