"""What staff see of impacts and self-checks."""

import re

import pytest
from django.template import Context, Template

from tests.factories import make_alert, make_device, make_patient
from tests.monitoring.wearables import fall_and_answer
from tests.queries import queries_of


def render(tag, subject):
    return Template(f"{{% load motion %}}{{% {tag} it %}}").render(Context({"it": subject}))


def test_the_chart_peaks_at_the_impact_and_names_the_direction(device):
    html = render("impact_chart", fall_and_answer(device, False, "backward").impact.track)
    points = [point.split(",") for point in re.search(r'points="(.*?)"', html)[1].split()]
    highest = min(points, key=lambda point: float(point[1]))
    assert float(highest[0]) == pytest.approx(float(re.search(r'x="([\d.]+)".*>impact<', html)[1]))
    assert "Backward" in html


def test_with_no_motion_there_is_nothing_to_show(device):
    assert render("impact_chart", make_alert(device)).strip() == ""
    assert render("self_checks", device.patient).strip() == ""


def test_a_patients_own_self_checks_are_listed_with_no_query_for_each(device):
    fall_and_answer(device, True)
    for_one = queries_of(lambda: render("self_checks", device.patient))
    alert = fall_and_answer(device, False, "lateral").impact.track
    fall_and_answer(make_device(make_patient()), True)
    assert len(queries_of(lambda: render("self_checks", device.patient))) == len(for_one)
    html = render("self_checks", device.patient)
    assert (html.count("All right"), html.count("Sideways")) == (1, 1)
    assert alert.get_absolute_url() in html
