"""The `mas` command: Django's own, with each failure explained in one sentence."""

import gc
import io
import os
import sys
from importlib import metadata

from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line
from django.db import Error as DatabaseError
from django.db import connection
from psycopg2.errorcodes import UNDEFINED_TABLE

from database.limits import COMMAND, limited


def main() -> None:
    if sys.argv[1:] in (["--version"], ["version"]):
        # Django would give its own.
        print(next((found.version for found in metadata.distributions(name="mas")), "unreleased"))
        return
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "mas.settings")
    # By default Python looks for garbage so often that starting takes a fifth longer.
    gc.set_threshold(50_000)
    # SQLite would make its files readable by every account, and the folder may not be private.
    os.umask(0o077)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal cannot show must not make a saved import look like a failure.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        # Django would swallow a bad setting here and report an unknown command instead.
        __import__(os.environ["DJANGO_SETTINGS_MODULE"])
        with limited(COMMAND):
            execute_from_command_line(["mas", *sys.argv[1:]])
    except BrokenPipeError:
        # The reader, such as `head`, closed the pipe. Python would complain again when it flushes.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
    except EOFError:
        sys.exit("mas: The input ended before the question was answered.")
    except (ImproperlyConfigured, OSError, UnicodeEncodeError, DatabaseError) as error:
        if "--traceback" in sys.argv:
            raise
        sys.exit(f"mas: {_explain(error)}")


def _explain(error: Exception) -> str:
    if isinstance(error, UnicodeEncodeError):
        return f"Some text is not valid {error.encoding}. Check the terminal's encoding."
    if not isinstance(error, DatabaseError):
        return str(error)
    if _is_table_missing(error):
        return (
            f"The database {connection.settings_dict['NAME']} is not set up for this release. "
            "Run `mas migrate`, or set MAS_DATA_DIR or DATABASE_URL as the server has them."
        )
    return f"The database cannot be used: {str(error).strip()}"


def _is_table_missing(error: DatabaseError) -> bool:
    is_undefined = getattr(error.__cause__, "pgcode", None) == UNDEFINED_TABLE
    return is_undefined or str(error).startswith("no such table")
