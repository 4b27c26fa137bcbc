"""Whose request this is, when a reverse proxy passes it on."""

from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

from django.conf import settings
from django.http import HttpRequest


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
        # One subscriber has a whole /64 to choose from.
        return str(ip_network((int(client), 64), strict=False).network_address)
    return str(client) if client else None


def _parse(text: str) -> IPv4Address | IPv6Address | None:
    # Some proxies add the client's port.
    for spelling in (text, text.rpartition(":")[0].strip("[]")):
        with suppress(ValueError):
            address = ip_address(spelling)
            return getattr(address, "ipv4_mapped", None) or address
    return None
