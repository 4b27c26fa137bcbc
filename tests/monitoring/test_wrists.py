"""A wrist is watched for longer than a trunk, unless its wearer can be asked."""

import pytest

from detection import synthetic
from monitoring.models import Impact, SelfCheck, Suspicion
from pages.desk.templatetags import motion
from tests.factories import make_device
from tests.monitoring.test_streams import seconds_until_the_alert
from tests.monitoring.wearables import in_seconds, send_motion

IMPACT = 8.9
ROWS = synthetic.fall(seconds=40, at=IMPACT)


@pytest.fixture
def watch(patient):
    return make_device(patient, worn="wrist")


@pytest.mark.parametrize("sent", [40, 15, 9], ids=["whole", "ends sooner", "ends with the impact"])
def test_a_fall_is_raised_after_the_wait_and_within_30_seconds(watch, clock, sent):
    raised_after = seconds_until_the_alert(watch, clock, in_seconds(ROWS)[:sent], 40) - IMPACT
    assert 20 < watch.detector().seconds_after <= raised_after < 30
    assert not Suspicion.objects.exists()
    samples = Impact.objects.get().samples
    assert samples[-1][0] >= min(watch.detector().seconds_after, sent - IMPACT - 0.1)
    drawn = motion.draw(samples, 5).points.split()
    assert max(float(point.split(",")[0]) for point in drawn) <= motion.RIGHT


def test_a_wearer_who_can_be_asked_is_asked_at_once(watch):
    assert send_motion(watch, ROWS[:600]).json()["check"]["state"] == "open"
    assert SelfCheck.objects.get().impact.worn == "wrist"
