"""A real PgBouncer, set up by deploy/pgbouncer.ini."""

import shutil
import socket
import subprocess
from collections.abc import Iterator
from configparser import ConfigParser
from contextlib import ExitStack, contextmanager, suppress

from tests.harness.loopback import eventually, free_port
from tests.harness.postgres import Postgres, private_folder, unprivileged
from tests.harness.programs import require
from tests.harness.server import ROOT


@contextmanager
def running_pgbouncer(postgres: Postgres, **changes: str) -> Iterator[str]:
    """Gives the URL of the database `mas` through it."""
    program, port = require("pgbouncer"), free_port()
    with ExitStack() as stack:
        folder = private_folder("mas-pgbouncer-")
        stack.callback(shutil.rmtree, folder)
        config = ConfigParser()
        config.read(ROOT / "deploy/pgbouncer.ini")
        config["databases"]["mas"] = f"host=127.0.0.1 port={postgres.port}"
        here = {"listen_port": str(port), "auth_file": "users", "unix_socket_dir": ""}
        config["pgbouncer"].update(here | changes)
        with (folder / "pgbouncer.ini").open("w") as file:
            config.write(file)
        (folder / "users").write_text('"postgres" "made-up"\n')
        process = subprocess.Popen([program, "-q", "pgbouncer.ini"], cwd=folder, **unprivileged())
        stack.callback(process.wait)
        stack.callback(process.kill)
        eventually(lambda: _listens(port))
        yield f"postgres://postgres:made-up@127.0.0.1:{port}/mas"


def _listens(port: int) -> bool:
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False
