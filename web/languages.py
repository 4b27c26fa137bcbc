"""Which language a page is in, and the language tags that every template has without `load`.

A machine's route is always in English.
"""

import json
from functools import cache

from django import template
from django.conf import settings
from django.http import HttpRequest, HttpResponseBase
from django.utils import translation
from django.utils.cache import patch_vary_headers
from django.utils.html import format_html, json_script
from django.views.i18n import JSONCatalog

from accounts.models import User
from web.routes import Handler, policy_of

# Django's own limit. A browser's list is a tenth of it.
LONGEST_HEADER = 500

register = template.Library()


def page_language(get_response: Handler) -> Handler:
    """Use the browser's language if the route asks for it, and otherwise the installation's."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        policy = policy_of(request.path_info)
        if policy.for_machines:
            return get_response(request)
        asked = request.headers.get("Accept-Language", "") if policy.follows_browser else ""
        with translation.override(best_language(asked)):
            response = get_response(request)
        if policy.follows_browser:
            patch_vary_headers(response, ["Accept-Language"])
        return response

    return middleware


def use_language_of(user: User, request: HttpRequest) -> None:
    """Switch to the user's own language for the rest of this request.

    The middleware cannot do this, because most routes must work without loading a user.
    """
    policy = policy_of(request.path_info)
    is_staff_page = not (policy.for_machines or policy.follows_browser)
    if is_staff_page and user.language in dict(settings.LANGUAGES):
        translation.activate(user.language)


def best_language(accept_language: str) -> str:
    """The language that the browser likes best among MAS's, or else the installation's."""
    known = dict(settings.LANGUAGES)
    weights: dict[str, float] = {}
    for entry in accept_language[:LONGEST_HEADER].lower().replace(" ", "").split(","):
        tag, _, weight = entry.partition(";q=")
        code = tag.partition("-")[0]
        if code in known and code not in weights:
            weights[code] = _number(weight or "1")
    wanted = [code for code, weight in weights.items() if weight > 0]
    return max(wanted, key=weights.__getitem__, default=settings.MAS_LANGUAGE)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return 0


@register.simple_tag
def language_attributes() -> str:
    """For <html>. Scripts write dates by it, and MAS's English puts the day first."""
    code = translation.get_language()
    direction = "rtl" if translation.get_language_bidi() else "ltr"
    return format_html('lang="{}" dir="{}"', "en-GB" if code == "en" else code, direction)


@register.simple_tag
def script_words() -> str:
    """For static/shared/words.js. Inline, so that scripts have them while MAS is down."""
    return _script_words(translation.get_language())


@register.simple_tag
def language_names() -> dict[str, str]:
    return dict(settings.LANGUAGES)


@register.simple_tag
def installation_language() -> str:
    return language_names()[settings.MAS_LANGUAGE]


@cache
def _script_words(language: str) -> str:
    request = HttpRequest()
    request.method = "GET"
    with translation.override(language):
        reply = JSONCatalog.as_view(packages=["mas"])(request)
    return json_script(json.loads(reply.getvalue())["catalog"], "script-words")
