"""Does once, before gunicorn forks, what each test's new web process would do for itself."""

from django.conf import settings
from django.core.exceptions import MiddlewareNotUsed
from django.template.loader import get_template
from django.urls import reverse


def while_loading(get_response):
    """Middleware is made when the application is loaded, and this one then steps aside."""
    for folder in settings.TEMPLATES[0]["DIRS"]:
        for template in folder.rglob("*.html"):
            get_template(str(template.relative_to(folder)))
    reverse("admin:index")
    raise MiddlewareNotUsed
