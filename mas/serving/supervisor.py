"""The process that `mas serve` becomes: it runs gunicorn and keeps the background worker alive.

It imports nothing of Django, which keeps it small.
"""

import ctypes
import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import suppress

WEB = ["-m", "gunicorn", "--config", "python:mas.serving.gunicorn"]
WORKER = ["-m", "mas", "worker"]
STOP_SECONDS = 12
OPEN_FILES = 8192
PR_SET_PDEATHSIG = 1


def supervise(*, with_worker: bool) -> int:
    signals: list[int] = []
    for signum in (signal.SIGTERM, signal.SIGINT):
        signal.signal(signum, lambda received, _: signals.append(received))
    _allow_many_connections()

    web = _start(WEB)
    worker = _start(WORKER) if with_worker else None
    while not signals and web.poll() is None:
        if worker and worker.poll() is not None:
            _say(f"The background worker stopped ({worker.returncode}). Starting another.")
            worker = _start(WORKER)
        time.sleep(0.25)

    children = [child for child in (web, worker) if child]
    for child in children:
        child.terminate()
    for child in children:
        try:
            child.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            child.kill()
    if signals:
        return 0
    _say(f"The web server stopped ({web.returncode}).")
    return 1


def _start(arguments: list[str]) -> subprocess.Popen[bytes]:
    return subprocess.Popen([sys.executable, "-P", *arguments], preexec_fn=_end_with_parent)


def _end_with_parent() -> None:
    """If the supervisor is killed outright, its children must not live on and hold the port."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGTERM)


def _allow_many_connections() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        wanted = OPEN_FILES if hard == resource.RLIM_INFINITY else min(OPEN_FILES, hard)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


def _say(text: str) -> None:
    print(f"mas: {text}", file=sys.stderr, flush=True)


if __name__ == "__main__":
    # NumPy's arrays here are tiny. Its own threads would only compete with requests.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.exit(supervise(with_worker="--no-worker" not in sys.argv))
