"""Replies for when things go wrong: JSON for machines, a page for people."""

import logging
import sys

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.utils.translation import gettext as _

from database.limits import OUTAGES

logger = logging.getLogger(__name__)

RETRY_AFTER_SECONDS = 2
RELOAD_AFTER_SECONDS = 10


def unavailable(request: HttpRequest, error: BaseException) -> HttpResponse:
    logger.error("The database is unavailable: %s", str(error).partition("\n")[0])
    if request.method == "GET":
        advice = _("Nothing can be shown until it is back.")
    else:
        advice = _("This may not have been saved. Try again.")
    response = _reply(request, 503, _("MAS cannot use its database"), advice)
    response["Retry-After"] = RETRY_AFTER_SECONDS
    return response


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    advice = _("It is malformed or too large, or this server is not set up for that host name.")
    return _reply(request, 400, _("MAS cannot read this request"), advice)


def too_large(request: HttpRequest, limit: int) -> HttpResponse:
    advice = _("Nothing was saved. This page takes %(size).0f MB at most.") % {
        "size": limit / 2**20
    }
    return _reply(request, 413, _("Too large"), advice)


def broke_off(request: HttpRequest) -> HttpResponse:
    advice = _("Nothing was saved. Check the connection, and send it again.")
    return _reply(request, 400, _("Only part of this arrived"), advice)


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    advice = str(exception) or _("Your role does not allow this. Ask an administrator.")
    return _reply(request, 403, _("Not allowed"), advice)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return _reply(request, 404, _("Not found"), _("There is nothing at this address."))


def server_error(request: HttpRequest) -> HttpResponse:
    error = sys.exception()
    if isinstance(error, OUTAGES):
        return unavailable(request, error)
    return _reply(
        request, 500, _("Something went wrong in MAS"), _("Try again. The log has the cause.")
    )


def _reply(request: HttpRequest, status: int, title: str, advice: str) -> HttpResponse:
    if "text/html" not in request.headers.get("Accept", "") or request.path.startswith("/api/"):
        return JsonResponse({"detail": f"{title}. {advice}"}, status=status)
    # Without a reload, an unattended screen would stay on this silent page after MAS recovers.
    reloads = status >= 500 and request.method == "GET"
    context = {"status": status, "title": title, "advice": advice, "reloads": reloads}
    # Rendered without the request, because looking up its user needs the database.
    response = HttpResponse(render_to_string("error.html", context), status=status)
    if reloads:
        response["Refresh"] = RELOAD_AFTER_SECONDS
    return response
