"""Which fix is shown, over orders of arrival, clocks and accuracies."""

from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from patients.position import (
    GPS_ROLLOVER,
    DeviceClock,
    Fix,
    Point,
    better_fix,
    date_fix,
    metres_between,
    stamped,
    without_rollover,
)

NOW = datetime(2026, 3, 4, 12, tzinfo=UTC)
HOUR = 3600


def fix(age=0, accuracy=6, metres_north=0):
    return Fix(51.5 + metres_north / 111_195, -0.1, accuracy, NOW - timedelta(seconds=age))


def shown(fixes):
    held = None
    for each in fixes:
        held = better_fix(held, each, NOW)
    return held


class Tracker:
    """Sends fixes by its own clock. Times are seconds after NOW."""

    def __init__(self, fast_by):
        self.fast_by, self.held, self.clock = fast_by, None, DeviceClock()

    def send(self, taken, arrives, accuracy=6):
        arrival = NOW + timedelta(seconds=arrives)
        stamp = without_rollover(NOW + timedelta(seconds=taken + self.fast_by), arrival)
        sent = stamped(Fix(51.5, taken / 1e9, accuracy, arrival), stamp)
        dated, self.clock = date_fix(sent, self.clock)
        self.held = better_fix(self.held, dated, arrival)
        return (dated.at - NOW).total_seconds()

    @property
    def shows(self):
        return round(self.held.longitude * 1e9)


ages = st.integers(0, 2 * HOUR)
accuracies = st.none() | st.integers(1, 5000)
fixes = st.builds(fix, ages, accuracies, st.integers(0, 6000))
wrong_clocks = st.sampled_from([0, 3 * HOUR, 8 * HOUR, 14 * HOUR, -GPS_ROLLOVER.total_seconds()])


def test_distances_are_great_circles():
    assert metres_between(Point(51.5074, -0.1278), Point(48.8566, 2.3522)) == pytest.approx(
        343_556, 1e-3
    )
    assert metres_between(Point(0, 179.9999), Point(0, -179.9999)) == pytest.approx(22.2, 0.01)


@pytest.mark.parametrize(
    ("older", "newer", "stays"),
    [
        (fix(60), fix(0, 4200, 900), True),
        (fix(60, None), fix(0, 4200, 900), True),
        (fix(601), fix(0, 4200, 900), False),
        (fix(60), fix(0, 4200, 4300), False),
        (fix(60), fix(0, 30, 5), False),
        (fix(60, 900), fix(0, 1500, 5), False),
        (fix(60), fix(0, None, 5), False),
    ],
)
def test_a_fresh_exact_fix_stays_only_inside_a_much_coarser_one(older, newer, stays):
    assert shown([older, newer]) is (older if stays else newer)


@given(st.lists(fixes, min_size=2, max_size=2, unique_by=lambda each: each.at))
def test_the_order_in_which_two_arrive_does_not_matter(pair):
    assert shown(pair) is shown(pair[::-1])


@given(st.lists(st.builds(fix, ages, st.integers(1, 50)), min_size=1))
def test_of_satellite_fixes_the_newest_is_shown(sent):
    assert shown(sent).at == max(each.at for each in sent)


@given(st.lists(fixes, min_size=1))
def test_a_newer_fix_gives_way_only_to_a_fresh_and_much_more_exact_one(sent):
    result = shown(sent)
    if newer := [each for each in sent if each.at > result.at]:
        assert NOW - result.at < timedelta(minutes=10)
        # The one that it gave way to may itself have been replaced since.
        best = min(each.accuracy or 25 for each in sent if NOW - each.at < timedelta(minutes=10))
        assert any((each.accuracy or 0) > 4 * best for each in newer)


@given(wrong_clocks, st.lists(st.integers(1, 2 * HOUR), min_size=1, unique=True), st.randoms())
def test_a_wrong_clock_keeps_the_order_of_its_fixes(fast_by, replayed, chance):
    tracker, taken = Tracker(fast_by), [0, *(-age for age in replayed)]
    chance.shuffle(taken)
    for each in taken:
        tracker.send(each, arrives=0)
    assert (tracker.shows, tracker.held.at) == (0, NOW)


@given(wrong_clocks, st.integers(1, 2 * HOUR) | st.integers(15 * HOUR, 100 * HOUR))
def test_a_replay_shows_its_true_age(fast_by, age):
    tracker = Tracker(fast_by)
    tracker.send(0, arrives=0)
    assert tracker.send(-age, arrives=10) == -age


@given(st.integers(0, 14 * HOUR), st.integers(0, 14 * HOUR))
def test_a_clock_that_is_set_anew_pins_no_fix_for_long(before, after):
    tracker = Tracker(before)
    tracker.send(0, arrives=0)
    tracker.fast_by = after
    for second in range(60, 301, 60):
        dated = tracker.send(second, arrives=second)
    assert tracker.shows == 300
    assert dated == pytest.approx(300, abs=20)


def test_a_replay_that_came_first_does_not_hold_back_a_coarse_fix():
    tracker = Tracker(8 * HOUR)
    tracker.send(-HOUR, arrives=0)
    tracker.send(0, arrives=1, accuracy=4200)
    assert tracker.shows == 0


@pytest.mark.parametrize("days", [1, 400, 3000, 7300])
def test_any_other_past_time_is_believed(days):
    assert Tracker(0).send(-days * 86_400, arrives=0) == -days * 86_400


def test_a_fix_that_a_fast_clock_repeats_for_hours_keeps_its_age():
    tracker = Tracker(8 * HOUR)
    assert {tracker.send(0, arrives=hour * HOUR) for hour in range(10)} == {0}
