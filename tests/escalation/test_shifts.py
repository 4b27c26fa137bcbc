from datetime import UTC, datetime, timedelta

import pytest
from django.core.exceptions import ValidationError

from escalation.shifts import covers, read_shifts, write_shifts


@pytest.mark.parametrize(
    ("moment", "is_covered"),
    [
        ("03-01 19:59", False),
        ("03-01 20:00", True),
        ("03-02 07:59", True),
        ("03-02 08:00", False),
        ("03-01 03:00", False),
    ],
)
def test_a_shift_belongs_to_the_day_on_which_it_starts(moment, is_covered):
    sunday_night = read_shifts("Sun 20:00-08:00")
    assert covers(sunday_night, datetime.fromisoformat(f"2026-{moment}Z")) == is_covered


@pytest.mark.parametrize("handover", ["01:30", "08:00"])
@pytest.mark.parametrize(("day", "hours"), [("03-28", 11), ("10-24", 13)])
def test_shifts_meet_when_the_clocks_change(settings, day, hours, handover):
    settings.TIME_ZONE = "Europe/London"
    night, morning = read_shifts(f"Sat 20:00-{handover}"), read_shifts(f"Sun {handover}-20:00")
    evening = datetime.fromisoformat(f"2026-{day} 20:00").replace(tzinfo=UTC) - timedelta(hours=1)
    moments = [evening + timedelta(minutes=15 * n) for n in range(4 * 20)]
    assert all(covers(night, at) != covers(morning, at) for at in moments[4:])
    if handover == "08:00":
        assert sum(covers(night, at) for at in moments) == 4 * hours


@pytest.mark.parametrize(
    ("typed", "tidy"),
    [
        ("fri \u2013 monday: 8.00 to 24:00", "Mon, Fri, Sat, Sun 08:00-24:00"),
        ("\nTues,Thurs 07:30-07:30\r\n22:00-6:00", "Tue, Thu 07:30-07:30\n22:00-06:00"),
    ],
)
def test_usual_spellings_are_read(typed, tidy):
    assert write_shifts(read_shifts(typed)) == tidy
    assert read_shifts(tidy) == read_shifts(typed)


@pytest.mark.parametrize("typed", ["nights", "Mon 8-20", "Mo 8:00-9:00", "25:00-8:00", "8:00-8:60"])
def test_anything_else_is_refused(typed):
    with pytest.raises(ValidationError, match="is not a"):
        read_shifts(typed)
