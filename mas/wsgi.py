import io
import os
import select
import threading
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from django.core.wsgi import get_wsgi_application
from django.db import connection
from gunicorn.http.errors import ParseException

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "mas.settings")
_django = get_wsgi_application()

from web.routes import Threads, policy_of  # noqa: E402

# Import every view now, so that the first alert does not wait for that.
policy_of("/api/alerts")

# Above every route's own limit, so a body that is cut off here is refused there as too large.
LARGEST_CHUNKED_BODY = 8 * 1024 * 1024

_one_stream_at_a_time = threading.Lock()


def application(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
    _forget_dead_connection()
    if "chunked" in environ.get("HTTP_TRANSFER_ENCODING", "").lower():
        _measure_body(environ)
    if policy_of(environ["PATH_INFO"]).threads_for(environ["REQUEST_METHOD"]) != Threads.STREAMS:
        return _django(environ, start_response)
    # A stream needs the database only to be let in. Hundreds reconnect together after a restart,
    # and must not each take a connection.
    with _one_stream_at_a_time:
        try:
            return _django(environ, start_response)
        finally:
            connection.close()


def _forget_dead_connection() -> None:
    """After PostgreSQL restarts, the next alert must not be the one to find that out.

    An idle connection has nothing to read unless it has been ended. Looking costs no round trip,
    which Django's own health check does.
    """
    if connection.vendor == "postgresql" and connection.connection is not None:
        socket = select.poll()
        socket.register(connection.connection, select.POLLIN)
        if socket.poll(0):
            connection.close()


def _measure_body(environ: dict[str, Any]) -> None:
    """Django takes a body with no Content-Length for an empty one."""
    body = io.BytesIO()
    # Chunks that break off may still be a call for help. gunicorn raises an error first, and
    # hands over what did arrive when it is asked again.
    for _ in range(2):
        with suppress(OSError, ParseException):
            while body.tell() < LARGEST_CHUNKED_BODY and (data := environ["wsgi.input"].read(8192)):
                body.write(data)
    environ["CONTENT_LENGTH"] = str(body.tell())
    environ["wsgi.input"] = io.BytesIO(body.getvalue())
