import gc
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from tests.harness.loopback import free_port


@contextmanager
def running(listener_class):
    """In this process, on loopback. Gives its port."""
    port, stopping = free_port(), threading.Event()
    listener = listener_class(("127.0.0.1", port))

    def run():
        while not stopping.is_set():
            listener.listen()
        listener.close()

    # Not on this thread, where Playwright may be running an event loop.
    with ThreadPoolExecutor(1) as thread:
        thread.submit(listener.listen).result()
        has_run = thread.submit(run)
        try:
            yield port
        finally:
            stopping.set()
    has_run.result()
    # Its threads have ended, and this closes their connections to the database.
    gc.collect()
