import os
from contextlib import ExitStack

import pytest

from tests import migrated


@pytest.fixture
def size():
    """Picks the short run for `make test`, and the long one for `make drills`."""
    return lambda short, long: long if os.environ.get("DRILLS") == "long" else short


@pytest.fixture
def stack():
    with ExitStack() as running:
        yield running


@pytest.fixture
def postgres(stack):
    return stack.enter_context(migrated.postgres("fsync=off"))
