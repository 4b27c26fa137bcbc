"""Slowing down password guessing, without locking out the account's owner.

django-axes counts failures for each pair of a username and an address. A browser in which that
user has logged in before is counted separately, so that a stranger at the same address cannot
use up its attempts.
"""

import hashlib
import secrets
from contextlib import suppress
from datetime import timedelta
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from typing import Any

from axes.handlers.database import AxesDatabaseHandler
from axes.handlers.proxy import AxesProxyHandler
from axes.models import AccessAttempt
from django.conf import settings
from django.db.models import Max, Q, Sum
from django.http import HttpRequest, HttpResponseBase
from django.utils import timezone

FIRST_WAIT = timedelta(minutes=1)
LONGEST_WAIT = timedelta(hours=1)

COOKIE = "known_browser"
COOKIE_AGE = timedelta(days=365)
# A ward's computer is shared by everyone who works there.
USERS_PER_BROWSER = 100


class GrowingWait(AxesDatabaseHandler):
    def is_locked(self, request: HttpRequest, credentials: dict[str, Any] | None = None) -> bool:
        return bool(self.wait(request, credentials))

    def wait(self, request: HttpRequest, credentials: dict[str, Any] | None) -> timedelta:
        (attempts,) = self.get_user_attempts(request, credentials)
        found = attempts.aggregate(failures=Sum("failures_since_start"), last=Max("attempt_time"))
        doublings = (found["failures"] or 0) - settings.AXES_FAILURE_LIMIT
        if doublings < 0:
            return timedelta()
        wait = min(FIRST_WAIT * 2 ** min(doublings, 16), LONGEST_WAIT)
        return max(found["last"] + wait - timezone.now(), timedelta())


def wait_for(request: HttpRequest, username: str) -> timedelta:
    """How long it is until this client may try this username again."""
    AxesProxyHandler.update_request(request)
    return GrowingWait().wait(request, {"username": username})


def clear_failures(username: str) -> None:
    AccessAttempt.objects.filter(
        Q(username=username) | Q(username__startswith=f"{username} in ")
    ).delete()


def failure_key(request: HttpRequest, credentials: dict[str, Any] | None) -> str:
    """The name that failures are counted under."""
    username = (credentials or {}).get("username", "")
    browser, hashes = _known_browser(request)
    # No real username has a space. Typing "NAME in BROWSER" must not count against that browser.
    name = username.replace(" ", "_")
    return f"{name} in {browser}" if _username_hash(username) in hashes else name


def remember_browser(request: HttpRequest, response: HttpResponseBase, username: str) -> None:
    browser, hashes = _known_browser(request)
    latest = list(dict.fromkeys([_username_hash(username), *hashes]))[:USERS_PER_BROWSER]
    response.set_signed_cookie(
        COOKIE,
        ".".join([browser or secrets.token_hex(8), *latest]),
        max_age=COOKIE_AGE,
        secure=settings.SESSION_COOKIE_SECURE,
        httponly=True,
        samesite="Lax",
    )


def _known_browser(request: HttpRequest) -> tuple[str, list[str]]:
    cookie = request.get_signed_cookie(COOKIE, default="", max_age=COOKIE_AGE) or ""
    browser, *hashes = cookie.split(".")
    return browser, hashes


def _username_hash(username: str) -> str:
    return hashlib.sha256(username.encode(errors="replace")).hexdigest()[:16]


def client_address(request: HttpRequest) -> str | None:
    """The nearest address that is not a trusted proxy's. Anyone can forge those before it."""
    forwarded = request.META.get("HTTP_X_FORWARDED_FOR", "").split(",")
    client = None
    for hop in [request.META.get("REMOTE_ADDR", ""), *reversed(forwarded)]:
        if (address := _parse(hop.strip())) is None:
            break
        client = address
        if not any(address in network for network in settings.MAS_TRUSTED_PROXIES):
            break
    if isinstance(client, IPv6Address) and not client.is_loopback:
        # One subscriber can use any address in a /64, so they all count as one.
        return str(ip_network((int(client), 64), strict=False).network_address)
    return str(client) if client else None


def _parse(text: str) -> IPv4Address | IPv6Address | None:
    # Some proxies add the client's port.
    for spelling in (text, text.rpartition(":")[0].strip("[]")):
        with suppress(ValueError):
            address = ip_address(spelling)
            return getattr(address, "ipv4_mapped", None) or address
    return None
