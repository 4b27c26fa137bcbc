"""MAS behind a real PgBouncer."""

from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest
from django.db.utils import ConnectionHandler

from tests.drills.hospital import Hospital, url_of
from tests.harness.pgbouncer import running_pgbouncer
from tests.streams import Feed

pytestmark = pytest.mark.live


@pytest.mark.parametrize(
    ("mode", "listens"),
    [("transaction", False), pytest.param("session", True, marks=pytest.mark.repeat)],
)
def test_everything_works_with_a_pool_of_20(mode, listens, stack, postgres, tmp_path, size):
    # Each transaction gets another connection, so nothing can lean on the last one's.
    pool = running_pgbouncer(postgres, pool_mode=mode, server_round_robin="1")
    hospital = Hospital(
        stack,
        tmp_path,
        DATABASE_URL=stack.enter_context(pool),
        MAS_LISTEN_URL=url_of(postgres) if listens else "",
        MAS_PROCESSES="2",
    )
    server, feed = hospital.server, Feed(hospital.server, hospital.staff)
    wearers = [hospital.wearer(f"Made-up {number}") for number in range(size(12, 200))]

    def use_every_lane(wearer):
        replies = [
            server.post("/api/heartbeat", wearer.token),
            hospital.call(wearer),
            server.get("/api/alerts", hospital.staff),
            server.get("/readyz"),
        ]
        return [reply.status_code for reply in replies]

    with ThreadPoolExecutor(12) as callers:
        assert list(callers.map(use_every_lane, wearers)) == [[200, 201, 200, 200]] * len(wearers)
    assert len({feed.next("alert")["id"] for _ in range(2 * len(wearers))}) == len(wearers)
    hospital.pager.wait_for(len(wearers))

    (tmp_path / "in.csv").write_text("name,mrn\nAda Made-up,007\n")
    assert "1 created" in server.run("import_patients", "in.csv").stdout
    server.run("backup", "mas.backup").check_returncode()
    hospital.wait_until("/healthz", 200)
    listening = "SELECT count(*) FROM pg_stat_activity WHERE query LIKE 'LISTEN%'"
    assert postgres.execute(listening) == [(int(listens),)]


@pytest.mark.parametrize(("mode", "stays_open"), [("transaction", True), ("session", False)])
def test_a_connection_is_kept_only_where_it_holds_no_place_in_the_pool(
    mode, stays_open, stack, postgres, django_db_blocker
):
    port = urlsplit(stack.enter_context(running_pgbouncer(postgres, pool_mode=mode))).port
    pool = {"ENGINE": "database.postgresql", "NAME": "mas", "HOST": "127.0.0.1", "PORT": port}
    pool |= {"USER": "postgres", "PASSWORD": "made-up", "OPTIONS": {"connect_timeout": 10}}
    earlier, busy, later = (ConnectionHandler({"default": pool})["default"] for _ in range(3))
    with django_db_blocker.unblock():
        earlier.connect()
        earlier.close()
        with busy.fresh():
            busy.connect()
            with later.fresh():
                later.connect()
        assert busy.connection is None
        assert (later.connection is not None) == stays_open
        later.close()
