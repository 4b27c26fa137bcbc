"""A running MAS with made-up patients in it."""

import os
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.load import Request
from tests.harness.pgbouncer import running_pgbouncer
from tests.harness.postgres import Postgres
from tests.harness.server import MAS, ROOT, Server

DATABASES = ("SQLite", "PostgreSQL")
SYLLABLES = ["ba", "den", "fi", "gor", "ha", "kel", "lo", "mar", "ne", "pri", "ros", "su", "tan"]
GATEWAY_TOKEN = "f" * 40


def size(name: str, default: int) -> int:
    """`BENCH_SECONDS=60 make bench ONLY=region` tries a part smaller, or finds its limit."""
    return int(os.environ.get(f"BENCH_{name}", default))


def name(patient: int) -> str:
    """One of 169 given names, and one of 28,561 surnames."""
    chance = random.Random(patient)
    return " ".join("".join(chance.choices(SYLLABLES, k=k)).title() for k in (2, 4))


def token(patient: int) -> str:
    return f"{patient:040x}"


def tracker(patient: int) -> str:
    return f"35{patient:013}"


def heartbeat(patient: int) -> Request:
    """As a phone's, whose position wavers."""
    where = {"latitude": random.gauss(51.5, 1e-4), "longitude": -0.12, "accuracy": 8}
    headers = {"Authorization": f"Bearer {token(patient)}"}
    return Request("POST", "/api/heartbeat", headers, where | {"battery": 64})


def cpu_seconds(*parents: int) -> float:
    """What these processes and all their descendants have used."""
    used = 0.0
    for parent in map(psutil.Process, parents):
        for process in [parent, *parent.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                used += sum(process.cpu_times()[:4])
    return used


def call_for_help(patient: int) -> Request:
    body = {"latitude": 51.5, "longitude": -0.12, "accuracy": 8, "battery": 64, "event_id": patient}
    return Request("POST", "/api/alerts", {"Authorization": f"Bearer {token(patient)}"}, body)


@dataclass
class Site:
    server: Server
    postgres: Postgres | None
    staff_token: str
    session_keys: list[str]
    """Of different members of staff. The first is an administrator."""

    def page(self, path: str, desk: int = 0) -> Request:
        key = self.session_keys[desk % len(self.session_keys)]
        return Request("GET", path, {"Cookie": f"sessionid={key}; csrftoken={key}"})

    def another_node(self) -> Server:
        folder, url = self.server.folder, self.server.env["DATABASE_URL"]
        key = (folder / "secret_key").read_text()
        return Server(folder / "second", worker=True, DATABASE_URL=url, MAS_SECRET_KEY=key)

    def cpu_seconds(self) -> float:
        """Of the server and its database."""
        database = [self.postgres.process.pid] if self.postgres else []
        return cpu_seconds(self.server.process.pid, *database)


@contextmanager
def running_site(
    database: str, *, patients: int, past_alerts: int = 0, pooled: bool = False, **settings: str
) -> Iterator[Site]:
    """`mas serve` with its default settings, but for these."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mas-bench-")))
        postgres = stack.enter_context(Postgres()) if database == "PostgreSQL" else None
        url = postgres.create_database("mas") if postgres else ""
        if postgres and pooled:
            url = stack.enter_context(running_pgbouncer(postgres))
        server = Server(folder, worker=True, mas=MAS, DATABASE_URL=url, **settings)
        server.run("migrate").check_returncode()
        secrets = subprocess.check_output(
            [sys.executable, "-m", "benchmarks.seed", str(patients), str(past_alerts)],
            cwd=ROOT,
            env=server.env | {"DJANGO_SETTINGS_MODULE": "mas.settings"},
            text=True,
        )
        staff_token, *session_keys = secrets.split()
        yield Site(stack.enter_context(server), postgres, staff_token, session_keys)
