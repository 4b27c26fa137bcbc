"""What the integrations that speak HTTP share."""

from collections.abc import Iterable
from contextlib import suppress

from django.contrib.auth.models import AnonymousUser
from django.http import HttpRequest
from rest_framework.exceptions import APIException, MethodNotAllowed
from rest_framework.request import Request

from accounts.tokens import bearer_token
from patients.devices import find_device
from patients.models import Device
from web.callers import needs_patient
from web.calls import CarriesCalls
from web.lenient import values
from web.lenient.body import Fields, read_query


class Adapter(CarriesCalls):
    """A view for an outside client, each of which has another place for its token."""

    authentication_classes = []
    metadata_class = None

    def offered_tokens(self) -> Iterable[object]:
        return [read_query(self.http).get("token")]

    def perform_authentication(self, request: Request) -> None:
        if request.method not in self.allowed_methods or request.method == "OPTIONS":
            raise MethodNotAllowed(str(request.method))
        request.user, request.auth = (
            AnonymousUser(),
            identify(request, *self.tokens(), with_patient=needs_patient(request)),
        )


class UnknownDevice(APIException):
    status_code = 401
    default_detail = "The device's token is missing or unknown, or has been revoked."
    auth_header = "Bearer"


def identify(request: HttpRequest, *offered: object, with_patient: bool = True) -> Device:
    """The device whose token is where this client has room for it, or in the usual header."""
    for value in dict.fromkeys(map(as_text, (*offered, bearer_token(request)))):
        if value and (device := find_device(value, with_patient=with_patient)):
            return device
    raise UnknownDevice


as_text = values.text_or_nothing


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
