import os

import pytest


@pytest.fixture
def size():
    """Picks the short run for `make test`, and the long one for `make drills`."""
    return lambda short, long: long if os.environ.get("DRILLS") == "long" else short
