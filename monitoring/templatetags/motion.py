from typing import Any

from django import template

from monitoring import chart
from monitoring.impacts import SECONDS_KEPT
from monitoring.models import SelfCheck
from patients.models import Patient
from tracks.models import Track

register = template.Library()

CHECKS_SHOWN = 10


@register.inclusion_tag("monitoring/impact_chart.html")
def impact_chart(track: Track) -> dict[str, Any]:
    """The motion around the alert's latest impact. Nothing, if no detector raised it."""
    impact = track.impacts.order_by("pk").last()
    samples = impact and impact.samples
    return {"impact": impact, "chart": chart.draw(samples, SECONDS_KEPT) if samples else None}


@register.inclusion_tag("monitoring/self_checks.html")
def self_checks(patient: Patient) -> dict[str, Any]:
    checks = SelfCheck.objects.filter(impact__patient=patient).select_related("impact")
    return {"checks": checks.defer("impact__samples").order_by("-pk")[:CHECKS_SHOWN]}
