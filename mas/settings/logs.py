"""What is logged, and where. gunicorn uses this too.

Libraries quote what they were given: a URL with a token, a row with a name. So a log line keeps
the code's own message and where it failed, and drops values from callers and the database.
"""

import logging
import re
import traceback
from collections.abc import Mapping
from typing import Any

OWN_PACKAGES = {
    "accounts", "api", "database", "detection", "escalation", "exchange", "integrations", "mas",
    "monitoring", "operations", "outage", "pages", "patients", "tracks", "web",
}  # fmt: skip
WITHHELD = "[withheld]"

SECRETS = re.compile(
    r"(?<=\?)[^\s'\"]+"  # a query string
    r"|(?<=://)[^\s'\"]+"  # a URL, which for Apprise and databases holds a password
    r"|\b[0-9a-f]{32,}\b"  # a token
)
# These are made of names from the code, and say nothing of the data.
HARMLESS_ERRORS = (AttributeError, ImportError, IndexError, NameError, ZeroDivisionError)


class RedactingFormatter(logging.Formatter):
    """Leaves secrets and patients' data out of messages and tracebacks."""

    def format(self, record: logging.LogRecord) -> str:
        message = SECRETS.sub(WITHHELD, _message(record)).partition("\n")[0]
        line = f"{self.formatTime(record)} {record.levelname} {record.name} {message}"
        error = record.exc_info and record.exc_info[1]
        return f"{line}\n{_traceback(error)}" if error else line


def is_worth_logging(record: logging.LogRecord) -> bool:
    """Drop refused requests: anyone could fill the log with them."""
    status = getattr(record, "status_code", 500)
    # Whatever answers 503 has logged its cause.
    return status >= 500 and status != 503 and not str(record.msg).startswith("Invalid request")


def _message(record: logging.LogRecord) -> str:
    if request := getattr(record, "request", None):
        route = getattr(request.resolver_match, "route", "")
        return f"{request.method} /{route} failed."
    if not isinstance(record.msg, str) or isinstance(record.args, Mapping):
        return WITHHELD
    is_ours = record.name.partition(".")[0] in OWN_PACKAGES
    values = tuple(_value(value, is_ours=is_ours) for value in record.args or ())
    return record.msg % values if values else record.msg


def _value(value: Any, *, is_ours: bool) -> Any:
    if isinstance(value, BaseException):
        return _describe(value)
    return value if is_ours or isinstance(value, int | float) else WITHHELD


def _traceback(error: BaseException) -> str:
    chain: list[BaseException] = []
    link: BaseException | None = error
    while link is not None and link not in chain:
        chain.append(link)
        link = link.__cause__ or link.__context__
    return "\nwhich led to\n".join(
        "".join(["Traceback:\n", *traceback.format_tb(link.__traceback__), _describe(link)])
        for link in reversed(chain)
    )


def _describe(error: BaseException) -> str:
    name = type(error).__qualname__
    if isinstance(error, HARMLESS_ERRORS):
        return f"{name}: {error}"
    # The codes that PostgreSQL, SQLite and the operating system give their errors.
    codes = (getattr(error, field, None) for field in ("pgcode", "sqlite_errorname", "errno"))
    return " ".join([name, *(f"({code})" for code in codes if code)])


LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"redacting": {"()": RedactingFormatter}},
    "handlers": {
        "stderr": {
            "class": "logging.StreamHandler",
            "formatter": "redacting",
            "filters": [is_worth_logging],
        }
    },
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        # Without its own handlers, which would mail a report with the request in it.
        "django": {"handlers": [], "level": "WARNING"},
        # It warns of every failed login, which it also stores.
        "axes": {"level": "ERROR"},
    },
}
