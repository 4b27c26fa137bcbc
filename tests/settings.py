"""The real settings, on a throwaway database: SQLite, or with TEST_DATABASE=postgresql, that."""

import atexit
import os
import shutil
import tempfile

from harness.postgres import Postgres
from harness.server import environment

_folder = tempfile.mkdtemp(prefix="mas-test-")
atexit.register(shutil.rmtree, _folder, ignore_errors=True)

# Whatever the developer's own MAS is set to, the tests must not touch it.
_clean = environment(
    MAS_DATA_DIR=_folder,
    DJANGO_SETTINGS_MODULE=__name__,
    # Playwright runs an event loop in the thread of the test.
    DJANGO_ALLOW_ASYNC_UNSAFE="true",
)
os.environ.clear()
os.environ.update(_clean)

if os.environ.get("TEST_DATABASE") == "postgresql":
    _postgres = Postgres("fsync=off")
    atexit.register(_postgres.remove)
    # Some tests open two dozen connections at once, on a machine that may be busy.
    os.environ["DATABASE_URL"] = f"{_postgres.url()}?connect_timeout=60"

from mas.settings import *  # noqa: E402, F403
from mas.settings import DATABASES  # noqa: E402

if "sqlite" in DATABASES["default"]["ENGINE"]:
    # A file, so that threads and real servers can share it.
    DATABASES["default"]["TEST"] = {"NAME": f"{_folder}/test.sqlite3"}

PASSWORD_HASHERS = ["tests.hashers.QuickHasher"]
# Otherwise every test client begins by listing all the static files.
WHITENOISE_AUTOREFRESH = True
