from django import template

from web.integrations import place_kind

register = template.Library()


@register.simple_tag
def can_have_place_buttons() -> bool:
    return place_kind() is not None
