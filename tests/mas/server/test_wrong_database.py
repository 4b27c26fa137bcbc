"""A PostgreSQL that was set up wrongly is told apart from one that only lacks its tables."""

import subprocess

import pytest

from tests import migrated
from tests.harness.server import Server

pytestmark = pytest.mark.live


@pytest.fixture(scope="module")
def postgres():
    with migrated.postgres("fsync=off") as running:
        yield running


def test_missing_tables_and_missing_rights_each_get_their_own_cause(postgres, tmp_path):
    postgres.execute("CREATE ROLE guest LOGIN")
    server = Server(tmp_path, DATABASE_URL=postgres.url().replace("postgres@", "guest@"))
    assert "Run `mas migrate`" in server.run("token", "olga").stderr
    assert "permission denied for schema public" in server.run("migrate").stderr


def test_an_encoding_that_cannot_hold_every_name_is_warned_of(postgres, tmp_path):
    postgres.execute("CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0")
    url = postgres.url("latin")
    tables = subprocess.check_output([postgres.bin / "pg_dump", postgres.url("mas")])
    subprocess.check_output([postgres.bin / "psql", "-v", "ON_ERROR_STOP=1", url], input=tables)
    with Server(tmp_path, worker=False, DATABASE_URL=url, MAS_PROCESSES="1") as server:
        assert "encoding is LATIN1" in server.log
