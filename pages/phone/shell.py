"""The app's own files. They differ only by language, and need neither a login nor a database."""

import hashlib
import json
from pathlib import Path

from django.conf import settings
from django.contrib.staticfiles import finders
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.templatetags.static import static
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.cache import cache_control
from django.views.decorators.http import require_safe

from patients.bidi import left_to_right
from patients.phones import tel_link

ICON_SIZES = (192, 512)
BORROWED_FILES = ("shared/sound.js", "shared/words.js")


@require_safe
@cache_control(no_cache=True)
def page(request: HttpRequest) -> HttpResponse:
    return HttpResponse(_html())


@require_safe
@cache_control(no_cache=True)
def manifest(request: HttpRequest) -> HttpResponse:
    icons = [
        {
            "src": static(f"phone/icon-{size}.png"),
            "sizes": f"{size}x{size}",
            "type": "image/png",
            "purpose": "any maskable",
        }
        for size in ICON_SIZES
    ]
    described = {
        "name": _("MAS: call for help"),
        "short_name": _("Call for help"),
        **dict.fromkeys(("id", "start_url", "scope"), reverse("phone")),
        "display": "standalone",
        "background_color": "#f0f4f5",
        "theme_color": "#212b32",
        "icons": icons,
    }
    return JsonResponse(described, content_type="application/manifest+json")


@require_safe
@cache_control(no_cache=True)
def service_worker(request: HttpRequest) -> HttpResponse:
    """Named after all that it keeps, so a changed file, number or language reaches the phone."""
    names = _static_names()
    release = hashlib.sha256(_html().encode())
    for name in names:
        release.update(_find(name).read_bytes())
    context = {
        "release": release.hexdigest()[:16],
        "files": json.dumps([reverse("phone"), *map(static, names)]),
    }
    return render(request, "phone/worker.js", context, content_type="text/javascript")


def _html() -> str:
    number = settings.MAS_HELP_PHONE
    context = {"help_phone": left_to_right(number), "help_link": tel_link(number)}
    return render_to_string("phone/app.html", context)


def _static_names() -> list[str]:
    own = sorted(f"phone/{file.name}" for file in _find("phone").glob("[!.]*"))
    return [*own, *BORROWED_FILES]


def _find(name: str) -> Path:
    return Path(str(finders.find(name)))
