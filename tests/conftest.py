import gc
import os
from contextlib import ExitStack, closing
from pathlib import Path
from threading import Thread

import pytest
from django.conf import settings
from django.core.cache import caches
from django.core.management import call_command
from django.db import connection, connections
from django.db.models.signals import post_migrate
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings
from playwright.sync_api import expect, sync_playwright

from accounts.models import Role
from database.set_aside import forget_failures
from tests import migrated
from tests.factories import make_device, make_patient, make_user
from tests.harness.browser import launch_shell
from tests.harness.programs import NotInstalled
from tests.harness.server import Server
from tests.kept_server import KeptServer

hypothesis_settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
hypothesis_settings.load_profile("seeded")

# Long enough for a busy machine. No test measures speed.
expect.set_options(timeout=30_000)

DATABASE_FIXTURES = {"db", "transactional_db"}


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    for vendor in ("sqlite", "postgresql"):
        Thread(target=migrated.prepare, args=[vendor]).start()


def pytest_make_parametrize_id(val, argname):
    # Packed bytes hold the time of packing, and parallel runs must agree on every test's name.
    return argname if isinstance(val, bytes) else None


def pytest_itemcollected(item):
    if {"serve", "server"} & {*item.fixturenames}:
        item.add_marker("live")
    uses_database = item.get_closest_marker("django_db") or DATABASE_FIXTURES & {*item.fixturenames}
    # Browsers and sockets do not depend on the database. A live test that does is marked by hand.
    if uses_database and not ("browser" in item.fixturenames or item.get_closest_marker("live")):
        item.add_marker("database")


def pytest_collection_modifyitems(config, items):
    def is_for_this_database(item):
        return all(connection.vendor in mark.args for mark in item.iter_markers("only_on"))

    config.hook.pytest_deselected(items=[item for item in items if not is_for_this_database(item)])
    items[:] = with_long_ones_spread_out(list(filter(is_for_this_database, items)))


def with_long_ones_spread_out(items):
    """They wait a lot. Together or at the end, they would leave the cores idle."""
    long, rest = [], []
    for item in items:
        is_long = item.get_closest_marker("live") or item.path.parent.name == "drills"
        (long if is_long else rest).append(item)
    # Those with no use for the test's database are the longest, and pytest-django puts them last.
    long.reverse()
    gap = len(rest) * 2 // (3 * len(long) + 1)
    for number, item in enumerate(long):
        rest.insert(number * (gap + 1), item)
    return rest


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    try:
        return (yield)
    except NotInstalled as missing:
        if os.environ.get("CI") == "true":
            raise
        pytest.skip(str(missing))


pytest_runtest_setup = pytest_runtest_call


def pytest_collection_finish():
    # The test libraries are large, and walking them for garbage slows every test.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def django_db_setup(django_db_blocker):
    """In place of pytest-django's, which would migrate. Gives the empty database's URL."""
    database = settings.DATABASES["default"]
    with ExitStack() as running:
        if connection.vendor == "sqlite":
            migrated.copy_sqlite_to(Path(database["NAME"]).parent)
            url = f"sqlite:///{database['NAME']}"
        else:
            postgres = running.enter_context(migrated.postgres("fsync=off"))
            database["PORT"] = postgres.port
            url = f"{postgres.url('mas')}?connect_timeout=60"
        # MAS has roles and no use for permissions, whose making is most of emptying a database.
        post_migrate.disconnect(dispatch_uid="django.contrib.auth.management.create_permissions")
        with django_db_blocker.unblock():
            call_command("flush", interactive=False)
        yield url


@pytest.fixture(autouse=True)
def _empty_memory():
    for cache in caches.all():
        cache.clear()
    forget_failures()


@pytest.fixture
def viewer(db):
    return make_user("vic", Role.VIEWER)


@pytest.fixture
def operator(db):
    return make_user("olga", Role.OPERATOR)


@pytest.fixture
def administrator(db):
    return make_user("adam", Role.ADMINISTRATOR)


@pytest.fixture
def patient(db):
    return make_patient(phone="+44 20 7946 0001", address="1 Example Road")


@pytest.fixture
def device(patient):
    return make_device(patient)


@pytest.fixture
def gateway(db):
    return make_device(name="Gateway")


@pytest.fixture(scope="session")
def _server_settings(django_db_setup):
    return {
        "DATABASE_URL": django_db_setup,
        "DJANGO_SETTINGS_MODULE": "tests.server_settings",
        "MAS_SECRET_KEY": settings.SECRET_KEY,
        "MAS_PROCESSES": "1",
        # So long that they pass only when a test says so.
        "MAS_GRACE_SECONDS": "600",
        "MAS_WIDEN_SECONDS": "3600",
    }


@pytest.fixture
def serve(transactional_db, _server_settings, tmp_path):
    """Starts a real `mas serve` on the test's own database: serve(worker=True, MAS_X="…")."""

    def start(worker=False, **env):
        folder = tmp_path / f"server-{os.urandom(3).hex()}"
        return running.enter_context(Server(folder, worker=worker, **_server_settings | env))

    with ExitStack() as running:
        yield start


@pytest.fixture(scope="session")
def _kept_server(_server_settings, tmp_path_factory):
    with closing(KeptServer(tmp_path_factory.mktemp("server"), **_server_settings)) as kept:
        yield kept


@pytest.fixture
def server(transactional_db, _kept_server):
    """A real server with the usual settings, without the background worker."""
    with _kept_server.lent() as server:
        yield server


@pytest.fixture(scope="session")
def chromium():
    # Under Playwright's event loop Django has other connections, and cannot see the first ones.
    connections.close_all()
    with sync_playwright() as playwright:
        yield launch_shell(playwright)
        connections.close_all()


@pytest.fixture
def browser(serve, chromium):
    others = set(chromium.contexts)
    yield chromium
    for context in set(chromium.contexts) - others:
        context.close()
