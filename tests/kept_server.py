"""One real server for many tests, each of which gets a new web process and no files of the last.

gunicorn forks that process from one that has served nothing, which is far quicker than a start.
"""

import shutil
from contextlib import contextmanager

import psutil

from tests.harness.loopback import eventually, kill_all
from tests.harness.server import Server


class KeptServer:
    def __init__(self, folder, **settings):
        self.folder = folder
        self.settings = settings | {"DJANGO_SETTINGS_MODULE": "tests.kept_server_settings"}
        self.resting = None

    @contextmanager
    def lent(self):
        server = self._wake() if self.resting else self._start()
        first = server.process
        try:
            yield server
        finally:
            # A test that has restarted it may have changed its settings too.
            if first.poll() is None:
                self._rest(server)
            else:
                server.kill()

    def close(self):
        if self.resting:
            self.resting.kill()

    def _start(self):
        shutil.rmtree(self.folder, ignore_errors=True)
        return Server(self.folder, worker=False, **self.settings).start()

    def _rest(self, server):
        """Between tests there is no web process, because its jobs write to the database."""
        self.resting, gunicorn = server, server.processes()[1]
        gunicorn.suspend()
        eventually(lambda: gunicorn.status() == psutil.STATUS_STOPPED)
        kill_all(gunicorn.children())
        shutil.rmtree(self.folder / "outage", ignore_errors=True)

    def _wake(self):
        server, self.resting = self.resting, None
        server.processes()[1].resume()
        server.wait_until_up()
        (self.folder / "serve.log").write_text("")
        return server
