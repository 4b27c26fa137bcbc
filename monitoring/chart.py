"""The geometry of the chart of an impact. The template draws it."""

import math
from dataclasses import dataclass

from detection import G

WIDTH, HEIGHT = 480, 220
LEFT, RIGHT, TOP, BOTTOM = 44, 460, 14, 188
LOWEST_SCALE_G = 3
MOST_TICKS = 5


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
