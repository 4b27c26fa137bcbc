"""The base of the integrations that speak HTTP, and readers for their loosely typed values."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from django.contrib.auth.models import AnonymousUser
from django.http import HttpRequest
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, OpenApiResponse, extend_schema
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
    """A view for an outside client. `offered_tokens` says where that client puts its token."""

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


def open_schema(token_field: str, replies: dict[Any, Any] | None = None) -> Any:
    """A view's entry in the OpenAPI schema. Its body is in the client's format, and left open."""
    token = OpenApiParameter(token_field, description="The token, if it is not sent elsewhere.")
    optional_header: list[Any] = [{"token": []}, {}]
    return extend_schema(
        request=OpenApiTypes.OBJECT,
        responses={200: OpenApiResponse(description="Taken."), **(replies or {})},
        parameters=[token],
        auth=optional_header,
        tags=["outside clients"],
    )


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
