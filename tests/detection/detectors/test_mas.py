import numpy as np
import pytest

from detection import DIRECTIONS, G, Recording, get_detector, synthetic
from detection.signals import rotate
from detection.training.augment import T, pocketed

RATES = [20, 25, 50, 60, 100, 200]


def detect(rows, **options):
    return get_detector("mas").detect(Recording.from_rows(rows), **options)


def times(rows, **options):
    return [fall.at for fall in detect(rows, **options)]


ONE_FALL = [pytest.approx(5, abs=0.2)]


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_fall_is_found_once_with_its_direction(rate, direction):
    (fall,) = detect(synthetic.fall(rate=rate, direction=direction))
    assert (fall.at, fall.direction, fall.sure) == (*ONE_FALL, direction, True)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize(
    "activity", ["still", "walking", "running", "jump", "lying_down", "dropped_phone"]
)
def test_daily_life_and_dropped_phones_do_not_even_raise_a_question(rate, activity):
    assert detect(getattr(synthetic, activity)(rate=rate), include_unsure=True) == []


@pytest.mark.parametrize("height", [0.5, 1, 1.8])
@pytest.mark.parametrize("thrown", [False, True])
def test_a_spinning_phone_is_not_a_fall(height, thrown):
    assert detect(synthetic.dropped_phone(height=height, spin=6, thrown=thrown)) == []


@pytest.mark.parametrize("seed", range(5))
def test_pocketing_the_phone_and_walking_off_is_not_a_fall(seed):
    walk = Recording.from_rows(synthetic.walking())
    assert detect(np.column_stack([T, pocketed(walk, np.random.default_rng(seed)) * G])) == []


def test_a_weightless_fall_is_not_taken_for_a_dropped_phone():
    assert times(synthetic.plunge()) == ONE_FALL


def test_someone_who_gets_up_again_has_still_fallen():
    assert times(synthetic.fall(up_after=2)) == ONE_FALL


def test_a_slide_down_a_wall_is_a_fall_and_a_drop_onto_a_chair_is_not():
    assert times(synthetic.sinking(metres=0.8, leans=30, slumps=30)) == ONE_FALL
    assert times(synthetic.sinking(metres=0.4, descent_seconds=0.8, bows=30, slumps=0)) == []


@pytest.mark.parametrize("impact", [1.4, 1.6])
def test_lying_down_slowly_with_a_bump_is_not_a_fall(impact):
    assert times(synthetic.lying_down(impact=impact, impact_seconds=0.3)) == []


def test_a_twisting_fall_is_found_on_a_2_g_sensor():
    rows = np.array(synthetic.fall(impact=2.8))
    twist = np.clip(rows[:, 0] - 4.2, 0, 1) * 2.5
    rows[:, 1:] = rotate(rows[:, 1:], synthetic.UP, twist).clip(-2 * G, 2 * G)
    assert times(rows) == ONE_FALL


@pytest.mark.parametrize("seed", range(8))
def test_any_orientation_with_jitter_gaps_and_clipping_at_2_g(seed):
    rng = np.random.default_rng(seed)
    rows = np.array(synthetic.fall(rate=25))
    rows[:, 1:] = rotate(rows[:, 1:], rng.normal(size=3), rng.uniform(0, 6)).clip(-2 * G, 2 * G)
    rows[:, 0] += rng.uniform(-0.01, 0.01, len(rows))
    kept = (rng.random(len(rows)) > 0.1) & (np.abs(rows[:, 0] - 6.5) > 0.3)
    assert times(rows[kept]) == [pytest.approx(5, abs=0.4)]


@pytest.mark.parametrize("signs", [(-1, -1, -1), (-1, -1, 1), (-1, 1, -1)])
def test_neither_the_sign_of_gravity_nor_the_way_round_changes_the_direction(signs):
    rows = np.array(synthetic.fall(direction="backward"))
    assert detect(rows * [1, *signs]) == detect(rows)


def test_no_direction_is_claimed_for_a_device_that_was_not_upright():
    (fall,) = detect(np.array(synthetic.fall())[:, [0, 2, 1, 3]])
    assert fall.direction is None


def test_a_browsers_rounding_and_an_epoch_clock_change_nothing():
    rows = np.array(synthetic.fall(rate=60))
    played = np.column_stack([rows[:, 0] + 1_772_615_700.123, rows[:, 1:].round(1)])
    assert detect(played) == detect(rows)


@pytest.mark.parametrize(("seconds", "at"), [(8, 1.3), (6.5, 5), (3, 1.5)])
def test_a_recording_may_start_or_end_close_to_the_impact(seconds, at):
    assert times(synthetic.fall(seconds, at=at)) == [pytest.approx(at, abs=0.2)]


def test_the_decision_is_final_within_five_seconds():
    assert times(synthetic.fall(seconds=8), ended=False) == []
    assert times(synthetic.fall(seconds=9.2), ended=False) == ONE_FALL


def test_between_a_sure_fall_and_none_lie_falls_to_ask_about():
    def verdict(impact):
        rows = np.array(
            synthetic.fall(
                impact=impact, lightest=0.9, degrees=60, descent_seconds=1.5, walks=False
            )
        )
        return bool(detect(rows)), *(fall.sure for fall in detect(rows, include_unsure=True))

    assert set(map(verdict, np.arange(1.2, 4, 0.04))) == {(False,), (False, False), (True, True)}
