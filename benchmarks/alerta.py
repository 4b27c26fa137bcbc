"""Alerta, the nearest open peer, each way with the gunicorn settings that suit it best."""

import os
import secrets
import socket
import subprocess
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.load import Request
from benchmarks.site import cpu_seconds
from tests.harness.loopback import eventually, free_port
from tests.harness.postgres import Postgres, unprivileged
from tests.harness.programs import find
from tests.harness.server import ROOT

BIN = ROOT / ".venv-peer" / "bin"
PGBOUNCER = find("pgbouncer")
KEYS = 200
STATE = {"latitude": 51.5, "longitude": -0.12, "accuracy": 8, "battery": 64}
GREEN = """
def post_fork(server, worker):
    from psycogreen.gevent import patch_psycopg
    patch_psycopg()
"""


@dataclass
class Alerta:
    port: int
    cpu_seconds: Callable[[], float]
    keys: list[str]
    """Alerta counts each use of a key in its row, which connections must not queue for."""

    def new_alert(self, number: int) -> Request:
        body = {
            "resource": f"patient-{number}",
            "event": "fall",
            "environment": "Production",
            "severity": "critical",
            "attributes": STATE,
        }
        return self._post("/alert", number, body)

    def heartbeat(self, number: int) -> Request:
        body = {"origin": f"phone-{number}", "timeout": 240, "attributes": STATE}
        return self._post("/heartbeat", number, body)

    def _post(self, path: str, number: int, body: object) -> Request:
        key = self.keys[number % len(self.keys)]
        return Request("POST", path, {"Authorization": f"Key {key}"}, body)


@contextmanager
def running_alerta(postgres: Postgres, *, pooled: bool) -> Iterator[Alerta]:
    name = "alerta_pooled" if pooled else "alerta"
    url, port, key = postgres.create_database(name), free_port(), secrets.token_hex(20)
    config = postgres.folder / f"{name}.conf"
    config.write_text(
        f"AUTH_REQUIRED = True\nSECRET_KEY = '{secrets.token_hex(32)}'\n"
        "ADMIN_USERS = ['admin']\nPLUGINS = []\n"
    )
    with ExitStack() as stack:
        options: list[str | Path] = ["-w", "8", "--preload"]
        if pooled:
            pool_port = stack.enter_context(_pgbouncer(postgres))
            url = url.replace(str(postgres.port), str(pool_port))
            (postgres.folder / "green.py").write_text(GREEN)
            options = ["-w", "2", "-k", "gevent", "-c", postgres.folder / "green.py"]
        env = os.environ | {"ALERTA_SVR_CONF_FILE": str(config), "DATABASE_URL": url}
        make_key = ["key", "-u", "admin", "--key", key, "--scope", "write"]
        subprocess.run([BIN / "alertad", *make_key], env=env, check=True, capture_output=True)
        command = [BIN / "gunicorn", "-b", f"127.0.0.1:{port}", "--no-control-socket", *options]
        command += ["--log-level", "warning"]
        server = stack.enter_context(_serving([*command, "alerta:create_app()"], port, env=env))
        yield Alerta(
            port, partial(cpu_seconds, server, postgres.process.pid), _copy_key(postgres, name)
        )


def _copy_key(postgres: Postgres, database: str) -> list[str]:
    copies = postgres.execute(
        f"""INSERT INTO keys (id, key, "user", scopes, expire_time, count)
        SELECT id || n, key || n, "user", scopes, expire_time, 0
        FROM keys, generate_series(1, {KEYS}) AS n RETURNING key""",
        database,
    )
    return [key for (key,) in copies]


@contextmanager
def _pgbouncer(postgres: Postgres) -> Iterator[int]:
    port = free_port()
    (postgres.folder / "users.txt").write_text('"postgres" ""\n')
    (postgres.folder / "pgbouncer.ini").write_text(
        f"[databases]\n* = host=127.0.0.1 port={postgres.port}\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
        "auth_type = trust\nauth_file = users.txt\npool_mode = session\n"
        "log_connections = 0\nlog_disconnections = 0\n"
    )
    with _serving(
        [str(PGBOUNCER), "-q", "pgbouncer.ini"], port, cwd=postgres.folder, **unprivileged()
    ):
        yield port


@contextmanager
def _serving(command: Sequence[str | Path], port: int, **options: Any) -> Iterator[int]:
    process = subprocess.Popen(command, **options)
    try:
        eventually(lambda: process.poll() is not None or _is_listening(port))
        if process.returncode is not None:
            raise RuntimeError(f"{command[0]} did not start.")
        yield process.pid
    finally:
        process.terminate()
        process.wait()


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
