"""How impacts and self-checks are forgotten."""

from django.utils import timezone

from detection import synthetic
from monitoring import retention
from monitoring.models import Batch, Impact, SelfCheck, Stream
from tests.factories import make_device, make_patient
from tests.monitoring.wearables import fall_and_answer, in_seconds, send_motion, stream
from tests.pages.desk.templatetags.test_motion import render


def test_old_samples_and_positions_go_unless_someone_still_needs_them(device, patient):
    old = fall_and_answer(device, True)
    helped = fall_and_answer(device, False, "backward")
    send_motion(device, synthetic.fall(direction="lateral"))
    retention.forget_before(timezone.now())
    old = SelfCheck.objects.get(pk=old.pk)
    assert (old.impact.samples, old.fix, old.state) == (None, None, "ok")
    assert Impact.objects.filter(samples__isnull=False).count() == 2
    assert "<svg" in render("impact_chart", helped.impact.track)


def test_forgetting_a_patient_leaves_only_other_peoples_motion(device):
    other = make_device(make_patient())
    for each in (device, other):
        fall_and_answer(each, True)
        stream(each, in_seconds(synthetic.still(1)))
    retention.forget_patient(device.patient)
    assert [model.objects.get().device for model in (Impact, Batch, Stream)] == [other] * 3
    assert SelfCheck.objects.count() == 1
