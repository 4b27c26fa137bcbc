"""What staff see of impacts and self-checks, and how those are forgotten."""

import re

import pytest
from django.template import Context, Template
from django.utils import timezone

from detection import synthetic
from monitoring import retention, self_checks
from monitoring.models import Batch, Impact, SelfCheck, Stream
from tests.factories import make_alert, make_device, make_patient
from tests.monitoring.wearables import in_seconds, send_motion, stream


def render(tag, subject):
    return Template(f"{{% load motion %}}{{% {tag} it %}}").render(Context({"it": subject}))


def fall_and_answer(device, ok, direction="forward"):
    samples = synthetic.fall(direction=direction)
    check = send_motion(device, samples, latitude=48.2, longitude=16.3).json()["check"]
    return self_checks.answer(SelfCheck.objects.get(pk=check["id"]), ok=ok)


def test_the_chart_peaks_at_the_impact_and_names_the_direction(device):
    html = render("impact_chart", fall_and_answer(device, False, "backward").impact.track)
    points = [point.split(",") for point in re.search(r'points="(.*?)"', html)[1].split()]
    highest = min(points, key=lambda point: float(point[1]))
    assert float(highest[0]) == pytest.approx(float(re.search(r'x="([\d.]+)".*>impact<', html)[1]))
    assert "Backward" in html


def test_with_no_motion_there_is_nothing_to_show(device):
    assert render("impact_chart", make_alert(device)).strip() == ""
    assert render("self_checks", device.patient).strip() == ""


def test_a_patients_own_self_checks_are_listed_in_one_query(device, django_assert_num_queries):
    fall_and_answer(device, True)
    alert = fall_and_answer(device, False, "lateral").impact.track
    fall_and_answer(make_device(make_patient()), True)
    with django_assert_num_queries(1):
        html = render("self_checks", device.patient)
    assert (html.count("All right"), html.count("Sideways")) == (1, 1)
    assert alert.get_absolute_url() in html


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
