"""A throwaway PostgreSQL, run from the system's own programs."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Self

import psutil
import psycopg2

from harness.loopback import eventually, free_port, kill_all
from harness.programs import require


def unprivileged() -> dict[str, Any]:
    """Arguments for `subprocess`: PostgreSQL and PgBouncer refuse to run as root."""
    return {"user": "nobody"} if os.geteuid() == 0 else {}


class Postgres:
    def __init__(self, *settings: str) -> None:
        self.bin = require("initdb").parent
        self.port = free_port()
        self.settings = settings
        self.folder = Path(tempfile.mkdtemp(prefix="mas-postgres-"))
        if unprivileged():
            shutil.chown(self.folder, "nobody")
        initdb = [
            str(self.bin / "initdb"),
            "data",
            "-U",
            "postgres",
            "-E",
            "UTF8",
            "--locale=C",
            "-N",
        ]
        subprocess.run(initdb, cwd=self.folder, check=True, capture_output=True, **unprivileged())
        self.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.remove()

    def url(self, database: str = "postgres") -> str:
        return f"postgres://postgres@127.0.0.1:{self.port}/{database}"

    def create_database(self, name: str) -> str:
        self.execute(f'CREATE DATABASE "{name}"')
        return self.url(name)

    def execute(self, sql: str, database: str = "postgres") -> list[tuple[Any, ...]]:
        with closing(psycopg2.connect(self.url(database))) as connection:
            connection.autocommit = True
            cursor = connection.cursor()
            cursor.execute(sql)
            return cursor.fetchall() if cursor.description else []

    def start(self) -> None:
        command = [str(self.bin / "postgres"), "-D", "data", "-h", "127.0.0.1", "-k", ""]
        command += [f"--port={self.port}", *(f"--{setting}" for setting in self.settings)]
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(command, cwd=self.folder, stderr=log, **unprivileged())
        eventually(self._answers)

    def stop(self) -> None:
        self.process.send_signal(signal.SIGQUIT)
        self.process.wait()

    def kill(self) -> None:
        """End every process at once, as a power cut would."""
        self.process.send_signal(signal.SIGSTOP)
        kill_all(psutil.Process(self.process.pid).children())
        self.process.kill()
        self.process.wait()

    def remove(self) -> None:
        self.stop()
        shutil.rmtree(self.folder, ignore_errors=True)

    def _answers(self) -> bool:
        if self.process.poll() is not None:
            raise RuntimeError((self.folder / "log").read_text())
        with suppress(psycopg2.OperationalError):
            return bool(self.execute("SELECT 1"))
        return False
