"""Who is calling, and what they may do."""

import time
from typing import Any, cast

from django.contrib.auth.models import AnonymousUser
from django.core.cache import caches
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.permissions import SAFE_METHODS, BasePermission
from rest_framework.request import Request
from rest_framework.throttling import SimpleRateThrottle

from accounts.models import User
from accounts.tokens import bearer_token, find_token
from patients.devices import find_device
from patients.models import Device


def staff(request: Request) -> User:
    """The caller of a route that only staff may use."""
    return cast(User, request.user)


def device_of(request: Request) -> Device:
    """The caller of a route that only devices may use."""
    return cast(Device, request.auth)


def needs_patient(request: Request) -> bool:
    """A view can set `needs_patient = False`, to load the device without its patient's record."""
    return getattr((request.parser_context or {}).get("view"), "needs_patient", True)


class BearerAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[Any, Any] | None:
        secret = bearer_token(request)
        if not secret:
            return None
        if device := find_device(secret, with_patient=needs_patient(request)):
            return AnonymousUser(), device
        if token := find_token(secret):
            return token.user, token
        raise AuthenticationFailed("This token is unknown, or has been revoked.")

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class ViewersReadOperatorsWrite(BasePermission):
    message = "This needs a staff token and, to change anything, the operator role."

    def has_permission(self, request: Request, view: object) -> bool:
        user = request.user
        return isinstance(user, User) and (request.method in SAFE_METHODS or user.can_operate)


class AdministratorsOnly(BasePermission):
    message = "Only administrators can do this."

    def has_permission(self, request: Request, view: object) -> bool:
        return isinstance(request.user, User) and request.user.is_administrator


class ViewersReadAdministratorsWrite(AdministratorsOnly):
    def has_permission(self, request: Request, view: object) -> bool:
        is_reading = request.method in SAFE_METHODS and isinstance(request.user, User)
        return is_reading or super().has_permission(request, view)


class GatewaysOnly(BasePermission):
    message = "This route needs a gateway's token."

    def has_permission(self, request: Request, view: object) -> bool:
        return isinstance(request.auth, Device) and request.auth.gateway


class DevicesOnly(BasePermission):
    message = "This route is for devices, and needs a device's token."

    def has_permission(self, request: Request, view: object) -> bool:
        return isinstance(request.auth, Device)


class DeviceRate(SimpleRateThrottle):
    """For routine traffic only: nothing that can carry a call for help is ever throttled."""

    rate = "200/s"
    # In the default cache, a few hundred devices would evict the health check's results.
    cache = caches["device_rates"]
    # With the system clock, setting the time back would throttle every device until it caught up.
    timer = staticmethod(time.monotonic)

    def get_cache_key(self, request: Request, view: object) -> str | None:
        return f"rate-{request.auth.pk}" if isinstance(request.auth, Device) else None
