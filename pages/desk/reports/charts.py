"""Where a chart's marks go. Lengths are percentages, so its text keeps its size on any screen."""

import math
from collections import Counter
from dataclasses import dataclass
from datetime import date
from itertools import accumulate

from django.utils import dateformat
from django.utils.translation import gettext as _

from pages.desk.reports.figures import Figures
from pages.desk.reports.tables import ReportRow, ReportTable, groups_of

MOST_DAYS_DRAWN = 93
MOST_LABELS = 4
GRID_LINES = 4


@dataclass(frozen=True)
class Part:
    """A group's share of a column or a bar."""

    group: str
    name: str
    count: int
    start: float
    length: float

    @property
    def top(self) -> float:
        return round(100 - self.start - self.length, 2)


@dataclass(frozen=True)
class Column:
    label: str
    parts: list[Part]
    x: float
    width: float
    label_x: float | None


@dataclass(frozen=True)
class Chart:
    title: str
    description: str
    columns: list[Column]
    grid: list[tuple[float, int]]
    """Each line's distance from the top, and its value."""


def by_day(figures: Figures) -> Chart:
    """By month, when the days would be too thin to see."""
    days = figures.period.days
    is_daily = len(days) <= MOST_DAYS_DRAWN
    title, form = (_("Alerts by day"), "j M") if is_daily else (_("Alerts by month"), "M Y")
    labels: dict[date, str] = {day: dateformat.format(day, form) for day in days}
    counts: Counter[tuple[str, str]] = Counter()
    for (day, group), count in figures.by_day.items():
        counts[labels[day], group] += count
    return _chart(title, list(dict.fromkeys(labels.values())), counts, groups_of(figures))


def by_hour(figures: Figures) -> Chart:
    labels = [f"{hour:02}:00" for hour in range(24)]
    counts = Counter({(labels[hour], key): n for (hour, key), n in figures.by_hour.items()})
    return _chart(_("Alerts by hour"), labels, counts, groups_of(figures))


def bars(table: ReportTable, figures: Figures) -> list[tuple[ReportRow, list[Part]]]:
    """Each row of counts, with the parts of its bar."""
    counts = [[int(value or 0) for value in row.values] for row in table.rows]
    groups, scale = groups_of(figures), 100 / (max(map(sum, counts), default=0) or 1)
    return list(zip(table.rows, (_stack(groups, row, scale) for row in counts), strict=True))


def _stack(groups: dict[str, str], counts: list[int], scale: float) -> list[Part]:
    starts = accumulate(counts, initial=0)
    return [
        Part(*group, count, round(start * scale, 2), round(count * scale, 2))
        for group, count, start in zip(groups.items(), counts, starts, strict=False)
    ]


def _chart(
    title: str, labels: list[str], counts: Counter[tuple[str, str]], groups: dict[str, str]
) -> Chart:
    totals = {label: sum(counts[label, group] for group in groups) for label in labels}
    busiest = max(labels, key=totals.__getitem__)
    step = _round_step(totals[busiest] / GRID_LINES)
    lines = max(1, math.ceil(totals[busiest] / step))
    scale, slot = 100 / (step * lines), 100 / len(labels)
    label_every = math.ceil(len(labels) / MOST_LABELS)
    width = min(0.8 * slot, 12)
    columns = [
        Column(
            label=label,
            parts=_stack(groups, [counts[label, group] for group in groups], scale),
            x=round((n + 0.5) * slot - width / 2, 2),
            width=round(width, 2),
            label_x=None if n % label_every else round((n + 0.5) * slot, 2),
        )
        for n, label in enumerate(labels)
    ]
    grid = [(round(100 - 100 * n / lines, 2), n * step) for n in range(lines + 1)]
    peak = _("The busiest is %(time)s, with %(count)s.") % {
        "time": busiest,
        "count": totals[busiest],
    }
    return Chart(title, peak, columns, grid)


def _round_step(least: float) -> int:
    """The next of 1, 2, 5, 10, 20, 50 and so on."""
    power = int(10 ** math.floor(math.log10(max(least, 1))))
    return next(n * power for n in (1, 2, 5, 10) if n * power >= least)
