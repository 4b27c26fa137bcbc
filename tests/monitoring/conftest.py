import pytest

from tests.monitoring.wearables import A_MINUTE_LATER


@pytest.fixture
def clock(time_machine):
    """It stands still until the test shifts it."""
    time_machine.move_to(A_MINUTE_LATER, tick=False)
    return time_machine
