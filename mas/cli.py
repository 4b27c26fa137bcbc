"""The `mas` command: Django's own, with failures told in a sentence."""

import os
import sys

from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line
from django.db import Error as DatabaseError
from django.db import connection


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "mas.settings")
    # SQLite would make its files readable by every account, and the folder may not be private.
    os.umask(0o077)
    try:
        # Django would swallow a bad setting here and report an unknown command instead.
        __import__(os.environ["DJANGO_SETTINGS_MODULE"])
        execute_from_command_line(["mas", *sys.argv[1:]])
    except BrokenPipeError:
        # The reader has had enough, as `head` does. Python would complain again when it flushes.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
    except (ImproperlyConfigured, OSError, DatabaseError) as error:
        if "--traceback" in sys.argv:
            raise
        sys.exit(f"mas: {_explain(error)}")


def _explain(error: Exception) -> str:
    if not isinstance(error, DatabaseError):
        return str(error)
    if _database_is_empty():
        return (
            f"The database {connection.settings_dict['NAME']} is not set up. Run `mas migrate`, "
            "or set MAS_DATA_DIR or DATABASE_URL as the server has them."
        )
    return f"The database cannot be used: {str(error).strip()}"


def _database_is_empty() -> bool:
    try:
        return "accounts_user" not in connection.introspection.table_names()
    except DatabaseError:
        return False
