"""The chart of an impact, and a patient's self-checks."""

import math
from dataclasses import dataclass
from typing import Any

from django import template

from detection import G
from monitoring.impacts import SECONDS_KEPT
from monitoring.models import SelfCheck
from patients.models import Patient
from tracks.models import Track

register = template.Library()

CHECKS_SHOWN = 10

WIDTH, HEIGHT = 480, 220
LEFT, RIGHT, TOP, BOTTOM = 44, 460, 14, 188
LOWEST_SCALE_G = 3
MOST_TICKS = 5


@register.inclusion_tag("monitoring/impact_chart.html")
def impact_chart(track: Track) -> dict[str, Any]:
    """The motion around the alert's latest impact. Nothing, if no detector raised it."""
    impact = track.impacts.order_by("pk").last()
    samples = impact and impact.samples
    return {"impact": impact, "chart": draw(samples, SECONDS_KEPT) if samples else None}


@register.inclusion_tag("monitoring/self_checks.html")
def self_checks(patient: Patient) -> dict[str, Any]:
    checks = SelfCheck.objects.filter(impact__patient=patient).select_related("impact")
    return {"checks": checks.defer("impact__samples").order_by("-pk")[:CHECKS_SHOWN]}


@dataclass(frozen=True)
class Tick:
    position: float
    label: str


@dataclass(frozen=True)
class ImpactChart:
    points: str
    peak_g: float
    impact_x: float
    times: list[Tick]
    forces: list[Tick]
    width, height = WIDTH, HEIGHT
    left, right, top, bottom = LEFT, RIGHT, TOP, BOTTOM


def draw(samples: list[list[float]], seconds: int) -> ImpactChart:
    """The strength of the acceleration, for that many seconds on either side of the impact."""
    shown = (sample for sample in samples if abs(sample[0]) <= seconds)
    forces = [(t, math.hypot(*acceleration) / G) for t, *acceleration in shown]
    peak = max(force for _, force in forces)
    step = math.ceil(max(peak, LOWEST_SCALE_G) / MOST_TICKS)
    highest = math.ceil(max(peak, LOWEST_SCALE_G) / step) * step

    def x(t: float) -> float:
        return round(LEFT + (t + seconds) / (2 * seconds) * (RIGHT - LEFT), 1)

    def y(force: float) -> float:
        return round(BOTTOM - force / highest * (BOTTOM - TOP), 1)

    return ImpactChart(
        points=" ".join(f"{x(t)},{y(force)}" for t, force in forces),
        peak_g=peak,
        impact_x=x(0),
        times=[Tick(x(t), f"{t:+} s" if t else "impact") for t in range(1 - seconds, seconds, 2)],
        forces=[Tick(y(force), f"{force} g") for force in range(0, highest + 1, step)],
    )
