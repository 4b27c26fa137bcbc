"""Reading a request's body before Django does.

Django takes a body that comes in chunks for an empty one, and one that breaks off for a whole one.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from gunicorn.http.errors import ParseException

from web.lenient.body import LARGEST_MOTION
from web.middleware import BROKE_OFF
from web.routes import Policy, Threads

# The most that any route takes from a machine. It fits in memory, so a call needs no disk.
LARGEST_IN_MEMORY = LARGEST_MOTION
PIECE = 8192


def must_be_measured(environ: dict[str, Any], policy: Policy) -> bool:
    if "chunked" in environ.get("HTTP_TRANSFER_ENCODING", "").lower():
        return True
    # One that is too large is refused unread.
    return 0 < _stated_length(environ) <= policy.largest_form and _must_be_whole(environ, policy)


@contextmanager
def measured(environ: dict[str, Any], policy: Policy) -> Iterator[None]:
    """Reading stops past the route's limit, so a body that is cut here is refused there."""
    limit = max(policy.largest_form, LARGEST_IN_MEMORY)
    with SpooledTemporaryFile(LARGEST_IN_MEMORY + PIECE) as body:
        has_failed = not _copy(environ["wsgi.input"], body, limit)
        if has_failed:
            # gunicorn raises an error first, and hands over what did arrive when it is asked again.
            _copy(environ["wsgi.input"], body, limit)
        is_short = has_failed or body.tell() < _stated_length(environ)
        environ[BROKE_OFF] = is_short and _must_be_whole(environ, policy)
        environ["CONTENT_LENGTH"], environ["wsgi.input"] = str(body.tell()), body
        body.seek(0)
        yield


def _copy(source: IO[bytes], body: IO[bytes], limit: int) -> bool:
    with suppress(OSError, ParseException):
        while body.tell() <= limit and (data := source.read(PIECE)):
            body.write(data)
        return True
    return False


def _must_be_whole(environ: dict[str, Any], policy: Policy) -> bool:
    """Half a call for help is still one."""
    return policy.threads_for(environ["REQUEST_METHOD"]) not in {Threads.HELP, Threads.MOTION}


def _stated_length(environ: dict[str, Any]) -> int:
    return int(environ.get("CONTENT_LENGTH") or 0)
