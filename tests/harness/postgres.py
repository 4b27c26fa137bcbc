"""A throwaway PostgreSQL, run from the system's own programs."""

import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import psutil
import psycopg2

from tests.harness.loopback import eventually, free_port, kill_all
from tests.harness.programs import require


def unprivileged() -> dict[str, Any]:
    """Arguments for `subprocess`: PostgreSQL and PgBouncer refuse to run as root."""
    return {"user": "nobody"} if os.geteuid() == 0 else {}


def private_folder(prefix: str) -> Path:
    folder = Path(tempfile.mkdtemp(prefix=prefix))
    if unprivileged():
        shutil.chown(folder, "nobody")
    return folder


class Postgres:
    def __init__(
        self, *settings: str, standby_of: "Postgres | None" = None, copy_of: Path | None = None
    ) -> None:
        self.bin = require("initdb").parent
        self.port = free_port()
        self.settings = settings
        self.folder = private_folder("mas-postgres-")
        if standby_of:
            self.follow(standby_of)
        elif copy_of:
            subprocess.run(["cp", "-Rp", copy_of, self.folder / "data"], check=True)
            self.start()
        else:
            self._run("initdb", "data", "-U", "postgres", "-E", "UTF8", "--locale=C", "-N")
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

    def configure(self, file: Path) -> None:
        with (self.folder / "data/postgresql.conf").open("a") as configuration:
            configuration.write(file.read_text())
        self.execute("SELECT pg_reload_conf()")

    def follow(self, primary: "Postgres") -> None:
        """Start afresh, as a streaming standby."""
        shutil.rmtree(self.folder / "data", ignore_errors=True)
        self._run("pg_basebackup", "-d", primary.url(), "-D", "data", "-RN", "--checkpoint=fast")
        self.start()

    def promote(self) -> None:
        self.execute("SELECT pg_promote()")

    @contextmanager
    def holding(self, statement: str, database: str) -> Iterator[None]:
        """As someone who has typed this into psql, inside a transaction, and walked away."""
        connection = psycopg2.connect(self.url(database))
        try:
            connection.cursor().execute(statement)
            yield
        finally:
            connection.close()

    def stop(self) -> None:
        self.process.send_signal(signal.SIGQUIT)
        self.process.wait()

    def save_to(self, folder: Path) -> None:
        """Shut down cleanly, and leave the data there for `copy_of`."""
        self.process.send_signal(signal.SIGINT)
        self.process.wait()
        subprocess.run(["cp", "-Rp", self.folder / "data", folder], check=True)

    def kill(self) -> None:
        """End every process at once, as a power cut would."""
        self.process.send_signal(signal.SIGSTOP)
        kill_all(psutil.Process(self.process.pid).children())
        self.process.kill()
        self.process.wait()

    def remove(self) -> None:
        self.stop()
        shutil.rmtree(self.folder, ignore_errors=True)

    def _run(self, program: str, *arguments: str) -> None:
        command = [str(self.bin / program), *arguments]
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True, **unprivileged())

    def _answers(self) -> bool:
        if self.process.poll() is not None:
            raise RuntimeError((self.folder / "log").read_text())
        with suppress(psycopg2.OperationalError):
            return bool(self.execute("SELECT 1"))
        return False
