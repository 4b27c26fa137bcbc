"""Draws recordings with their falls marked, as SVG or any picture that Pillow can write."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from html import escape
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from detection.detectors.base import Fall
from detection.recording import Recording

FORMATS = (".png", ".svg", ".jpg", ".jpeg", ".pdf", ".webp")
WIDTH, HEIGHT = 1200, 340  # Of one recording's panel.
LEFT, RIGHT, TOP, BOTTOM = 56, 1176, 64, 304
INK, GRID, SIGNAL, MARK = "#1f2933", "#dde2e7", "#1d5fa8", "#c62828"
FONT_SIZE = 14
BUCKETS = 2048

Point = tuple[float, float]


class Outline:
    """The lowest and highest g-force in each slice of time. Slices merge as a recording grows."""

    def __init__(self) -> None:
        self.lowest, self.highest = np.full(BUCKETS, np.nan), np.full(BUCKETS, np.nan)
        self.slice_seconds, self.seconds = 0.005, 0.0

    def tracing(self, parts: Iterable[Recording]) -> Iterator[Recording]:
        """Pass on the parts of a recording that starts at time 0, noting each."""
        for part in parts:
            while part.end / self.slice_seconds >= BUCKETS:
                self._merge_slices()
            buckets = (part.t / self.slice_seconds).astype(int)
            np.fmin.at(self.lowest, buckets, part.g_force)
            np.fmax.at(self.highest, buckets, part.g_force)
            self.seconds = part.end
            yield part

    def _merge_slices(self) -> None:
        blank = np.full(BUCKETS // 2, np.nan)
        self.lowest = np.append(np.fmin(self.lowest[::2], self.lowest[1::2]), blank)
        self.highest = np.append(np.fmax(self.highest[::2], self.highest[1::2]), blank)
        self.slice_seconds *= 2


@dataclass(frozen=True)
class Panel:
    title: str
    outline: Outline
    falls: Sequence[Fall]


@dataclass
class Drawing:
    height: int
    lines: list[tuple[list[Point], str]] = field(default_factory=list)
    labels: list[tuple[Point, str, str]] = field(default_factory=list)  # From the left baseline.


def save_plot(panels: Sequence[Panel], path: Path) -> None:
    drawing = Drawing(HEIGHT * len(panels))
    for number, panel in enumerate(panels):
        _draw(drawing, panel, HEIGHT * number)
    if path.suffix.lower() == ".svg":
        path.write_text(_svg(drawing), encoding="utf-8")
    else:
        _picture(drawing).save(path)


def _draw(drawing: Drawing, panel: Panel, offset: int) -> None:
    outline = panel.outline
    most = max(2.0, float(np.nanmax(outline.highest)) * 1.05)

    def place(seconds: float, force: float) -> Point:
        x = LEFT + (RIGHT - LEFT) * seconds / outline.seconds
        return round(x, 1), round(offset + BOTTOM - (BOTTOM - TOP) * force / most, 1)

    drawing.labels.append(((LEFT, offset + 22), panel.title, INK))
    for force in _ticks(most, 6):
        drawing.lines.append(([place(0, force), place(outline.seconds, force)], GRID))
        drawing.labels.append(((12, place(0, force)[1] + 5), f"{force:g} g", INK))
    for seconds in _ticks(outline.seconds, 12):
        drawing.lines.append(([place(seconds, 0), place(seconds, most)], GRID))
        drawing.labels.append(
            ((place(seconds, 0)[0] - 8, offset + BOTTOM + 22), f"{seconds:g} s", INK)
        )
    labelled_until = 0.0
    for fall in panel.falls:
        x, y = place(fall.at, most)
        drawing.lines.append(([place(fall.at, 0), (x, y - 10)], MARK))
        if x > labelled_until:
            drawing.labels.append(((min(x, RIGHT - 170), y - 16), str(fall), MARK))
            labelled_until = x + 190
    signal = [
        place(bucket * outline.slice_seconds, float(edge[bucket]))
        for bucket in np.flatnonzero(~np.isnan(outline.highest)).tolist()
        for edge in (outline.lowest, outline.highest)
    ]
    drawing.lines.append((signal, SIGNAL))


def _ticks(most: float, count: int) -> list[float]:
    """Up to `count` round numbers from 0."""
    power = 10 ** np.floor(np.log10(most / count))
    step = next(power * size for size in (1, 2, 5, 10) if power * size * count >= most)
    return np.arange(0, most, step).tolist()


def _picture(drawing: Drawing) -> Image.Image:
    scale = 2  # Pillow does not smooth lines, so draw large and shrink.
    picture = Image.new("RGB", (WIDTH * scale, drawing.height * scale), "white")
    pen, font = ImageDraw.Draw(picture), ImageFont.load_default(FONT_SIZE * scale)
    for points, colour in drawing.lines:
        pen.line([(x * scale, y * scale) for x, y in points], colour, width=3)
    for (x, y), text, colour in drawing.labels:
        pen.text((x * scale, y * scale), text, colour, font, anchor="ls")
    return picture.reduce(scale)


def _svg(drawing: Drawing) -> str:
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {drawing.height}" '
        f'font-family="sans-serif" font-size="{FONT_SIZE}" stroke-width="1.5">',
        '<rect width="100%" height="100%" fill="white"/>',
    ]
    for points, colour in drawing.lines:
        path = " ".join(f"{x},{y}" for x, y in points)
        parts.append(f'<polyline points="{path}" fill="none" stroke="{colour}"/>')
    for (x, y), text, colour in drawing.labels:
        parts.append(f'<text x="{x}" y="{y}" fill="{colour}">{escape(text)}</text>')
    return "\n".join([*parts, "</svg>\n"])
