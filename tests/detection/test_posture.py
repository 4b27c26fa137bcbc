import numpy as np
import pytest

from detection import Recording, current_activity, synthetic


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("rows", "activity"),
    [
        (synthetic.still(), "upright"),
        (synthetic.still(lying=True), "lying"),
        (synthetic.walking(), "walking"),
        (synthetic.walking(rate=20), "walking"),
        (synthetic.running(), "running"),
        (np.array(synthetic.running()) * [1.5, 1, 1, 1], "walking"),  # Hard steps, but slow ones.
        (synthetic.lying_down(seconds=5), "moving"),
        (synthetic.fall(), "lying"),
    ],
)
def test_activity_follows_the_last_seconds(rows, activity, sign):
    assert current_activity(Recording.from_rows(np.array(rows) * [1, sign, sign, sign])) == activity


def test_one_sample_after_a_pause_still_gives_a_posture():
    assert current_activity(Recording.from_rows([*synthetic.walking(), [60, 0, 0, 9.8]])) == "lying"
