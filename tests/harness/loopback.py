"""Ports, processes, and waiting for things that take a moment."""

import socket
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import psutil

T = TypeVar("T")

# Below those that the system hands out, which could go to anyone while a server is starting.
PORTS = range(10_100, 16_000, 2)
_claims: list[socket.socket] = []


def free_port() -> int:
    """A port that no other caller gets while this process lives. Holding the next one claims it."""
    for port in PORTS:
        with suppress(OSError):
            _claims.append(socket.create_server(("127.0.0.1", port + 1)))
            socket.create_server(("127.0.0.1", port)).close()
            return port
    raise RuntimeError(f"No port is free from {PORTS.start} to {PORTS.stop}.")


def eventually(check: Callable[[], T | None], seconds: float = 60) -> T:
    """The first true result of `check`. The limit is there to end a failure, not to time it."""
    began = time.monotonic()
    while not (result := check()):
        if (waited := time.monotonic() - began) > seconds:
            raise TimeoutError(f"Still not so after {seconds} s.")
        # Asking takes the CPU from what is waited for, so the pauses grow.
        time.sleep(min(0.03 + waited / 8, 0.4))
    return result


def kill_all(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    eventually(lambda: not any(map(_is_alive, processes)))


def _is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False
