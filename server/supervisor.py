"""The process that `mas serve` becomes: it starts the child processes, and keeps them running.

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

from server.children import Child, children

STOP_SECONDS = 12
OPEN_FILES = 8192
PR_SET_PDEATHSIG = 1


def supervise(*, with_worker: bool) -> int:
    signals: list[int] = []
    for signum in (signal.SIGTERM, signal.SIGINT):
        signal.signal(signum, lambda received, _: signals.append(received))
    _allow_many_connections()

    running = {child: _start(child) for child in children(with_worker=with_worker)}
    failure = ""
    while not (signals or failure):
        time.sleep(0.25)
        for child, process in running.items():
            if signals or process.poll() is None:
                continue
            stopped = f"The {child.name} stopped ({process.returncode})."
            if child.is_essential:
                failure = stopped
            else:
                _say(f"{stopped} Starting another.")
                running[child] = _start(child)

    for process in running.values():
        process.terminate()
    for process in running.values():
        try:
            process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
    if failure:
        _say(failure)
    return 1 if failure else 0


def _start(child: Child) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-P", "-m", *child.command.split()]
    return subprocess.Popen(command, preexec_fn=_end_with_parent)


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
