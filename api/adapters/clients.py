"""What the adapters share. They are plain Django views, because each client has its own replies."""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any
from urllib.parse import parse_qsl

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.csrf import csrf_exempt

from api.access import bearer_token
from api.lenient import values
from api.lenient.body import Fields, TooLarge, Unreadable, flatten
from patients.devices import find_device
from patients.models import Device

View = Callable[..., HttpResponse]


class Refused(Exception):
    def __init__(self, status: int, detail: str) -> None:
        super().__init__(detail)
        self.status = status


class UnknownDevice(Refused):
    def __init__(self) -> None:
        super().__init__(401, "The device's token is missing or unknown, or has been revoked.")


def adapter(*methods: str) -> Callable[[View], View]:
    """Take these methods with no CSRF token, and turn a refusal into its reply."""

    def decorate(view: View) -> View:
        @csrf_exempt
        @wraps(view)
        def adapted(request: HttpRequest, **kwargs: Any) -> HttpResponse:
            if request.method not in methods:
                response = _error(405, f"Use {' or '.join(methods)}.")
                response["Allow"] = ", ".join(methods)
                return response
            try:
                return view(request, **kwargs)
            except Refused as refusal:
                return _error(refusal.status, str(refusal))
            except Unreadable as error:
                status = 413 if isinstance(error, TooLarge) else 400
                return _error(status, f"The body cannot be used: {error}.")

        return adapted

    return decorate


def identify(request: HttpRequest, *offered: object) -> Device:
    """The device whose token is where this client has room for it, or in the usual header."""
    for value in (*offered, bearer_token(request)):
        if (token := as_text(value)) and (device := find_device(token)):
            return device
    raise UnknownDevice


def query_of(request: HttpRequest) -> Fields:
    return flatten(dict(parse_qsl(request.META.get("QUERY_STRING", ""), errors="replace")))


def as_text(value: object) -> str:
    with suppress(ValueError):
        return values.text(value)
    return ""


def as_number(value: object) -> float | None:
    # A stream brings thousands a second, and nearly all are numbers already.
    if type(value) is float or (type(value) is int and value.bit_length() < 64):
        return float(value)
    with suppress(ValueError):
        return values.number(value)
    return None


def as_object(value: object) -> Fields:
    return value if isinstance(value, dict) else {}


def percent(level: object) -> float | None:
    """A battery level from 0 to 1, where -1 means unknown."""
    share = as_number(level)
    if share is None or share < 0:
        return None
    return share * 100 if share <= 1 else share


def _error(status: int, detail: str) -> HttpResponse:
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
    return JsonResponse({"detail": detail}, status=status, headers=headers)
