import signal
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from mas.server import supervisor
from mas.server.worker import Worker, jobs
from monitoring.uptime import record_pulse
from operations.clock import ClockWatch
from operations.health import report_faults


class Command(BaseCommand):
    help = "Run the background worker until SIGTERM. `mas serve` runs one unless told not to."
    requires_system_checks: list[str] = []

    def handle(self, **options: Any) -> None:
        worker = Worker(jobs(), _pulse)
        for signum in (signal.SIGTERM, signal.SIGINT):
            signal.signal(signum, lambda *_: worker.stopping.set())
        worker.run(around_each_job=ClockWatch().in_step, meanwhile=lambda: _watch(worker))


def _pulse() -> None:
    report_faults()
    record_pulse()


def _watch(worker: Worker) -> None:
    """A thread cannot be ended from outside, so a stuck one ends the process."""
    supervisor.say_alive()
    if stuck := [job.trouble for job in worker.jobs if job.is_stuck]:
        raise CommandError(f"This worker must be replaced: {'; '.join(stuck)}.")
