"""A PostgreSQL that was set up wrongly is told apart from one that only lacks its tables."""

import pytest

from harness.postgres import Postgres
from harness.server import Server

pytestmark = pytest.mark.live


@pytest.fixture(scope="module")
def postgres():
    with Postgres("fsync=off") as running:
        yield running


def test_missing_tables_and_missing_rights_each_get_their_own_cause(postgres, tmp_path):
    postgres.execute("CREATE ROLE guest LOGIN")
    server = Server(tmp_path, DATABASE_URL=postgres.url().replace("postgres@", "guest@"))
    assert "Run `mas migrate`" in server.run("token", "olga").stderr
    assert "permission denied for schema public" in server.run("migrate").stderr


def test_an_encoding_that_cannot_hold_every_name_is_warned_of(postgres, tmp_path):
    postgres.execute("CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0")
    url = postgres.url("latin")
    with Server(tmp_path, worker=False, DATABASE_URL=url, MAS_PROCESSES="1") as server:
        assert "encoding is LATIN1" in server.log
