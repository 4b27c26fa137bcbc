"""Every error is JSON with a `detail` sentence. A 400 also lists its causes by field."""

from collections.abc import Iterator
from typing import Any

from django.core.exceptions import ObjectDoesNotExist, RequestDataTooBig
from django.db import IntegrityError
from rest_framework import exceptions
from rest_framework.response import Response
from rest_framework.views import exception_handler

from api.parsers import BodyTooLarge
from tracks.rules import ActionRefused, InvalidChoice
from web.lenient.body import TooLarge, Unreadable


class Conflict(exceptions.APIException):
    status_code = 409


def explain(error: Exception, context: dict[str, Any]) -> Response | None:
    error = _as_api_error(error)
    response = exception_handler(error, context)
    if response is not None and isinstance(error, exceptions.ValidationError):
        by_field = response.data if isinstance(response.data, dict) else {}
        response.data = {**by_field, "detail": " ".join(_sentences(response.data))}
    return response


def _as_api_error(error: Exception) -> Exception:
    match error:
        case ActionRefused():
            return Conflict(str(error))
        case InvalidChoice():
            return exceptions.ValidationError({error.field: [str(error)]})
        case exceptions.NotAuthenticated():
            error.detail = exceptions.ErrorDetail(
                "Send the header Authorization: Bearer TOKEN, or log in at /login/."
            )
        case ObjectDoesNotExist():
            return exceptions.NotFound()
        case IntegrityError():
            return Conflict("Another request has just stored the same thing. Try again.")
        case RequestDataTooBig():
            return BodyTooLarge()
        case TooLarge():
            return BodyTooLarge(f"The body cannot be used: {error}.")
        case Unreadable():
            return exceptions.ParseError(f"The body cannot be used: {error}.")
    return error


def _sentences(detail: object, field: str = "") -> Iterator[str]:
    if isinstance(detail, dict):
        for name, inner in detail.items():
            yield from _sentences(inner, field if name == "non_field_errors" else str(name))
    elif isinstance(detail, list):
        for inner in detail:
            yield from _sentences(inner, field)
    else:
        yield f"{field}: {detail}" if field else str(detail)
