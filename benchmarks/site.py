"""A running MAS with made-up patients in it."""

import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from benchmarks.load import Request
from harness.postgres import Postgres
from harness.server import MAS, ROOT, Server

DATABASES = ("SQLite", "PostgreSQL")
SYLLABLES = ["ba", "den", "fi", "gor", "ha", "kel", "lo", "mar", "ne", "pri", "ros", "su", "tan"]


def name(patient: int) -> str:
    """One of 169 given names, and one of 28,561 surnames."""
    chance = random.Random(patient)
    return " ".join("".join(chance.choices(SYLLABLES, k=k)).title() for k in (2, 4))


def token(patient: int) -> str:
    return f"{patient:040x}"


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
        shared = {key: self.server.env[key] for key in ("DATABASE_URL", "MAS_DATA_DIR")}
        return Server(self.server.folder / "second", worker=True, **shared)


@contextmanager
def running_site(
    database: str, *, patients: int, past_alerts: int = 0, **settings: str
) -> Iterator[Site]:
    """`mas serve` with its default settings, but for these."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mas-bench-")))
        postgres = stack.enter_context(Postgres()) if database == "PostgreSQL" else None
        url = postgres.create_database("mas") if postgres else ""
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
