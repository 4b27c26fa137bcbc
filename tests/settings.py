"""The real settings, on a throwaway database: SQLite, or with TEST_DATABASE=postgresql, that."""

import atexit
import os
import shutil
import tempfile

from tests.harness.server import environment

_folder = tempfile.mkdtemp(prefix="mas-test-")
atexit.register(shutil.rmtree, _folder, ignore_errors=True)

# Whatever the developer's own MAS is set to, the tests must not touch it.
_clean = environment(
    MAS_DATA_DIR=_folder,
    DJANGO_SETTINGS_MODULE=__name__,
    # NumPy's threads would only compete with the other tests.
    OPENBLAS_NUM_THREADS="1",
    # Playwright runs an event loop in the thread of the test.
    DJANGO_ALLOW_ASYNC_UNSAFE="true",
)
os.environ.clear()
os.environ.update(_clean)
# Parallel workers inherit it, and so share one. `make test` gives both its runs the same.
os.environ.setdefault("TEST_RUN_FOLDER", _folder)

if os.environ.get("TEST_DATABASE") == "postgresql":
    # `django_db_setup` starts it, and fills in the port.
    # Some tests open two dozen connections at once, on a machine that may be busy.
    os.environ["DATABASE_URL"] = "postgres://postgres@127.0.0.1:1/mas?connect_timeout=60"

from mas.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["tests.hashers.QuickHasher"]
# Otherwise every test client begins by listing all the static files.
WHITENOISE_AUTOREFRESH = True
