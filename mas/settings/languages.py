"""The languages that MAS ships. `web.languages` says who gets which."""

from pathlib import Path

from django.core.exceptions import ImproperlyConfigured

from mas.settings import environment

# Each by its own name, so that whoever cannot read the page can still find theirs.
LANGUAGES = [("en", "English"), ("de", "Deutsch"), ("es", "Español"), ("id", "Bahasa Indonesia")]


def _installation_language() -> str:
    value, codes = environment.text("MAS_LANGUAGE", "en"), dict(LANGUAGES)
    if value.lower() not in codes:
        raise ImproperlyConfigured(
            f"MAS_LANGUAGE must be one of {', '.join(codes)}, not {value!r}."
        )
    return value.lower()


MAS_LANGUAGE = _installation_language()
# What code gets unless it asks for another: so the API, logs, commands and jobs are in English.
LANGUAGE_CODE = "en"
LOCALE_PATHS = [Path(__file__).resolve().parent.parent / "locale"]
FORMAT_MODULE_PATH = ["mas.locale"]
