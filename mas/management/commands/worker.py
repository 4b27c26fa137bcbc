import signal
from typing import Any

from django.core.management.base import BaseCommand

from escalation.courier import TICK_SECONDS, Courier
from mas.privacy import retention
from mas.worker import Job, Worker
from monitoring.jobs import JOBS
from monitoring.uptime import record_pulse


class Command(BaseCommand):
    help = "Run the background worker until SIGTERM. `mas serve` runs one unless told not to."
    requires_system_checks: list[str] = []

    def handle(self, **options: Any) -> None:
        courier = Courier()
        jobs = [
            Job(courier.tick, TICK_SECONDS, at_stop=courier.finish),
            *(Job(work, every) for work, every in JOBS),
            Job(retention.enforce, 3600),
        ]
        worker = Worker(jobs, record_pulse)
        for signum in (signal.SIGTERM, signal.SIGINT):
            signal.signal(signum, lambda *_: worker.stopping.set())
        worker.run()
