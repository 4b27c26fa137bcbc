"""SIGKILL for the server, the worker and PostgreSQL, while phones call and a desk watches."""

import json
import random
import re
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from itertools import count
from types import SimpleNamespace

import pytest
import requests
from playwright.sync_api import expect

from tests import migrated
from tests.browsing import log_in
from tests.harness.loopback import eventually
from tests.harness.receiver import Receiver
from tests.harness.server import Server
from tests.setting_up import new_device

PHONES = 4
LONGEST_DRILL_SECONDS = 1800


class Phones:
    """Each sends a message until it is acknowledged, and then the next."""

    def __init__(self, server):
        self.server = server
        self.tokens = []
        self.acknowledged = {}
        self.resent = 0
        self.stopping = threading.Event()
        self.deadline = time.monotonic() + LONGEST_DRILL_SECONDS

    def call(self, phone):
        chance = random.Random(phone)
        for number in count():
            if self.stopping.wait(0.02):
                return
            token, event_id = chance.choice(self.tokens[-PHONES:]), f"{phone}-{number}"
            self.acknowledged[event_id] = self.deliver(token, event_id, time.time())

    def deliver(self, token, event_id, occurred_at):
        while time.monotonic() < self.deadline:
            with suppress(requests.RequestException):
                reply = self.server.post(
                    "/api/alerts", token, event_id=event_id, occurred_at=occurred_at
                )
                if reply.ok:
                    return reply.json()["id"]
                assert (reply.status_code, "Retry-After" in reply.headers) == (503, True)
            self.resent += 1
            time.sleep(0.2)
        raise TimeoutError(event_id)

    def wait_for_more(self):
        before = len(self.acknowledged)
        eventually(lambda: len(self.acknowledged) > before + 2 * PHONES)


def kill(victim, server, postgres):
    if victim == "worker":
        eventually(server.background_worker).kill()
    else:
        process = server if victim == "server" else postgres
        process.kill()
        process.start()


@pytest.mark.parametrize(
    "database", ["PostgreSQL", pytest.param("SQLite", marks=pytest.mark.repeat)]
)
def test_nothing_acknowledged_is_lost(database, size, tmp_path, browser):
    on_postgres = database == "PostgreSQL"
    victims = ["server", "worker", "PostgreSQL"] if on_postgres else ["server", "worker"]
    kills = size(len(victims), 100 if on_postgres else 30)
    chance = random.Random(1)

    with ExitStack() as stack:
        postgres = stack.enter_context(migrated.postgres()) if on_postgres else None
        url = postgres.url("mas") if postgres else ""
        if not postgres:
            migrated.copy_sqlite_to(tmp_path)
        server = stack.enter_context(Server(tmp_path, DATABASE_URL=url, MAS_IDLE_LOCK_SECONDS="0"))
        pager = stack.enter_context(Receiver())
        staff = migrated.TOKEN
        assert server.post("/api/escalation-steps", staff, after_seconds=0, url=pager.url).ok
        desk = log_in(browser, server, SimpleNamespace(username=migrated.USERNAME))
        spare = [new_device(server) for _ in range(2 * kills + 1)]

        phones = Phones(server)
        phones.tokens.append(spare.pop())
        with ThreadPoolExecutor(PHONES) as pool:
            calling = [pool.submit(phones.call, phone) for phone in range(PHONES)]
            try:
                for number in range(kills):
                    phones.wait_for_more()
                    # New patients, so that new alerts and deliveries are under way at the kill.
                    phones.tokens += [spare.pop(), spare.pop()]
                    time.sleep(chance.uniform(0, 0.6))
                    kill(victims[number % len(victims)], server, postgres)
                phones.wait_for_more()
            except BaseException:
                phones.deadline = 0
                raise
            finally:
                phones.stopping.set()
        for phone in calling:
            phone.result()

        stored = [
            row["fields"] for row in json.loads(server.run("dumpdata", "tracks.Message").stdout)
        ]
        assert sorted((m["event_id"], m["track"]) for m in stored) == sorted(
            phones.acknowledged.items()
        )
        expected = Counter(phones.acknowledged.values())
        alerts = server.get("/api/alerts?limit=500", staff).json()["results"]
        assert {alert["id"]: alert["count"] for alert in alerts} == expected

        def paged():
            # A page about a call that was kept while PostgreSQL was down has no link.
            links = " ".join(notice.body for notice in pager.delivered)
            return [int(pk) for pk in re.findall(r"/alerts/(\d+)/", links)]

        eventually(lambda: set(paged()) == set(expected), 180)
        for alert in expected:
            expect(desk.locator(f"#alert-{alert}[data-version]")).to_be_attached()
        print(
            f"\n{database}: {kills} kills, {len(stored)} messages each stored once, "
            f"{phones.resent} resends, {len(expected)} alerts all escalated and on the desk, "
            f"{len(paged()) - len(expected)} pages sent twice"
        )
