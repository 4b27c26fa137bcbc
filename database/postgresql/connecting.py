"""Connecting to whichever of several hosts takes writes.

libpq would try one after another, and a host that has vanished would use up all of a call's time.
Here each attempt has a thread, which also puts an end to waiting for a name server.
"""

import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import cycle
from typing import Any

import psycopg2

from database import limits
from database.postgresql import waiting

HEAD_START_SECONDS = 0.25

Parameters = dict[str, Any]
Address = tuple[str, str]

_latest: Address | None = None


def connect_to_primary(connect: Callable[[Parameters], Any], parameters: Parameters) -> Any:
    global _latest
    began, patience = time.monotonic(), float(parameters["connect_timeout"])
    deadline = began + min(patience, limits.allowance())
    untried = _addresses(parameters)
    if len(untried) > 1:
        parameters = {"target_session_attrs": "read-write", **parameters}
    attempts: dict[Future[Any], Address] = {}
    error: BaseException = psycopg2.OperationalError(limits.OUT_OF_TIME)
    try:
        while (untried or attempts) and (left := deadline - time.monotonic()) > 0:
            if untried:
                host, port = address = untried.pop(0)
                attempt = _start(connect, parameters | {"host": host, "port": port}, left)
                attempts[attempt] = address
            pause = min(left, HEAD_START_SECONDS) if untried else left
            for attempt in wait(attempts, pause, FIRST_COMPLETED).done:
                address = attempts.pop(attempt)
                if (failure := attempt.exception()) is None:
                    _latest = address
                    return attempt.result()
                error = failure
        raise error
    finally:
        limits.spend(time.monotonic() - began)
        for attempt in attempts:
            attempt.add_done_callback(_close_unwanted)


def _addresses(parameters: Parameters) -> list[Address]:
    """In their order, but the one that answered last comes first."""
    hosts, ports = (str(parameters.get(name, "")).split(",") for name in ("host", "port"))
    return sorted(zip(hosts, cycle(ports), strict=False), key=lambda address: address != _latest)


def _start(
    connect: Callable[[Parameters], Any], parameters: Parameters, seconds: float
) -> Future[Any]:
    attempt: Future[Any] = Future()

    def run() -> None:
        waiting.allow_for_connecting(seconds)
        try:
            attempt.set_result(connect({k: v for k, v in parameters.items() if v != ""}))
        except Exception as error:
            attempt.set_exception(error)

    threading.Thread(target=run, name="connecting", daemon=True).start()
    return attempt


def _close_unwanted(attempt: Future[Any]) -> None:
    if attempt.exception() is None:
        attempt.result().close()
