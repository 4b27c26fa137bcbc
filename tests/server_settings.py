"""For a real server on a test's own database, which would hash each password anew at login."""

from mas.settings import *  # noqa: F403

PASSWORD_HASHERS = ["tests.hashers.QuickHasher"]
# No file changes during a test, so its browser need not ask about each one on every page.
WHITENOISE_MAX_AGE = 3600
