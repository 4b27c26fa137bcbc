import pytest

from harness import messages


@pytest.fixture(scope="session")
def source_messages():
    return messages.extract()
