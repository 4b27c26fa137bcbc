from typing import Any

from django import template
from django.template.loader import get_template

from pages.desk.alert.forms import control

register = template.Library()


@register.inclusion_tag("desk/alert/field.html", takes_context=True)
def action_field(
    context: template.Context, action: str, name: str, initial: object = None, **overrides: object
) -> dict[str, Any]:
    """One field of an action's form, holding what was typed if the action was refused."""
    return control(action, name, context.get("refusal"), initial) | overrides


@register.simple_block_tag(takes_context=True)
def action_form(
    context: template.Context, content: str, action: str, name: str, layout: str = ""
) -> str:
    """A form that takes the action. Its name tells it from the others when the page updates."""
    form = get_template("desk/alert/form.html")
    known = {"track": context["track"], "csrf_token": context["csrf_token"]}
    return form.render(
        known | {"content": content, "action": action, "name": name, "layout": layout}
    )
