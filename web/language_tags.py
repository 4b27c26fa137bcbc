"""Tags that every template has, with no `load`."""

import json
from functools import cache

from django import template
from django.conf import settings
from django.http import HttpRequest
from django.utils import translation
from django.utils.html import format_html, json_script
from django.views.i18n import JSONCatalog

register = template.Library()


@register.simple_tag
def language_attributes() -> str:
    """For <html>. Scripts write dates by it, and MAS's English puts the day first."""
    code = translation.get_language()
    direction = "rtl" if translation.get_language_bidi() else "ltr"
    return format_html('lang="{}" dir="{}"', "en-GB" if code == "en" else code, direction)


@register.simple_tag
def script_words() -> str:
    """For static/shared/words.js. In the page, so that no script lacks them when MAS is down."""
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
