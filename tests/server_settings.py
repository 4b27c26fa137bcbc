"""For a real server on a test's own database, which would hash each password anew at login."""

from mas.settings import *  # noqa: F403

PASSWORD_HASHERS = ["tests.hashers.QuickHasher"]
