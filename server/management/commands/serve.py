import os
import socket
import sys
from pathlib import Path
from typing import Any

from django.core.management import call_command
from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import connection

from accounts.models import User
from mas.settings import environment
from server import supervisor

MIGRATION_LOCK = 0x6D6173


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
        _migrate()
        if (encoding := _encoding()) != "UTF8":
            self.stderr.write(
                f"The database's encoding is {encoding}, so some names and alerts cannot be "
                "stored. Back it up, and restore into one made with `createdb --encoding UTF8`."
            )
        if not User.objects.exists():
            self.stdout.write("There are no users yet. Make the first with `mas createsuperuser`.")
        connection.close()
        self.stdout.write(f"MAS is starting at {environment.base_url()}/")
        self.stdout.flush()

        # The children must run this very copy of MAS, installed or not.
        paths = [str(Path(supervisor.__file__).parent.parent), os.environ.get("PYTHONPATH")]
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        command = [sys.executable, "-P", "-m", supervisor.__name__]
        os.execv(sys.executable, [*command, "--no-worker"] if no_worker else command)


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


def _migrate() -> None:
    if connection.vendor == "postgresql":
        # Nodes that start together take turns. The lock goes with the connection.
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_lock(%s)", [MIGRATION_LOCK])
    call_command("migrate", interactive=False, verbosity=0, skip_checks=True)
