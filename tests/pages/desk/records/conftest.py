import pytest


@pytest.fixture
def desk(client, operator):
    """A browser in which an operator is logged in."""
    client.force_login(operator)
    return client
