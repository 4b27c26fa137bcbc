from django import template

from escalation.models import Step
from tracks.models import Track

register = template.Library()


@register.simple_tag(takes_context=True)
def is_left_out_of_steps(context: template.Context, track: Track) -> bool:
    """With no steps at all, the desk's own warning says so once for every card."""
    if "steps" not in context.render_context:
        context.render_context["steps"] = list(Step.objects.all())
    steps = context.render_context["steps"]
    return bool(steps) and not any(step.covers(track.kind, track.ward) for step in steps)
