import pytest

from tests.pages.phone.handset import Handset


@pytest.fixture
def handset(browser):
    """Makes phones: handset(server, …). A script error on any of them fails the test."""
    made = []

    def make(server, **options):
        made.append(Handset(browser, server, **options))
        return made[-1]

    yield make
    assert [error for phone in made for error in phone.errors] == []
