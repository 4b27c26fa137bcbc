"""Where a chart's marks go. Lengths are percentages, so its text keeps its size on any screen."""

import math
from collections import Counter
from dataclasses import dataclass
from datetime import date

from django.utils import dateformat
from django.utils.translation import gettext as _

from pages.desk.reports.figures import Figures
from pages.desk.reports.tables import ReportRow, ReportTable

MOST_DAYS_DRAWN = 93
MOST_LABELS = 4
GRID_LINES = 4


@dataclass(frozen=True)
class Column:
    label: str
    emergencies: int
    technical: int
    x: float
    width: float
    top: float
    """Of the technical alerts, which stand on the emergencies."""
    technical_height: float
    emergencies_top: float
    emergencies_height: float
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
    counts: Counter[tuple[str, bool]] = Counter()
    for (day, is_emergency), count in figures.by_day.items():
        counts[labels[day], is_emergency] += count
    return _chart(title, list(dict.fromkeys(labels.values())), counts)


def by_hour(figures: Figures) -> Chart:
    labels = [f"{hour:02}:00" for hour in range(24)]
    counts = Counter({(labels[hour], key): n for (hour, key), n in figures.by_hour.items()})
    return _chart(_("Alerts by hour"), labels, counts)


def bars(table: ReportTable) -> list[tuple[ReportRow, list[float]]]:
    """Each row of counts, with the length of each count's bar."""
    counts = [[int(value or 0) for value in row.values] for row in table.rows]
    longest = max(map(sum, counts), default=0) or 1
    lengths = ([round(100 * count / longest, 2) for count in row] for row in counts)
    return list(zip(table.rows, lengths, strict=True))


def _chart(title: str, labels: list[str], counts: Counter[tuple[str, bool]]) -> Chart:
    totals = {label: counts[label, True] + counts[label, False] for label in labels}
    busiest = max(labels, key=totals.__getitem__)
    step = _round_step(totals[busiest] / GRID_LINES)
    lines = max(1, math.ceil(totals[busiest] / step))
    scale, slot = 100 / (step * lines), 100 / len(labels)
    label_every = math.ceil(len(labels) / MOST_LABELS)
    width = min(0.8 * slot, 12)
    columns = [
        Column(
            label=label,
            emergencies=counts[label, True],
            technical=counts[label, False],
            x=round((n + 0.5) * slot - width / 2, 2),
            width=round(width, 2),
            top=round(100 - totals[label] * scale, 2),
            technical_height=round(counts[label, False] * scale, 2),
            emergencies_top=round(100 - counts[label, True] * scale, 2),
            emergencies_height=round(counts[label, True] * scale, 2),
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
