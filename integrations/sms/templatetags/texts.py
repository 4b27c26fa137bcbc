from django import template
from django.conf import settings

register = template.Library()


@register.simple_tag
def is_twilio_set_up() -> bool:
    return bool(settings.MAS_TWILIO_AUTH_TOKEN)
