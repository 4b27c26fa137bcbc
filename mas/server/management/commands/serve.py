import os
import socket
import sys
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import connection

from accounts.models import User
from database.limits import LIVE, OUTAGES, limited
from mas.server import migration, supervisor
from mas.settings import environment
from outage import snapshot


class Command(BaseCommand):
    help = "Migrate the database, then run the web server and the background worker."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--bind",
            metavar="HOST:PORT",
            default=environment.text("MAS_BIND", environment.DEFAULT_BIND),
            help="where to listen (default: %(default)s)",
        )
        parser.add_argument(
            "--no-worker", action="store_true", help="leave the worker to `mas worker`"
        )

    def handle(self, *, bind: str, no_worker: bool, **options: Any) -> None:
        _check_address(bind)
        os.environ["MAS_BIND"] = bind
        try:
            migration.migrate()
            with limited(LIVE):
                self._advise()
        except OUTAGES:
            # With no copy of the devices and steps, MAS could do nothing for a caller.
            if not snapshot.path().exists():
                raise
            migration.postpone()
            meanwhile = (
                "Calls are kept and paged meanwhile."
                if snapshot.is_of_this_release()
                else "Calls are kept, but nobody is paged until this release has reached it once."
            )
            self.stderr.write(f"The database cannot be used. {meanwhile}")
        connection.close()
        self.stdout.write(f"MAS is starting at {environment.base_url()}/")
        self.stdout.flush()

        # The children must run this very copy of MAS, installed or not.
        paths = [str(Path(supervisor.__file__).parents[2]), os.environ.get("PYTHONPATH")]
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        command = [sys.executable, "-P", "-m", supervisor.__name__]
        os.execv(sys.executable, [*command, "--no-worker"] if no_worker else command)

    def _advise(self) -> None:
        if not User.objects.exists():
            self.stdout.write("There are no users yet. Make the first with `mas createsuperuser`.")
        if (encoding := _encoding()) != "UTF8":
            self.stderr.write(
                f"The database's encoding is {encoding}, so some names and alerts cannot be "
                "stored. Back it up, and restore into one made with `createdb --encoding UTF8`."
            )


def _check_address(bind: str) -> None:
    host, port = environment.address("--bind", bind)
    family = socket.AF_INET6 if bind.startswith("[") else socket.AF_INET
    try:
        socket.create_server((host.strip("[]"), port), family=family).close()
    except OSError as error:
        raise CommandError(f"Cannot listen on {bind}: {error.strerror}.") from error


def _encoding() -> str:
    if connection.vendor != "postgresql":
        return "UTF8"
    return connection.connection.get_parameter_status("server_encoding")
