import os
import threading
from collections.abc import Iterable
from typing import Any

from django.core.wsgi import get_wsgi_application
from django.db import connection
from django.urls import get_resolver

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "mas.settings")
_django = get_wsgi_application()
# Import every view now, so that the first alert does not wait for that.
get_resolver().resolve("/api/alerts")

_one_stream_at_a_time = threading.Lock()


def application(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
    if not environ["PATH_INFO"].startswith("/api/events"):
        return _django(environ, start_response)
    # A stream needs the database only to be let in. Hundreds reconnect together after a restart,
    # and must not each take a connection.
    with _one_stream_at_a_time:
        try:
            return _django(environ, start_response)
        finally:
            connection.close()
