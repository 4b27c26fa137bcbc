"""The way out: Apprise. Its URLs hold secrets, so nothing that it says leaves this module."""

import logging
import re
import threading
from functools import cache
from types import ModuleType
from typing import Any

from django.core.exceptions import ValidationError

from escalation.messages import Notification

_loading = threading.Lock()


def load() -> ModuleType:
    """Apprise with its plugins: 30 MB and half a second that most processes never need."""
    # A second thread would find half of the plugins and call a good URL unknown.
    with _loading:
        return _import_apprise()


def service_of(url: str) -> str:
    """The name of the service that a URL reaches. Raises `ValidationError`, and sends nothing."""
    notifier = _notifier(url)
    if len(notifier) > 1:
        raise ValidationError("A step takes one URL. Add a step for each of the others.")
    if not notifier:
        raise ValidationError(
            "Apprise cannot use this URL: its scheme is unknown, or a part is missing or "
            "malformed. It should look like twilio://SID:TOKEN@FROM/TO or jsons://HOST/PATH."
        )
    return str(notifier[0].service_name)[:100]


def send(url: str, message: Notification) -> str:
    """Send, for as long as the receiver takes. Returns why it failed, or nothing if it did not."""
    notifier = _notifier(url)
    if not notifier:
        return "its URL can no longer be used"
    # With ?optional=yes, Apprise would call a failure a success.
    notifier[0].optional = False
    # Declared as text, it is escaped for the services that take HTML or Markdown.
    result = notifier.notify(
        title=message.title, body=message.body, notify_type=message.tone, body_format="text"
    )
    return "" if result else _reason(" ".join(entry.message for entry in result.logs()))


@cache
def _import_apprise() -> ModuleType:
    import apprise

    # Its warnings quote hosts, users and phone numbers. They are wanted, as the reasons that come
    # back with a result, but must reach no log. urllib3 quotes the path of a request.
    logging.getLogger("apprise").propagate = False
    logging.getLogger("apprise").setLevel(logging.WARNING)
    logging.getLogger("urllib3").setLevel(logging.CRITICAL)
    apprise.NotificationManager().load_modules()
    return apprise


def _notifier(url: str) -> Any:
    apprise = load()
    # With a time limit of its own, Apprise sends from one small pool of threads, which a receiver
    # that hangs would fill. Without, it uses the caller's. No images: they would be fetched from
    # another site.
    asset = apprise.AppriseAsset(
        app_id="MAS",
        app_desc="MAS",
        async_mode=False,
        service_timeout=0,
        image_url_mask="",
        image_url_logo="",
    )
    notifier = apprise.Apprise(asset=asset)
    try:
        is_usable = notifier.add(url)
    except Exception:
        # Some plugins raise while they parse, and quote the URL when they do.
        is_usable = False
    if not is_usable:
        notifier.clear()
    return notifier


def _reason(log: str) -> str:
    if status := re.search(r"error=([345]\d\d)\b", log):
        return f"the receiver answered HTTP {status[1]}"
    if re.search(r"connection|socket|timed? ?out", log, re.IGNORECASE):
        return "the receiver could not be reached, or did not answer in time"
    return "the service did not accept the message"
