"""What the adapters share."""

from contextlib import suppress

from django.http import HttpRequest
from rest_framework.exceptions import APIException
from rest_framework.views import APIView

from accounts.tokens import bearer_token
from api.lenient import values
from api.lenient.body import Fields
from patients.devices import find_device
from patients.models import Device


class Adapter(APIView):
    """It calls `identify` itself, because each client has another place for its token."""

    authentication_classes = []
    permission_classes = []
    metadata_class = None


class UnknownDevice(APIException):
    status_code = 401
    default_detail = "The device's token is missing or unknown, or has been revoked."
    auth_header = "Bearer"


def identify(request: HttpRequest, *offered: object) -> Device:
    """The device whose token is where this client has room for it, or in the usual header."""
    for value in (*offered, bearer_token(request)):
        if (token := as_text(value)) and (device := find_device(token)):
            return device
    raise UnknownDevice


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
