from urllib.parse import urlencode

from django import template
from django.conf import settings
from django.urls import reverse

register = template.Library()


@register.simple_tag
def sign_on_url(target: str) -> str:
    """Empty where there is no single sign-on."""
    query = f"?{urlencode({'next': target})}" if target else ""
    return reverse("sign-on") + query if settings.MAS_OIDC_ISSUER else ""
