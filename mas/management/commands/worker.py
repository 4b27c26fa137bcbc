import signal
from typing import Any

from django.core.management.base import BaseCommand

from escalation.courier import TICK_SECONDS, Courier
from mas.worker import Job, Worker


class Command(BaseCommand):
    help = "Run the background worker until SIGTERM. `mas serve` runs one unless told not to."
    requires_system_checks: list[str] = []

    def handle(self, **options: Any) -> None:
        courier = Courier()
        jobs = [Job(courier.tick, TICK_SECONDS, at_stop=courier.finish)]
        worker = Worker(jobs, lambda: None)
        for signum in (signal.SIGTERM, signal.SIGINT):
            signal.signal(signum, lambda *_: worker.stopping.set())
        worker.run()
