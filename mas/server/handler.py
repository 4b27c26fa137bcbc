"""The WSGI layer around Django: each request's time of arrival, body and database limits."""

import threading
import time
from collections.abc import Callable, Iterable
from datetime import timedelta
from typing import Any

from django.db import connection
from django.utils import timezone

from database.limits import Limits, limited
from mas.server import bodies
from mas.server.lanes import turn
from monitoring.uptime import latecomers
from operations.health.storage import storing_is_failing
from web.calls import RECEIVED_AT
from web.routes import Policy, Threads, policy_of

LEAST_TIME_TO_BEGIN_SECONDS = 1

_one_stream_at_a_time = threading.Lock()


def serve(
    django: Callable[..., Iterable[bytes]], environ: dict[str, Any], start_response: Any
) -> Iterable[bytes]:
    environ[RECEIVED_AT] = timezone.now() - timedelta(seconds=turn.waited)
    policy = policy_of(environ["PATH_INFO"])
    if not bodies.must_be_measured(environ, policy):
        return _serve_within_limits(django, environ, start_response, policy)
    with bodies.measured(environ, policy):
        return _serve_within_limits(django, environ, start_response, policy)


def _serve_within_limits(
    django: Callable[..., Iterable[bytes]],
    environ: dict[str, Any],
    start_response: Any,
    policy: Policy,
) -> Iterable[bytes]:
    method = environ["REQUEST_METHOD"]
    threads, limits = policy.threads_for(method), policy.limits_for(method)
    if threads == Threads.MOTION:
        latecomers.note(turn.caller, environ[RECEIVED_AT], turn.waited)
    if threads != Threads.STREAMS:
        is_hopeless = threads == Threads.MOTION and _motion_is_hopeless(limits)
        with limited(limits, spent=limits.total if is_hopeless else turn.waited):
            try:
                return django(environ, start_response)
            finally:
                if threads == Threads.SIGN_ON:
                    # Two nodes have no connections to spare for work that is this rare.
                    connection.close()
    # A stream needs the database only to be let in. Hundreds reconnect together after a restart,
    # and must not each take a connection.
    began = time.monotonic()
    with _one_stream_at_a_time, limited(limits, spent=time.monotonic() - began):
        try:
            return django(environ, start_response)
        finally:
            connection.close()


def _motion_is_hopeless(limits: Limits) -> bool:
    # Running out of time costs the connection. In an overload each request at the head of the
    # queue would only just do so, and none would get through.
    is_late = limits.total - turn.waited < LEAST_TIME_TO_BEGIN_SECONDS
    # A commit that hangs keeps its connection, and heartbeats would soon have used up all.
    return is_late or storing_is_failing()
